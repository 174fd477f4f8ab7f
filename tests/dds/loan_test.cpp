// Loans, builders and views.
#include <algorithm>

#include "behaviour.views.hpp"
#include "tests/dds/fixture.hpp"

namespace behaviour {
namespace {

template <class T>
gannet::LoanedViews<T> next_views(DataReader<T>& reader) {
  gannet::LoanedViews<T> views;
  if (!eventually([&] { return !(views = reader.take_views()).empty(); })) {
    throw std::runtime_error("no sample came");
  }
  return views;
}

// Whether a reader sees the very memory that the writer filled. Mappings differ in their addresses,
// so this writes to a published sample, as no application may.
bool is_same_memory(std::uint8_t& written, const std::uint8_t& seen) {
  const volatile std::uint8_t& watched = seen;
  written = static_cast<std::uint8_t>(~written);
  const bool same = watched == written;
  written = static_cast<std::uint8_t>(~written);
  return same;
}

}  // namespace

TEST_P(Behaviour, APlainLoanIsTheChunkThatEveryLocalReaderSees) {
  auto out = writer<Plain>(lossless_writer()
                           << Durability::TransientLocal() << Lifespan(1h) << Deadline(1h));
  auto in = readers<Plain>();
  match(out, in);
  gannet::Loan<Plain> loan = out.loan();
  ASSERT_TRUE(loan.in_place());
  *loan = {.id = 3, .value = 30};
  auto& written = reinterpret_cast<std::uint8_t&>(loan->samples[29]);
  out.write(std::move(loan));
  auto late = readers<Plain>(lossless_reader() << Durability::TransientLocal());
  match(out, late);
  settle(out);
  for (auto* group : {&in, &late}) {
    for (auto& reader : *group) ASSERT_EVENTUALLY(!reader.read().empty());
  }
  for (auto* group : {&in, &late}) {
    for (std::size_t side = 0; side < group->size(); ++side) {
      const auto samples = (*group)[side].take();
      EXPECT_EQ(samples[0].data(), (Plain{.id = 3, .value = 30}));
      EXPECT_EQ(is_same_memory(
                    written, reinterpret_cast<const std::uint8_t&>(samples[0].data().samples[29])),
                routes[side] == gannet::Route::shared_memory);
    }
  }
}

TEST_P(Behaviour, NoPolicyCostsALocalReaderACopy) {
  const auto lacks_only_a_service = [](dds::pub::AnyDataWriter& out) {
    try {
      out.wait_for_acknowledgments(1ms);
      return false;
    } catch (const dds::core::TimeoutError& error) {
      return std::string_view(error.what()).find("gannet keep") != std::string_view::npos;
    }
  };
  const auto check = [&](const char* name, const DataWriterQos& offered, const DataReaderQos& asked,
                         const Presentation& presentation = {}) {
    SCOPED_TRACE(name);
    const Partition partition(name);
    auto out = writer<Plain>(offered, PublisherQos() << partition << presentation);
    auto in = readers<Plain>(asked, SubscriberQos() << partition << presentation);
    match(out, in);
    gannet::Loan<Plain> loan = out.loan();
    *loan = {.id = 3};
    auto& written = reinterpret_cast<std::uint8_t&>(loan->samples[29]);
    {
      const dds::pub::CoherentSet set(out.publisher());
      out.write(std::move(loan));
    }
    for (auto& reader : in) ASSERT_EVENTUALLY(!reader.read().empty());
    // So that the network has finished with the chunk.
    if (offered.policy<Durability>() == Durability::Transient()) {
      ASSERT_EVENTUALLY(lacks_only_a_service(out));
    } else {
      settle(out);
    }
    for (std::size_t side = 0; side < in.size(); ++side) {
      const auto samples = in[side].take();
      const auto& seen = reinterpret_cast<const std::uint8_t&>(samples[0].data().samples[29]);
      EXPECT_EQ(is_same_memory(written, seen), routes[side] == gannet::Route::shared_memory);
    }
  };
  const auto check_both = [&](const char* name, const auto& policy) {
    check(name, lossless_writer() << policy, lossless_reader() << policy);
  };
  check_both("best effort", Reliability::BestEffort());
  check_both("keep last", History::KeepLast(1));
  check_both("limits", ResourceLimits(4, 2, 2));
  check_both("transient", Durability::Transient());
  check_both("exclusive", Ownership::Exclusive());
  check_both("by source", DestinationOrder::SourceTimestamp());
  check_both("manual liveliness", Liveliness::ManualByTopic(1h));
  check_both("budget", LatencyBudget(1ms));
  check("time filter", lossless_writer(), lossless_reader() << TimeBasedFilter(1h));
  check("coherent", lossless_writer(), lossless_reader(),
        Presentation::TopicAccessScope(true, true));
}

TEST_P(Behaviour, SamplesTakenOneByOneStayWhileHeldAndAllGoBack) {
  auto out = writer<Counter>();
  auto in = readers<Counter>();
  match(out, in);
  std::vector<dds::sub::LoanedSamples<Counter>> held;
  for (std::int32_t value = 0; value < 40; ++value) {
    auto loan = out.loan();
    loan->value = value;
    out.write(std::move(loan));
    for (auto& reader : in) {
      dds::sub::LoanedSamples<Counter> samples;
      ASSERT_EVENTUALLY(!(samples = reader.take()).empty());
      ASSERT_EQ(samples.length(), 1U);
      EXPECT_EQ(samples[0].data().value, value);
      EXPECT_EQ(samples[0].info().state(),
                DataState(SampleState::not_read(),
                          value == 0 ? ViewState::new_view() : ViewState::not_new_view(),
                          InstanceState::alive()));
      if (value % 10 == 5) held.push_back(std::move(samples));
    }
  }
  for (const auto& samples : held)
    EXPECT_EQ(samples[0].data().value, samples[0].info().sequence_number() - 1);
  held.clear();
  settle(out);
  for (auto& reader : in) {
    EXPECT_EQ(reader.statistics().samples, 40U);
    EXPECT_EQ(reader.statistics().pool_chunks_in_use, 0U);
  }
  ASSERT_EVENTUALLY(out.statistics().pool_chunks_in_use == 0);
}

TEST_P(Behaviour, ASpinningReaderGetsEachSampleOnceAndInOrder) {
  auto out = writer<Counter>();
  auto in = readers<Counter>();
  match(out, in);
  std::vector<std::int32_t> expected(in.size(), 0);
  std::int32_t written = 0;
  for (int round = 0; round < 300; ++round) {
    for (int burst = round % 7 == 0 ? 3 : 1; burst > 0; --burst) out.write(Counter{written++});
    for (std::size_t side = 0; side < in.size(); ++side) {
      const auto drain = [&] {
        for (int poll = 0; poll < 200 && expected[side] < written; ++poll) {
          for (const auto& sample : in[side].take())
            EXPECT_EQ(sample.data().value, expected[side]++);
        }
        return expected[side] == written;
      };
      ASSERT_EVENTUALLY(drain());
    }
  }
  for (auto& reader : in)
    EXPECT_EQ(reader.statistics().samples, static_cast<std::uint64_t>(written));
}

TEST_P(Behaviour, AHeldSampleNeverChangesAndOutlivesItsWriter) {
  auto out = writer<Plain>(DataWriterQos());
  auto in = readers<Plain>(DataReaderQos() << Reliability::Reliable());
  match(out, in);
  out.write({.id = 1, .value = -1});
  settle(out);
  std::vector<dds::sub::LoanedSamples<Plain>> held;
  held.reserve(in.size());
  for (auto& reader : in) held.push_back(reader.take());
  for (std::int32_t value = 0; value < 1000; ++value) {
    auto loan = out.try_loan();
    ASSERT_TRUE(loan);
    **loan = {.id = 1, .value = value};
    ASSERT_EQ(out.try_write(std::move(*loan)), gannet::Error::none);
    for (auto& reader : in) reader.take();
  }
  out.close();
  in.clear();
  for (const auto& samples : held) EXPECT_EQ(samples[0].data().value, -1);
}

TEST_P(Behaviour, AnUnwrittenLoanGoesBackAndAForeignOneIsRefused) {
  auto out = writer<Plain>();
  auto other = writer<Plain>();
  {
    auto loan = out.loan();
    EXPECT_EQ(out.statistics().pool_chunks_in_use, 1U);
    EXPECT_EQ(other.try_write(std::move(loan)), gannet::Error::bad_parameter);
    EXPECT_EQ(out.try_write(gannet::Loan<Plain>()), gannet::Error::bad_parameter);
  }
  EXPECT_EQ(out.statistics().pool_chunks_in_use, 0U);
}

TEST_P(Behaviour, ALoanOfAnotherTypeIsAnObjectThatIsReused) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  auto loan = out.loan();
  EXPECT_FALSE(loan.in_place());
  const Reading* first = loan.get();
  *loan = {1, 10, "ten"};
  out.write(std::move(loan));
  EXPECT_EQ(out.loan().get(), first);
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "1=10");
}

TEST_P(Behaviour, ABuiltSampleIsViewedInPlaceAndReadByOrdinaryAndEvolvedReaders) {
  constexpr std::size_t size = 200'000;
  auto out = writer<Frame>();
  auto viewers = readers<Frame>();
  auto ordinary = readers<Frame>();
  auto evolved = readers<LaterFrame>();
  match(out, viewers);
  match(out, ordinary);
  match(out, evolved);
  gannet::BuilderLoan<Frame> frame = out.build(size + 100);
  frame->camera(2).build_stamp().sec(5);
  const std::span<std::uint8_t> pixels = frame->encoding("mono8").build_pixels(size);
  std::ranges::fill(pixels, 9);
  out.write(std::move(frame));
  settle(out);

  for (std::size_t side = 0; side < viewers.size(); ++side) {
    const auto views = next_views(viewers[side]);
    const gannet::View<Frame> view = views[0].data();
    ASSERT_TRUE(view);
    EXPECT_EQ(views[0].info().instance_handle(), viewers[side].lookup_instance({.camera = 2}));
    EXPECT_EQ(std::tuple(view.stamp().sec(), view.encoding(), view.pixels().size()),
              std::tuple(5, "mono8", size));
    EXPECT_TRUE(ordinary[side].take()[0].data() ==
                (Frame{2, {5, 0}, "mono8", std::vector<std::uint8_t>(size, 9)}));

    const auto later = next_views(evolved[side]);
    EXPECT_EQ(std::tuple(later[0].data().gain(), later[0].data().encoding()),
              std::tuple(0.0F, "mono8"));
    for (const auto seen : {view.pixels(), later[0].data().pixels()}) {
      EXPECT_EQ(is_same_memory(pixels.back(), seen.back()),
                routes[side] == gannet::Route::shared_memory);
    }
  }
  out.dispose_instance(Frame{.camera = 2});
  for (auto& reader : viewers) EXPECT_FALSE(next_views(reader)[0].data());
}

TEST_P(Behaviour, AMisusedBuilderIsAnErrorAndSendsNothing) {
  auto out = writer<Frame>();
  auto in = readers<Frame>();
  match(out, in);
  auto disordered = out.build(100);
  disordered->encoding("a").camera(1);
  EXPECT_THROW(out.write(std::move(disordered)), dds::core::InvalidDataError);
  auto overfull = out.try_build(100);
  EXPECT_TRUE((*overfull)->build_pixels(1'000'000).empty());
  EXPECT_EQ(out.try_write(std::move(*overfull)), gannet::Error::bad_sample);
  EXPECT_FALSE(out.try_build(std::size_t{1} << 40));
  out.write(Frame{.camera = 8});
  for (auto& reader : in) EXPECT_EQ(next_views(reader)[0].data().camera(), 8);
}

TEST_P(Behaviour, ABuiltSampleThatIsRefusedCanBeWrittenLater) {
  auto out = writer<Frame>(DataWriterQos() << ResourceLimits().max_instances(1));
  out.write(Frame{.camera = 1});
  auto frame = out.build(100);
  frame->camera(2);
  const auto attempt = [&] { return out.try_write(std::move(frame)); };
  EXPECT_EQ(attempt(), gannet::Error::out_of_resources);
  out.unregister_instance(Frame{.camera = 1});
  EXPECT_EQ(attempt(), gannet::Error::none);
  EXPECT_FALSE(out.lookup_instance({.camera = 2}).is_nil());
}

TEST_P(Behaviour, ALoanOfAnotherTypeHasDefaultsAndKeepsItsCapacity) {
  auto out = writer<Frame>();
  auto loan = out.loan();
  *loan = {1, {2, 3}, std::string(100, 'x'), std::vector<std::uint8_t>(1000)};
  out.write(std::move(loan));
  loan = out.loan();
  EXPECT_EQ(*loan, Frame());
  EXPECT_GE(loan->encoding.capacity(), 100U);
  EXPECT_GE(loan->pixels.capacity(), 1000U);
  loan->camera = 5;
  loan.reset();
  EXPECT_EQ(*out.loan(), Frame());
}

TEST_P(Behaviour, TheViewOfASampleThatIsNotValidIsFalseAndHasDefaults) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  out.dispose_instance(Reading{1});
  for (Reader& reader : in) {
    const auto views = next_views(reader);
    ASSERT_FALSE(views[0].info().valid());
    for (const auto& view : {views[0].data(), gannet::View<Reading>(views[0].payload())}) {
      EXPECT_FALSE(view);
      EXPECT_EQ(view.value(), 0);
      EXPECT_EQ(view.text(), "");
    }
  }
}

}  // namespace behaviour
