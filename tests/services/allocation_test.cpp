#include "tests/dds/fixture.hpp"
#include "tests/services/doubling.hpp"
#include "tests/support/allocations.hpp"

namespace behaviour {
namespace {

// Discovery allocates while it settles and pools while they grow, so one quiet round must come.
TEST_P(Behaviour, WarmCallsDoNotAllocate) {
  const Server server(sender, "double", doubled);
  using Echo = gannet::Replier<Blob, Plain>;
  Echo meter(sender, "size");
  Client client(receivers[0], "double");
  gannet::Requester<Blob, Plain> sampler(receivers[0], "size");
  const Blob blob{std::vector<std::uint8_t>(100)};
  int wrong = 0;
  ASSERT_EVENTUALLY([&] {
    const std::uint64_t before = gannet::testing::allocations();
    for (int value = 0; value < 200; ++value) {
      wrong += client.call({value}, patience).value != 2 * value;
      gannet::Call<Plain> call = sampler.send(blob, patience);
      Echo::Pending request = meter.take(patience);
      gannet::Loan<Plain> reply = request.loan();
      *reply = {.value = static_cast<std::int32_t>(request.data().bytes.size())};
      request.reply(std::move(reply));
      wrong += call.get().value != 100;
    }
    return gannet::testing::allocations() == before;
  }());
  EXPECT_EQ(wrong, 0);
}

}  // namespace
}  // namespace behaviour
