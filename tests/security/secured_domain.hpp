// What the tests of secured participants share.
#pragma once

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <sys/socket.h>
#include <unistd.h>

#include <mutex>

#include "dds/domain/discovery.hpp"
#include "tests/dds/fixture.hpp"
#include "tests/support/hosts.hpp"
#include "tests/xtypes/idl/scratch.hpp"

namespace behaviour {

using dds::domain::qos::DomainParticipantQos;

// Every frame of the calling thread's host.
class Capture {
 public:
  Capture() : socket_(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, htons(ETH_P_ALL))) {
    const int room = 1 << 24;
    setsockopt(socket_, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
  }
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;
  ~Capture() { close(socket_); }

  std::string all() const {
    std::string frames;
    std::string frame(70'000, '\0');
    for (ssize_t size = 0; (size = recv(socket_, frame.data(), frame.size(), MSG_DONTWAIT)) > 0;) {
      frames.append(frame, 0, size);
    }
    return frames;
  }

 private:
  int socket_;
};

class SecuredDomain : public ::testing::Test {
 protected:
  SecuredDomain() {
    gannet::set_log_level(gannet::LogLevel::warning);
    gannet::set_log_handler([this](gannet::LogLevel, std::string_view line) {
      const std::scoped_lock lock(mutex_);
      log_.append(line).append("\n");
    });
  }
  ~SecuredDomain() override { gannet::set_log_handler({}); }

  bool has_logged(std::string_view text) {
    const std::scoped_lock lock(mutex_);
    return log_.find(text) != std::string::npos;
  }

  static gannet::Route exchange(const DomainParticipant& from, const DomainParticipant& to) {
    Writer out(Publisher(from), Topic<Reading>(from, "private_topic"),
               lossless_writer() << Durability::TransientLocal());
    Reader in(Subscriber(to), Topic<Reading>(to, "private_topic"),
              lossless_reader() << Durability::TransientLocal());
    out.write({1, 2, "private_words"});
    EXPECT_EQ(take(in, 1), "1=2");
    return in.connections().at(0).route;
  }

  static void expect_large_samples_despite_loss(const gannet::Config& config) {
    for (const bool offloads : {true, false}) {
      gannet::testing::Network hosts(2, {.offloads = offloads});
      hosts.drop_packets(0.1);
      const auto join = [&] { return DomainParticipant(0, config); };
      const DomainParticipant from = hosts[0].run(join);
      const DomainParticipant to = hosts[1].run(join);
      DataWriter<Blob> out(Publisher(from), {from, "blobs"},
                           lossless_writer() << Durability::TransientLocal());
      DataReader<Blob> in(Subscriber(to), {to, "blobs"},
                          lossless_reader() << Durability::TransientLocal());
      for (const std::size_t size : {1, 1'399, 70'001, 2'000'000}) {
        Blob blob;
        for (std::size_t index = 0; index < size; ++index)
          blob.bytes.push_back(static_cast<std::uint8_t>(index % 251));
        out.write(blob);
        dds::sub::Sample<Blob> taken;
        ASSERT_EVENTUALLY(in.take(&taken, 1) == 1);
        EXPECT_TRUE(taken.data() == blob) << size;
      }
      EXPECT_EQ(from.statistics().send_failures, 0U);
      EXPECT_EQ(to.statistics().dropped_unauthenticated, 0U);
      EXPECT_EQ(hosts[1].shell("awk '/^Ip: [0-9]/ { print $15 }' /proc/net/snmp"), "0\n")
          << "IP had to reassemble";
    }
  }

  static std::string refusal_of(const DomainParticipantQos& qos, const gannet::Config& config) {
    try {
      const DomainParticipant participant(0, qos, config);
    } catch (const dds::core::Exception& error) {
      return error.what();
    }
    return "none";
  }

  gannet::testing::Scratch scratch;

 private:
  std::mutex mutex_;
  std::string log_;
};

}  // namespace behaviour
