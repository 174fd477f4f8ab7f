// The fixture of the protocol's tests: two processes, and a view of what passes between them.
#pragma once

#include <gtest/gtest.h>

#include <array>
#include <numeric>

#include "tests/core/simulation/process.hpp"
#include "tests/core/wire/message_builder.hpp"

namespace gannet::simulation {

using namespace core;
using namespace std::chrono_literals;

// From `first` to `last`, inclusive.
inline std::vector<SequenceNumber> numbers(SequenceNumber first, SequenceNumber last) {
  std::vector<SequenceNumber> all(last - first + 1);
  std::iota(all.begin(), all.end(), first);
  return all;
}

struct Link : ::testing::Test {
  void TearDown() override {
    for (Process* const process : {&here, &there}) {
      for (const auto& [entity, reader] : process->readers) {
        for (const Inbox& inbox : reader->inboxes) EXPECT_EQ(inbox.damaged, 0U);
      }
      process->writers.clear();
      process->readers.clear();
      EXPECT_EQ(process->pool.chunks_in_use(), 0U);
      EXPECT_EQ(process->malformed, 0U);
    }
  }

  // Matches, and lets the greetings pass.
  Inbox& connect(Writer& writer, Reader& reader, const RemoteReader* as = nullptr) {
    Inbox& inbox = reader.add(writer);
    writer.protocol.add_reader(as != nullptr ? *as : reader.description(), network.now());
    network.run_for(1ms);
    writer.process.host.traffic = reader.process.host.traffic = {};
    return inbox;
  }

  bool await_acknowledgment(const Writer& writer, Duration limit = 60s) {
    return network.run_until([&] { return writer.acknowledged(); }, limit);
  }

  static void write(Writer& writer, int count, std::size_t size) {
    for (int index = 0; index < count; ++index) writer.write(size);
  }

  // Shows `keep` each submessage to `to`. Its datagram is dropped if it returns false.
  void watch(const Process& to, std::function<bool(const Submessage&)> keep) {
    network.tap = [&to, keep = std::move(keep)](const Host&, const Locator& locator, Bytes bytes) {
      bool passes = true;
      if (locator == to.host.locator()) {
        parse_message(bytes, to.prefix, [&](const Submessage& each) { passes &= keep(each); });
      }
      return passes;
    };
  }

  // Plays a peer by hand.
  void inject(const Process& from, Process& to, FunctionRef<void(MessageBuilder&)> build) {
    std::array<std::byte, 8192> buffer{};
    MessageBuilder message(buffer, from.prefix, std::endian::big);
    build(message);
    to.receive(message.finish(), network.now());
  }

  Network network;
  Process here{network, 1};
  Process there{network, 2};
};

}  // namespace gannet::simulation
