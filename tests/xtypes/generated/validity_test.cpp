// `is_valid` against `deserialize`, and `reset_sample` against a new sample.
#include <gtest/gtest.h>
#include <sys/mman.h>

#include <random>

#include "evolution.hpp"
#include "kinds.hpp"
#include "tests/xtypes/generated/helpers.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/dynamic/random_sample.hpp"

namespace gannet::xtypes::testing {
namespace {

// The generated and the dynamic support of one type, each with a sample to decode into.
class BothSupports {
 public:
  explicit BothSupports(const TypeSupport& generated)
      : dynamic_(make_dynamic_support(DynamicType(generated.type()))),
        supports_{&generated, dynamic_.get()},
        samples_{generated.create_sample(), dynamic_->create_sample()} {}
  BothSupports(const BothSupports&) = delete;
  BothSupports& operator=(const BothSupports&) = delete;
  ~BothSupports() {
    for (std::size_t i = 0; i < 2; ++i) supports_[i]->destroy_sample(samples_[i]);
  }

  // Returns the generated support's verdict.
  bool judge(const Payload& payload) {
    for (std::size_t i = 0; i < 2; ++i) {
      const std::size_t start = allocations();
      const bool valid = supports_[i]->is_valid(payload);
      EXPECT_TRUE(payload.encapsulation == Encapsulation::xml || allocations() == start);
      EXPECT_EQ(valid, supports_[i]->deserialize(payload, samples_[i]))
          << (i == 0 ? "generated " : "dynamic ") << supports_[i]->name() << " "
          << hex(payload.body.first(std::min<std::size_t>(payload.body.size(), 600)));
    }
    return supports_[0]->is_valid(payload);
  }

  void expect_defaults_after_reset() {
    for (std::size_t i = 0; i < 2; ++i) {
      void* const fresh = supports_[i]->create_sample();
      supports_[i]->reset_sample(samples_[i]);
      EXPECT_EQ(bytes_of(*supports_[i], samples_[i]), bytes_of(*supports_[i], fresh))
          << supports_[i]->name();
      supports_[i]->destroy_sample(fresh);
    }
  }

 private:
  static std::string bytes_of(const TypeSupport& support, const void* sample) {
    Bytes body(support.size_bound(sample, xcdr2));
    body.resize(support.serialize(sample, xcdr2, body).value());
    return hex(body);
  }

  std::shared_ptr<const TypeSupport> dynamic_;
  std::array<const TypeSupport*, 2> supports_;
  std::array<void*, 2> samples_;
};

struct Verdicts {
  unsigned valid = 0;
  unsigned invalid = 0;
};

void judge_random_samples(const TypeSupport& reader, const TypeSupport& writer,
                          Verdicts& verdicts) {
  BothSupports both(reader);
  const DynamicType type(writer.type());
  std::mt19937 random(11);
  const auto judge = [&](const SerializedSample& sample) {
    ++(both.judge(sample.payload()) ? verdicts.valid : verdicts.invalid);
  };
  for (unsigned seed = 0; seed < 5 && !::testing::Test::HasFailure(); ++seed) {
    const DynamicData data = random_sample(type, seed);
    for (const auto [representation, order] : every_encoding) {
      const auto dialect = static_cast<Dialect>(seed);
      const SerializedSample intact = encode(data, representation, order, dialect);
      for (int round = 0; round < 25 && !intact.body.empty(); ++round) {
        SerializedSample damaged = intact;
        damaged.body[random() % damaged.body.size()] =
            static_cast<std::byte>(round % 2 == 0 ? random() : random() % 8);
        if (round % 8 == 0) damaged.body.resize(random() % damaged.body.size());
        if (round == 1) damaged.encapsulation = static_cast<Encapsulation>(random() % 13);
        judge(damaged);
      }
      judge(intact);
    }
    both.expect_defaults_after_reset();
  }
}

template <class... Types>
void judge_own_samples(Verdicts& verdicts) {
  for (const TypeSupport* support : {&TopicTraits<Types>::support()...})
    judge_random_samples(*support, *support, verdicts);
}

template <class One, class Other>
void judge_each_others_samples(Verdicts& verdicts) {
  judge_random_samples(TopicTraits<One>::support(), TopicTraits<Other>::support(), verdicts);
  judge_random_samples(TopicTraits<Other>::support(), TopicTraits<One>::support(), verdicts);
}

TEST(Validity, IsThatOfDecodingForDamagedSamples) {
  using namespace kinds;
  Verdicts verdicts;
  judge_own_samples<Final, Appendable, Mutable, Unions, ByFlag, Derived, kinds::Node, Term, Padded,
                    Rows, Pose, Large, NestedKey, OddKeys, Image, wire::Maybe, wire::Wide,
                    wire::Lists>(verdicts);
  EXPECT_GT(verdicts.valid, 1000U);
  EXPECT_GT(verdicts.invalid, 1000U);
}

TEST(Validity, IsThatOfDecodingForEvolvedTypes) {
  Verdicts verdicts;
  judge_each_others_samples<before::Appended, after::Appended>(verdicts);
  judge_each_others_samples<before::Keyed, after::Keyed>(verdicts);
  judge_each_others_samples<before::Choice, after::Choice>(verdicts);
  judge_each_others_samples<before::ByMode, after::ByMode>(verdicts);
  judge_each_others_samples<before::Strict, after::Strict>(verdicts);
  judge_each_others_samples<before::Lenient, after::Lenient>(verdicts);
  EXPECT_GT(verdicts.valid, 1000U);
  EXPECT_GT(verdicts.invalid, 1000U);
}

TEST(Validity, CoversXmlTheMemoryAllowanceAndBytesThatPassThrough) {
  BothSupports strict(TopicTraits<before::Strict>::support());
  EXPECT_TRUE(strict.judge(encoded(before::Strict{"abc"}, Representation::xml)));
  const Encoded junk{unhex("3c61"), Encapsulation::xml};
  EXPECT_FALSE(strict.judge(junk));

  // A hundred elements of no bytes, each a megabyte in memory.
  Encoded inflating{unhex("00000194 00000064"), Encapsulation::cdr2_big};
  inflating.body.resize(408);
  EXPECT_FALSE(BothSupports(TopicTraits<wire::Inflating>::support()).judge(inflating));

  const DynamicType type(TopicTraits<before::Strict>::support().type());
  EXPECT_TRUE(make_serialized_support("described", type)->is_valid(junk));
  EXPECT_TRUE(make_serialized_support("opaque", Encapsulation::cdr_little)->is_valid(junk));
}

TEST(Validity, NeverReadsASequenceOfNumbers) {
  constexpr std::size_t margin = std::size_t{1} << 16;
  kinds::Image image{.valid = "yes"};
  image.data.resize(8 * margin);
  const TypeSupport& generated = TopicTraits<kinds::Image>::support();
  const auto dynamic = make_dynamic_support(DynamicType(generated.type()));
  for (const auto [representation, order] : every_encoding) {
    const Encoded bytes = encoded(image, representation, order);
    const std::size_t size = bytes.body.size();
    auto* const body = static_cast<std::byte*>(
        mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    std::ranges::copy(bytes.body, body);
    ASSERT_EQ(mprotect(body + margin, 6 * margin, PROT_NONE), 0);
    EXPECT_TRUE(generated.is_valid({{body, size}, bytes.encapsulation}));
    EXPECT_TRUE(dynamic->is_valid({{body, size}, bytes.encapsulation}));
    munmap(body, size);
  }
}

}  // namespace
}  // namespace gannet::xtypes::testing
