// Run `image subscribe` and `image publish`. An image has strings and a sequence, yet on one host
// its pixels are never copied: a builder writes them in place, and a view reads them there.
#include <dds/dds.hpp>

#include <algorithm>
#include <cstdio>
#include <string_view>

#include "Image.views.hpp"

using dds::core::policy::History;
using dds::core::policy::Reliability;
using sensor_msgs::msg::Image;

namespace {

constexpr std::uint32_t width = 1920;
constexpr std::uint32_t height = 1080;
constexpr std::uint8_t frames = 3;

void publish(const dds::topic::Topic<Image>& topic) {
  dds::pub::DataWriter<Image> writer(topic.domain_participant(), topic, topic.qos());
  dds::core::cond::WaitSet waitset;
  waitset += dds::core::cond::StatusCondition(writer);
  while (writer.publication_matched_status().current_count() == 0) waitset.wait();

  for (std::uint8_t frame = 1; frame <= frames; ++frame) {
    gannet::BuilderLoan<Image> image = writer.build(width * height + 256);
    image->build_header().frame_id("camera");  // members go in order; those left out are default
    image->height(height).width(width).encoding("mono8").step(width);
    const std::span<std::uint8_t> pixels = image->build_data(width * height);
    std::ranges::fill(pixels, frame);  // where a driver would put its frame
    writer.write(std::move(image));
  }
  writer.wait_for_acknowledgments(dds::core::Duration(10));
}

void subscribe(const dds::topic::Topic<Image>& topic) {
  dds::sub::DataReader<Image> reader(topic.domain_participant(), topic, topic.qos());
  dds::core::cond::WaitSet waitset;
  waitset += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
  for (int received = 0; received < frames;) {
    waitset.wait();
    for (const auto& sample : reader.take_views()) {
      const gannet::View<Image> image = sample.data();
      if (!image || image.data().empty()) continue;
      std::printf("%s: %ux%u %s, last pixel %d\n", std::string(image.header().frame_id()).c_str(),
                  image.width(), image.height(), std::string(image.encoding()).c_str(),
                  image.data().back());
      ++received;
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::string_view role = argc == 2 ? argv[1] : "";
  if (role != "publish" && role != "subscribe") {
    std::fputs("usage: image publish|subscribe\n", stderr);
    return 2;
  }
  try {
    const dds::domain::DomainParticipant participant(0);
    // ROS 2 calls this topic /image.
    const dds::topic::Topic<Image> topic(
        participant, "rt/image",
        participant.default_topic_qos() << Reliability::Reliable() << History::KeepLast(frames));
    (role == "publish" ? publish : subscribe)(topic);
  } catch (const dds::core::Exception& error) {
    std::fprintf(stderr, "image: %s\n", error.what());
    return 1;
  }
}
