// Times the generated codecs beside memcpy, Fast CDR and Cyclone's serializer, and prints the
// ratios.
//
// Each contender encodes into a buffer that is large enough and decodes into a sample that it
// reuses. Decoding includes checking the bytes, which for Cyclone is its normalizing pass.
#include <benchmark/benchmark.h>
#include <cyclone.h>
#include <dds/ddsi/ddsi_cdrstream.h>
#include <fast.h>
#include <fastcdr/Cdr.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <map>

#include "ours.views.hpp"

namespace {

using gannet::xtypes::Payload;
using gannet::xtypes::TopicTraits;
using gannet::xtypes::TypeSupport;

constexpr std::size_t buffer_size = 1 << 17;
constexpr std::size_t image_size = 100'000;
// One buffer and one place for samples serve all, since the time of a copy depends on its
// addresses.
alignas(4096) std::array<std::byte, buffer_size> wire;
alignas(4096) std::array<std::byte, buffer_size> arena;
void* const sample_place = arena.data() + 2048;

using Bytes = std::vector<std::byte>;

template <class T>
Bytes encoded(const T& sample) {
  const TypeSupport& support = TopicTraits<T>::support();
  Bytes bytes(buffer_size);
  bytes.resize(support.serialize(&sample, support.default_representation(), bytes).value());
  return bytes;
}

template <class Step>
void repeat(benchmark::State& state, const Step& step) {
  for ([[maybe_unused]] auto _ : state) {
    if (!step()) return state.SkipWithError("the codec failed");
    benchmark::ClobberMemory();
  }
}

// Each starts by decoding `bytes`, so all encode the same values, and must give as many bytes.
template <class T>
void run_gannet(benchmark::State& state, const Bytes& bytes, bool encodes) {
  const TypeSupport& support = TopicTraits<T>::support();
  const auto representation = support.default_representation();
  const Payload payload{{wire.data(), bytes.size()}, support.encapsulation(representation)};
  T* const sample = new (sample_place) T;
  const auto decode = [&] { return support.deserialize(payload, sample); };
  if (decode() && encodes) {
    repeat(state,
           [&] { return support.serialize(sample, representation, wire) == payload.body.size(); });
  } else {
    repeat(state, decode);
  }
  sample->~T();
}

template <class T>
void run_fast_cdr(benchmark::State& state, const Bytes& bytes, bool encodes) {
  using eprosima::fastcdr::Cdr;
  eprosima::fastcdr::FastBuffer buffer(reinterpret_cast<char*>(wire.data()), wire.size());
  T* const sample = new (sample_place) T;
  const auto code = [&](bool encoding) {
    Cdr stream(buffer, Cdr::DEFAULT_ENDIAN, Cdr::DDS_CDR);
    encoding ? sample->serialize(stream) : sample->deserialize(stream);
    return stream.getSerializedDataLength() == bytes.size();
  };
  code(false);
  repeat(state, [&] { return code(encodes); });
  sample->~T();
}

void run_cyclone(benchmark::State& state, const Bytes& bytes, bool encodes,
                 const dds_topic_descriptor_t& descriptor) {
  const std::uint32_t version = dds_stream_minimum_xcdr_version(descriptor.m_ops);
  // As dds_create_topic fills it in, so that plain types get Cyclone's own memcpy.
  ddsi_sertype_default type{};
  type.type.size = descriptor.m_size;
  type.type.align = descriptor.m_align;
  type.type.flagset = descriptor.m_flagset;
  type.type.ops.ops = const_cast<std::uint32_t*>(descriptor.m_ops);
  if ((descriptor.m_flagset & DDS_TOPIC_NO_OPTIMIZE) == 0) {
    type.opt_size_xcdr1 = dds_stream_check_optimize(&type.type, 1);
    type.opt_size_xcdr2 = dds_stream_check_optimize(&type.type, 2);
  }
  auto* const buffer = reinterpret_cast<unsigned char*>(wire.data());
  const auto size = static_cast<std::uint32_t>(bytes.size());
  std::memset(sample_place, 0, descriptor.m_size);
  const auto decode = [&] {
    std::uint32_t used = 0;
    if (!dds_stream_normalize(buffer, size, false, version, &type, false, &used)) return false;
    dds_istream_t in{buffer, used, 0, version};
    dds_stream_read_sample(&in, sample_place, &type);
    return true;
  };
  if (decode() && encodes) {
    repeat(state, [&] {
      dds_ostream_t out{buffer, buffer_size, 0, version};
      return dds_stream_write_sample(&out, sample_place, &type) && out.m_index == size;
    });
  } else {
    repeat(state, decode);
  }
  dds_stream_free_sample(sample_place, descriptor.m_ops);
}

void run_memcpy(benchmark::State& state, const Bytes& bytes, bool encodes) {
  void* const to = encodes ? wire.data() : sample_place;
  const void* const from = encodes ? sample_place : wire.data();
  repeat(state, [&] { return std::memcpy(to, from, bytes.size()) != nullptr; });
}

// Builds an image, or views it, without touching its pixels.
void run_in_place(benchmark::State& state, const Bytes& bytes, bool encodes) {
  const auto build = [] {
    gannet::Builder<ours::Image> image(wire);
    image.build_head().stamp({1700000000, 5}).frame_id("camera");
    image.height(250).width(400).encoding("mono8").step(400).build_data(image_size);
    return image.finish();
  };
  const Payload payload{{wire.data(), bytes.size()}, build().encapsulation};
  repeat(state, [&] {
    if (encodes) return build().size == bytes.size();
    const gannet::View<ours::Image> image(payload);
    return image.data().size() == image_size && image.head().stamp().nanosec() == 5;
  });
}

template <class Run>
void add(const std::string& subject, const char* contender, const Bytes& bytes, Run run) {
  for (const bool encodes : {true, false}) {
    if (encodes && subject == "Reordered") continue;
    const std::string name = subject + (encodes ? " encode/" : " decode/") + contender;
    benchmark::RegisterBenchmark(name.c_str(),
                                 [=](benchmark::State& state) {
                                   std::ranges::copy(bytes, wire.begin());
                                   run(state, bytes, encodes);
                                 })
        ->MinTime(0.001)
        ->Repetitions(60);
  }
}

// Fast CDR 1 has no XCDR2, so `Fast` is void for the mutable type.
template <class Ours, class Fast>
void add_subject(const std::string& subject, const Bytes& bytes,
                 const dds_topic_descriptor_t& descriptor) {
  add(subject, "Gannet", bytes, run_gannet<Ours>);
  add(subject, "Cyclone", bytes, [&](benchmark::State& state, const Bytes& input, bool encodes) {
    run_cyclone(state, input, encodes, descriptor);
  });
  if constexpr (!std::is_void_v<Fast>) add(subject, "Fast CDR", bytes, run_fast_cdr<Fast>);
  add(subject, "memcpy", bytes, run_memcpy);
}

ours::JointState joint_state() {
  ours::JointState state{.head = {{1700000000, 5}, "base_link"}};
  for (const char* side : {"left_", "right_"}) {
    for (const char* joint : {"shoulder_pan_joint", "shoulder_lift_joint", "elbow_joint",
                              "wrist_1_joint", "wrist_2_joint", "wrist_3_joint"}) {
      state.name.push_back(std::string(side) + joint);
    }
  }
  state.position = state.velocity = state.effort = std::vector(state.name.size(), 0.5);
  return state;
}

ours::MarkerArray marker_array() {
  const ours::Marker marker{.head = {{1700000000, 5}, "map"},
                            .ns = "obstacles",
                            .type = 4,
                            .points = std::vector<ours::Vector3>(8),
                            .colors = std::vector<ours::Color>(8),
                            .text = "pedestrian"};
  return {.markers = std::vector(20, marker)};
}

template <class T>
T twenty() {
  T sample;
  sample.e = "lidar_front";
  sample.o = "calibration is up to date";
  sample.q = {1, 2, 3, 4, 5, 6, 7, 8};
  return sample;
}

// Keeps the fastest repetition, which is the least disturbed.
class RatioReporter : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context&) override { return true; }

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      const std::string& name = run.run_name.function_name;
      if (run.error_occurred)
        std::fprintf(stderr, "%s: %s\n", name.c_str(), run.error_message.c_str());
      failed |= run.error_occurred;
      if (run.run_type != Run::RT_Iteration || run.error_occurred) continue;
      const std::size_t slash = name.find('/');
      double& best =
          rows_[name.substr(0, slash)].try_emplace(name.substr(slash + 1), 1e18).first->second;
      best = std::min(best, run.GetAdjustedRealTime());
    }
  }

  void Finalize() override {
    std::printf("%-20s%10s%10s%10s%10s%16s%18s\n", "nanoseconds", "Gannet", "Fast CDR", "Cyclone",
                "memcpy", "Gannet/memcpy", "best peer/Gannet");
    for (auto& [row, times] : rows_) {
      std::printf("%-20s", row.c_str());
      for (const char* contender : {"Gannet", "Fast CDR", "Cyclone", "memcpy"}) {
        times[contender] > 0 ? std::printf("%10.1f", times[contender]) : std::printf("%10s", "-");
      }
      const double peer =
          times["Fast CDR"] > 0 ? std::min(times["Fast CDR"], times["Cyclone"]) : times["Cyclone"];
      std::printf("%16.2f", times["Gannet"] / times["memcpy"]);
      peer > 0 ? std::printf("%18.2f\n", peer / times["Gannet"]) : std::printf("%18s\n", "-");
    }
  }

  bool failed = false;

 private:
  std::map<std::string, std::map<std::string, double>> rows_;
};

}  // namespace

int main(int count, char** arguments) {
  // Interleaved, so that a slow moment of the machine does not fall on one contender.
  std::string interleave = "--benchmark_enable_random_interleaving=true";
  std::vector<char*> flags(arguments, arguments + count);
  flags.insert(flags.begin() + 1, interleave.data());
  ++count;
  benchmark::Initialize(&count, flags.data());
  if (benchmark::ReportUnrecognizedArguments(count, flags.data())) return 2;

  add_subject<ours::Plain1k, fast::Plain1k>("Plain 1 kB", encoded(ours::Plain1k{}),
                                            cyclone_Plain1k_desc);
  add_subject<ours::Plain64k, fast::Plain64k>("Plain 64 kB", encoded(ours::Plain64k{}),
                                              cyclone_Plain64k_desc);
  add_subject<ours::Imu, fast::Imu>(
      "Imu", encoded(ours::Imu{.head = {{1700000000, 5}, "imu_link"}}), cyclone_Imu_desc);
  add_subject<ours::JointState, fast::JointState>("JointState", encoded(joint_state()),
                                                  cyclone_JointState_desc);
  add_subject<ours::MarkerArray, fast::MarkerArray>("MarkerArray", encoded(marker_array()),
                                                    cyclone_MarkerArray_desc);
  add_subject<ours::Twenty, void>("Mutable", encoded(twenty<ours::Twenty>()), cyclone_Twenty_desc);
  add_subject<ours::Twenty, void>("Reordered", encoded(twenty<ours::Reordered>()),
                                  cyclone_Twenty_desc);

  const Bytes image = encoded(ours::Image{
      .head = {{}, "camera"}, .encoding = "mono8", .data = std::vector<std::uint8_t>(image_size)});
  add("In place", "Gannet", image, run_in_place);
  add("In place", "memcpy", image, run_memcpy);

  RatioReporter reporter;
  benchmark::RunSpecifiedBenchmarks(&reporter);
  return reporter.failed ? 1 : 0;
}
