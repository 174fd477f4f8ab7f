// Members that are the standard API's optional and external.
#include <gtest/gtest.h>

#include "tests/xtypes/agreement.hpp"
#include "tests/xtypes/generated/helpers.hpp"
#include "wrappers.views.hpp"

namespace gannet::xtypes::testing {
namespace {

wrappers::Mutable filled_wrappers() {
  return decoded<wrappers::Mutable>(encoded(wrappers::Older(1), xcdr2)).value();
}

TEST(StandardWrappers, HaveTheBytesOfAnyOtherMapping) {
  using namespace wrappers;
  for (const TypeSupport* support :
       {&TopicTraits<Final>::support(), &TopicTraits<Mutable>::support(),
        &TopicTraits<List>::support()})
    EXPECT_EQ(gannet::testing::disagreement(*support, 20), "");
}

TEST(StandardWrappers, AMissingExternalGetsItsDefaultUnlessThatHasNoEnd) {
  EXPECT_EQ(::testing::PrintToString(filled_wrappers()),
            R"(Mutable{id: 1, maybe: null, number: 7, text: "", reals: null, )"
            "levels: [HIGH, HIGH], shorts: []}");
  EXPECT_FALSE(decoded<wrappers::Recursive>(encoded(wrappers::Older(1), xcdr2)).value().chain());
}

TEST(StandardWrappers, OnlyAnOptionalExternalIsWrittenWhileItIsEmpty) {
  wrappers::Mutable sample = filled_wrappers();
  EXPECT_TRUE(try_encode(sample, xcdr2));
  sample.number({});
  EXPECT_FALSE(try_encode(sample, xcdr2));
}

TEST(StandardWrappers, ReadingLeavesWhatACopySharesAsItWas) {
  wrappers::Mutable sent = filled_wrappers();
  sent.text(std::make_shared<std::string>("new"));
  const wrappers::Mutable kept = filled_wrappers();
  EXPECT_EQ(*decoded(encoded(sent, xcdr2), kept).value().text(), "new");
  EXPECT_EQ(*kept.text(), "");
}

TEST(StandardWrappers, AnOptionalHasTheMethodsOfBothStandards) {
  wrappers::Mutable sample = filled_wrappers();
  const wrappers::Mutable before = sample;
  EXPECT_EQ(sample, before);
  EXPECT_THROW(sample.maybe().get(), dds::core::PreconditionNotMetError);
  sample.maybe() = 5;
  EXPECT_TRUE(sample.maybe().is_set() && sample.maybe() == 5 && sample.maybe() != before.maybe());
  EXPECT_NE(sample, before);
  sample.maybe(std::nullopt);
  EXPECT_TRUE(sample.maybe() == std::nullopt);
}

}  // namespace
}  // namespace gannet::xtypes::testing
