// One process of the soak. It writes and reads four topics, checks all that it reads, and answers
// each line of its input with one of output as soon as it can. A broken promise ends it.
//
//   soak_peer NUMBER SEED [PLANTED-FAULT]
//
//   promise READER           the ranges that READER is owed, once it is matched
//   expect WRITER RANGES     "ok", once they have arrived
//   excuse PEER              "ok"; that peer, which may be this one, will outlive its lease
//   rest RESIDENTS           its figures, once only the peers below that number are matched
//   leave                    the ends of its ranges; it then closes
#include <dds/dds.hpp>
#include <fcntl.h>
#include <unistd.h>

#include <deque>
#include <iostream>
#include <random>
#include <sstream>

#include "Cargo.hpp"
#include "tests/support/heap.hpp"
#include "tests/system/soak/ledger.hpp"

namespace gannet::testing {
namespace {

using namespace dds::core::policy;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr auto period = 100ms;
constexpr std::uint64_t parcels_in_a_lot = 5;

std::uint64_t scramble(std::uint64_t writer, std::uint64_t number) {
  const std::uint64_t mixed = (writer << 40 ^ number) * 0x9e37'79b9'7f4a'7c15;
  return (mixed ^ mixed >> 29) * 0xbf58'476d'1ce4'e5b9 >> 16;
}

// Most fit a datagram, a tenth take a few, and one in a hundred takes up to 200 kB.
Parcel make_parcel(std::uint32_t writer, std::uint32_t lot, std::uint64_t number) {
  const std::uint64_t dice = scramble(writer, number);
  const std::size_t most = dice % 100 == 0 ? 200'000 : dice % 10 == 0 ? 8000 : 300;
  Parcel parcel{.writer = writer, .lot = lot, .number = number};
  parcel.bytes.resize(dice / 100 % most, static_cast<std::uint8_t>(dice));
  // Marks closer than any fragment is long show one that is out of place.
  for (std::size_t at = 0; at < parcel.bytes.size(); at += 61) {
    parcel.bytes[at] = static_cast<std::uint8_t>(scramble(dice, at));
  }
  return parcel;
}

Tick make_tick(std::uint64_t writer, std::uint64_t number) {
  Tick tick{.writer = writer, .number = number};
  tick.words.fill(scramble(writer, number));
  return tick;
}

bool whole(const Parcel& got) { return got == make_parcel(got.writer, got.lot, got.number); }
bool whole(const Tick& got) { return got == make_tick(got.writer, got.number); }

// A peer's writer and reader of one topic. The reader's user data is the peer's number.
template <class T>
class Lane {
 public:
  template <class... Policies>
  Lane(const dds::domain::DomainParticipant& participant, const std::string& name,
       std::uint32_t peer, const Policies&... policies)
      : ledger(name), topic_(participant, name) {
    const std::string label = std::to_string(peer);
    dds::pub::qos::DataWriterQos offered;
    dds::sub::qos::DataReaderQos requested;
    // A peer that blocked could not read, and two could wait for each other.
    offered << Reliability::Reliable(dds::core::Duration::zero());
    requested << Reliability::Reliable()
              << UserData(dds::core::ByteSeq(label.begin(), label.end()));
    ((offered << policies, requested << policies), ...);
    writer = {dds::pub::Publisher(participant), topic_, offered};
    reader = {dds::sub::Subscriber(participant), topic_, requested};
  }

  void note_matches() {
    const auto status = writer.publication_matched_status();
    if (status.total_count_change() == 0) return;
    for (const auto& handle : dds::pub::matched_subscriptions(writer)) {
      try {
        const auto label = dds::pub::matched_subscription_data(writer, handle).user_data().value();
        owed_from.try_emplace(std::stoul(std::string(label.begin(), label.end())), next);
      } catch (const dds::core::InvalidArgumentError&) {
        continue;  // it left between the two calls
      }
    }
  }

  // False if the history is full, as it is while a dead reader's lease runs.
  bool count(Error outcome) {
    if (outcome == Error::timeout) return false;
    if (outcome != Error::none) {
      throw std::runtime_error("a write failed with error " +
                               std::to_string(static_cast<int>(outcome)));
    }
    ++next;
    return true;
  }

  // Samples come instance by instance, so only those of one instance have an order to check.
  void take(void (Ledger::*enter)(std::uint64_t, std::uint64_t)) {
    const auto samples = reader.take();
    std::vector<std::pair<std::uint64_t, std::uint64_t>> batch;
    dds::core::InstanceHandle instance;
    for (const auto& sample : samples) {
      if (!sample.info().valid()) continue;
      const T& data = sample.data();
      if (!whole(data)) ledger.fail(data.writer, "is damaged at " + std::to_string(data.number));
      if (std::exchange(instance, sample.info().instance_handle()) == instance &&
          batch.back().first == data.writer && batch.back().second > data.number) {
        ledger.fail(data.writer, "is out of order at " + std::to_string(data.number));
      }
      batch.emplace_back(data.writer, data.number);
    }
    std::ranges::sort(batch);
    for (const auto& [from, number] : batch) (ledger.*enter)(from, number);
    ledger.check_counted(std::uint64_t(reader.sample_lost_status().total_count()) +
                         reader.sample_rejected_status().total_count());
    taken += batch.size();
    if (!batch.empty() && held_.empty()) held_ = samples;
  }

  // Samples are held for a while, also beyond their writer's end, and must not change.
  void release() {
    for (const auto& sample : held_) {
      if (sample.info().valid() && !whole(sample.data())) {
        ledger.fail(sample.data().writer, "changed while it was held");
      }
    }
    held_ = {};
  }

  bool matches_only(std::size_t peers) const {
    return writer.connections().size() == peers && reader.connections().size() == peers;
  }

  void forget_from(std::uint64_t peer) {
    ledger.forget_from(peer);
    owed_from.erase(owed_from.lower_bound(peer), owed_from.end());
  }

  dds::pub::DataWriter<T> writer;
  dds::sub::DataReader<T> reader;
  Ledger ledger;
  std::map<std::uint64_t, std::uint64_t> owed_from;  // by reader
  std::uint64_t next = 0;
  std::uint64_t taken = 0;

 private:
  dds::topic::Topic<T> topic_;
  dds::sub::LoanedSamples<T> held_;
};

class Peer {
 public:
  Peer(std::uint32_t number, std::uint64_t seed, std::string fault)
      : number_(number),
        fault_(std::move(fault)),
        random_(scramble(number, seed)),
        parcels_(participant_, "parcels", number, History::KeepAll()),
        ticks_(participant_, "ticks", number, History::KeepAll(), LatencyBudget(5ms)),
        states_(participant_, "states", number, History::KeepLast(1), Durability::TransientLocal()),
        pulses_(participant_, "pulses", number, History::KeepAll(), Reliability::BestEffort()) {
    pulses_.ledger.excuse_all();
  }

  void run() {
    dds::core::cond::WaitSet arrivals;
    const auto any = dds::sub::status::DataState::any();
    arrivals += dds::sub::cond::ReadCondition(parcels_.reader, any,
                                              [this] { parcels_.take(&Ledger::enter_next); });
    arrivals += dds::sub::cond::ReadCondition(ticks_.reader, any,
                                              [this] { ticks_.take(&Ledger::enter_next); });
    arrivals += dds::sub::cond::ReadCondition(states_.reader, any,
                                              [this] { states_.take(&Ledger::enter_latest); });
    arrivals += dds::sub::cond::ReadCondition(pulses_.reader, any,
                                              [this] { pulses_.take(&Ledger::enter_next); });
    while (!leaving_) {
      const auto due = Clock::now() + period;
      for (auto now = Clock::now(); now < due; now = Clock::now()) arrivals.try_dispatch(due - now);
      if (const auto late = Clock::now() - due; late > 1s) {
        std::cerr << "peer " << number_ << " stood still for " << late / 1ms << " ms\n";
      }
      each_lane([](auto& lane) { lane.note_matches(); });
      if (random_() % 16 == 0) each_lane([](auto& lane) { lane.release(); });
      write_some();
      serve();
    }
  }

 private:
  template <class Function>
  void each_lane(Function function) {
    function(parcels_);
    function(ticks_);
    function(states_);
    function(pulses_);
  }

  void write_some() {
    for (auto left = random_() % 4; left > 0; --left) write_parcel();
    for (auto left = random_() % 200 == 0 ? 700 : random_() % 16; left > 0; --left) {
      auto loan = ticks_.writer.loan();
      *loan = make_tick(number_, ticks_.next);
      if (!ticks_.count(ticks_.writer.try_write(std::move(loan)))) break;
    }
    if (states_.next == 0 || random_() % 4 == 0) {
      const std::uint64_t number = states_.next;
      const Parcel state = make_parcel(number_, Ledger::lot_of(number), number);
      states_.count(fault_ == "history" && number == 0 ? Error::none
                                                       : states_.writer.try_write(state));
    }
    pulses_.count(pulses_.writer.try_write(make_tick(number_, pulses_.next)));
    if (fault_ == "uncounted") ++pulses_.next;
    if (fault_ == "descriptors") dup(STDIN_FILENO);
    if (fault_ == "memory") hoard_.emplace_back().reserve(std::size_t{8} << 20);
  }

  // Keys keep changing, so that instances come and go too.
  void write_parcel() {
    const std::uint64_t number = parcels_.next;
    const auto lot = static_cast<std::uint32_t>(number / parcels_in_a_lot);
    Parcel parcel = make_parcel(number_, lot, number);
    if (fault_ == "damage") parcel.bytes.push_back(0);
    if (fault_ == "repeat") parcels_.writer.write(parcel);
    if (fault_ == "skip" && number % 3 == 1) ++parcels_.next;
    if (!parcels_.count(parcels_.writer.try_write(parcel))) return;
    try {
      for (; open_lot_ < lot; ++open_lot_) {
        parcels_.writer.unregister_instance(Parcel{.writer = number_, .lot = open_lot_});
      }
    } catch (const dds::core::TimeoutError&) {
      return;  // the next write tries again
    }
  }

  void serve() {
    std::array<char, 4096> block;
    const ssize_t size = read(STDIN_FILENO, block.data(), block.size());
    if (size > 0) input_.append(block.data(), size);
    for (std::size_t end = 0; (end = input_.find('\n')) != std::string::npos;) {
      std::istringstream request(input_.substr(0, end));
      std::ostringstream reply;
      if (!answer(request, reply)) return;
      std::cout << reply.str() << '\n' << std::flush;
      input_.erase(0, end + 1);
    }
  }

  // False if the answer has to wait.
  bool answer(std::istream& request, std::ostream& reply) {
    std::string verb;
    std::uint64_t peer = 0;
    request >> verb >> peer;
    if (verb == "promise") return promise(peer, reply);
    if (verb == "expect") return expect(peer, request, reply);
    if (verb == "excuse") return excuse(peer, reply);
    if (verb == "rest") return rest(peer, reply);
    if (fault_ == "tail") ++parcels_.next;
    // Closing disposes of the states, which replaces them, so none is promised.
    reply << parcels_.next << ' ' << ticks_.next << " 0";
    leaving_ = true;
    return true;
  }

  bool excuse(std::uint64_t peer, std::ostream& reply) {
    each_lane(
        [&](auto& lane) { peer == number_ ? lane.ledger.excuse_all() : lane.ledger.excuse(peer); });
    reply << "ok";
    return true;
  }

  bool promise(std::uint64_t reader, std::ostream& reply) {
    bool matched = true;
    each_lane([&](auto& lane) {
      const auto from = lane.owed_from.find(reader);
      matched = matched && from != lane.owed_from.end() && from->second < lane.next;
      if (matched) reply << from->second << ' ' << lane.next << ' ';
    });
    return matched;
  }

  bool expect(std::uint64_t writer, std::istream& request, std::ostream& reply) {
    std::array<Promise, 3> promises;
    for (Promise& range : promises) request >> range.from >> range.to;
    reply << "ok";
    return parcels_.ledger.has_all(writer, promises[0]) &&
           ticks_.ledger.has_all(writer, promises[1]) &&
           states_.ledger.has_latest(writer, promises[2]);
  }

  bool rest(std::uint64_t residents, std::ostream& reply) {
    bool alone = true;
    each_lane([&](auto& lane) { alone = alone && lane.matches_only(residents); });
    if (!alone) return false;
    std::uint64_t taken = 0;
    std::uint64_t repairs = 0;
    std::uint64_t pools = 0;
    std::uint64_t heap = heap_in_use();
    each_lane([&](auto& lane) {
      lane.release();
      lane.forget_from(residents);
      taken += lane.taken;
      repairs += lane.writer.statistics().repairs;
      pools += lane.writer.statistics().pool_bytes + lane.reader.statistics().pool_bytes;
      heap -= lane.reader.statistics().pool_bytes;
    });
    const auto routes = parcels_.reader.connections();
    reply << taken << ' ' << repairs << ' ' << pools << ' ' << heap << ' '
          << std::ranges::count(routes, Route::shared_memory, &Connection::route) << ' '
          << participant_.statistics().udp_backend;
    return true;
  }

  const std::uint32_t number_;
  const std::string fault_;
  std::mt19937_64 random_;
  dds::domain::DomainParticipant participant_{0};
  Lane<Parcel> parcels_;
  Lane<Tick> ticks_;
  Lane<Parcel> states_;
  Lane<Tick> pulses_;
  std::uint32_t open_lot_ = 0;
  std::string input_;
  std::deque<std::string> hoard_;
  bool leaving_ = false;
};

}  // namespace
}  // namespace gannet::testing

int main(int argc, char** argv) {
  if (argc < 3) return 2;
  fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
  try {
    gannet::testing::Peer(static_cast<std::uint32_t>(std::stoul(argv[1])), std::stoull(argv[2]),
                          argc > 3 ? argv[3] : "")
        .run();
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
