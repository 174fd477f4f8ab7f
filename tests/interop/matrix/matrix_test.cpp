// The same IDL on both sides, with default options: every type that a peer has goes to it and back.
#include "matrix.hpp"

#include <dds/core/xtypes/DynamicData.hpp>
#include <dds/dds.hpp>
#include <gtest/gtest.h>

#include <cstdlib>
#include <map>
#include <set>

#include "tests/interop/matrix/mirror.hpp"
#include "tests/support/hosts.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"
#include "xtypes/dynamic/node.hpp"
#include "xtypes/dynamic/random_sample.hpp"
#include "xtypes/representation/data_text.hpp"

namespace gannet::interop {
namespace {

using namespace std::chrono_literals;
using namespace dds::core::policy;

// Fast DDS has room for ten instances by default.
constexpr std::uint64_t samples_of_each = 8;

template <class Sample>
std::string json_of(const Sample& sample) {
  return xtypes::to_json(dds::core::xtypes::create_dynamic_sample(sample));
}

class RoundTrip {
 public:
  virtual ~RoundTrip() = default;
  // Takes what has come back. Returns what is still awaited, or nothing at the end.
  virtual std::string advance() = 0;
};

template <class Sample>
class TypedRoundTrip final : public RoundTrip {
 public:
  TypedRoundTrip(const dds::domain::DomainParticipant& participant, const std::string& name,
                 bool all_present)
      : name_(name),
        writer_(dds::pub::Publisher(participant), {participant, "to_" + name},
                lossless<dds::pub::qos::DataWriterQos>()),
        reader_(dds::sub::Subscriber(participant), {participant, "from_" + name},
                lossless<dds::sub::qos::DataReaderQos>()) {
    for (std::uint64_t seed = 0; expected_.size() < samples_of_each; ++seed) {
      const xtypes::DynamicData data =
          xtypes::random_sample(xtypes::DynamicType(support().type()), seed);
      if (all_present && !std::ranges::all_of(data.node().children, &xtypes::Node::present))
        continue;
      const auto bytes = xtypes::encode(data, xtypes::Representation::xcdr2);
      EXPECT_TRUE(support().deserialize(bytes.payload(), &last_));
      writer_.write(last_);
      change_in_mirror(last_);
      expected_.insert(json_of(last_));
    }
  }

  std::string advance() override {
    for (const auto& sample : reader_.take()) {
      if (!sample.info().valid()) {
        EXPECT_EQ(sample.info().instance_handle(), reader_.lookup_instance(last_)) << name_;
        disposed_ = true;
        continue;
      }
      const auto written = expected_.find(json_of(sample.data()));
      if (written == expected_.end()) {
        wrong_ = json_of(sample.data());
        continue;
      }
      expected_.erase(written);
      if (expected_.empty() && support().keyed()) writer_.dispose_instance(last_);
    }
    if (!wrong_.empty()) return "a right value instead of " + wrong_;
    for (const auto& mismatches : {writer_.mismatches(), reader_.mismatches()}) {
      if (!mismatches.empty()) return mismatches[0].reason;
    }
    if (!expected_.empty())
      return *expected_.begin() + ", with " +
             std::to_string(reader_.sample_lost_status().total_count()) + " lost";
    return disposed_ || !support().keyed() ? "" : "the dispose";
  }

 private:
  static const xtypes::TypeSupport& support() { return xtypes::TopicTraits<Sample>::support(); }
  template <class Qos>
  static Qos lossless() {
    return Qos() << Reliability::Reliable() << History::KeepAll() << Durability::TransientLocal();
  }

  std::string name_;
  dds::pub::DataWriter<Sample> writer_;
  dds::sub::DataReader<Sample> reader_;
  Sample last_{};
  std::multiset<std::string> expected_;
  std::string wrong_;
  bool disposed_ = false;
};

std::unique_ptr<RoundTrip> start_round_trip(const dds::domain::DomainParticipant& participant,
                                            const std::string& type, bool all_present) {
#define MATRIX_TYPE(name) \
  if (type == #name)      \
    return std::make_unique<TypedRoundTrip<name::Sample>>(participant, type, all_present);
#include "matrix.inc"
  throw std::runtime_error("the mirror said '" + type + "'");
}

void exchange_with(const std::string& program) {
  testing::Network hosts(2);
  testing::Process mirror = hosts[1].start({program});
  const auto participant = hosts[0].run([] { return dds::domain::DomainParticipant(0); });
  const bool all_present = mirror.read_line() == "no optional members";
  std::map<std::string, std::unique_ptr<RoundTrip>> trips;
  for (std::optional<std::string> type; (type = mirror.read_line()) && type != "ready";) {
    trips[*type] = start_round_trip(participant, *type, all_present);
  }
  ASSERT_GE(trips.size(), 40U) << mirror.errors();
  std::printf("%zu types\n", trips.size());
  std::string awaited;
  const auto end = std::chrono::steady_clock::now() + testing::patience;
  do {
    awaited.clear();
    for (const auto& [name, trip] : trips) {
      if (const std::string rest = trip->advance(); !rest.empty())
        awaited.append(name).append(": ").append(rest).append("\n");
    }
  } while (!awaited.empty() && !mirror.wait(10ms) && std::chrono::steady_clock::now() < end);
  EXPECT_TRUE(awaited.empty()) << mirror.errors() << awaited;
  trips.clear();
  mirror.close_input();
  EXPECT_EQ(mirror.wait(), 0) << mirror.errors();
}

TEST(Matrix, CycloneDds) {
  GANNET_REQUIRE_HOSTS();
  exchange_with(CYCLONE_MIRROR);
}

TEST(Matrix, FastDds) {
  GANNET_REQUIRE_HOSTS();
  exchange_with(FASTDDS_MIRROR);
}

TEST(Matrix, AMirrorFromElsewhere) {
  GANNET_REQUIRE_HOSTS();
  const char* const program = std::getenv("MATRIX_MIRROR");
  if (program == nullptr) GTEST_SKIP() << "MATRIX_MIRROR names no program";
  exchange_with(program);
}

}  // namespace
}  // namespace gannet::interop
