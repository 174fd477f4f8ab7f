// Once warm, no way to write, wait or take through the API allocates.
#include <atomic>

#include "behaviour.views.hpp"
#include "tests/dds/fixture.hpp"
#include "tests/support/allocations.hpp"

namespace behaviour {
namespace {

// Discovery allocates now and then, and pools grow to their peak. A path that allocates for each
// sample has no run without.
bool has_run_without_allocating(const std::function<void()>& exchange) {
  for (int run = 0; run < 20; ++run) {
    const std::uint64_t before = gannet::testing::allocations();
    for (int sample = 0; sample < 100; ++sample) exchange();
    if (gannet::testing::allocations() == before) return true;
  }
  return false;
}

}  // namespace

TEST_P(Behaviour, LoansWaitsAndQueriesDoNotAllocate) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  std::size_t taken = 0;
  WaitSet waitset;
  for (Reader& reader : in) {
    const dds::sub::Query query(reader, "value > 0 ORDER BY text");
    waitset += dds::sub::cond::QueryCondition(query, DataState::any(), [&reader, &taken, query] {
      taken += reader.select().content(query).take().size();
    });
  }
  WaitSet::ConditionSeq triggered;
  EXPECT_TRUE(has_run_without_allocating([&] {
    auto loan = out.loan();
    loan->id = loan->value = 1;
    loan->text = "too long for a small string";
    out.write(std::move(loan));
    loan = *out.try_loan();
    loan->id = loan->value = 1;
    out.write(std::move(loan), {.timestamp = Time(5)});
    waitset.wait(triggered, patience);
    for (taken = 0; taken < 2 * in.size();) waitset.dispatch(patience);
  }));
}

TEST_P(Behaviour, BuildersViewsAndListenersDoNotAllocate) {
  struct Listener : dds::sub::NoOpDataReaderListener<Frame> {
    void on_data_available(DataReader<Frame>& reader) override {
      for (const auto& sample : reader.take_views()) seen += sample.data().camera();
      all_seen.trigger_value(true);
    }
    std::atomic<int> seen = 0;
    GuardCondition all_seen;
  } listener;
  WaitSet waitset;
  waitset += listener.all_seen;
  auto out = writer<Frame>();
  auto in = readers<Frame>();
  for (auto& reader : in) reader.listener(&listener, StatusMask::data_available());
  match(out, in);
  EXPECT_TRUE(has_run_without_allocating([&] {
    listener.seen = 0;
    auto frame = out.build(4000);
    frame->camera(1).encoding("too long for a small string").build_pixels(3000);
    out.write(std::move(frame));
    while (listener.all_seen.trigger_value(false), listener.seen < sides()) {
      ASSERT_TRUE(waitset.try_wait(patience));
    }
  }));
}

}  // namespace behaviour
