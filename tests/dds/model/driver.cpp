#include "tests/dds/model/driver.hpp"

#include <unistd.h>

#include <future>
#include <iostream>

#include "tests/dds/model/comparison.hpp"
#include "tests/dds/model/policies.hpp"
#include "tests/dds/model/sleeping_threads.hpp"
#include "tests/dds/model/text.hpp"
#include "tests/dds/model/virtual_clock.hpp"
#include "tests/dds/model/world.hpp"

namespace model {
namespace {

using namespace std::chrono_literals;
using dds::domain::DomainParticipant;

// Late enough for skewed timestamps to be positive.
constexpr Seconds first_step = 100 * tick;

DomainParticipant make_participant(bool udp_only, std::uint64_t seed) {
  gannet::Config config = gannet::Config::from_environment();
  config.transport = udp_only ? gannet::TransportKind::udp : gannet::TransportKind::automatic;
  if (seed % 3 != 0) config.udp = gannet::UdpBackend::socket;
  config.domain_tag = "model-" + std::to_string(getpid());
  config.lease = std::chrono::seconds(1000 * tick);
  config.wait = gannet::WaitPolicy::sleep;
  if (config.log == gannet::LogLevel::warning) config.log = gannet::LogLevel::error;
  return {0, config};
}

class Driver {
 public:
  Driver(const History& history, Routes routes, const std::vector<Style>& styles)
      : history_(history),
        routes_(routes),
        styles_(styles),
        world_(history, styles.size(), first_step),
        comparison_(history, [this] { settle(); }) {}

  Verdict run() {
    Verdict verdict;
    try {
      set_up();
      for (const Step& step : history_.steps) {
        if (!world_.allows(step)) continue;
        comparison_.note(time_text(world_.now()) + ": " + to_text(history_, step, world_.now()));
        perform(step);
        attend();
        pass_tick();
        ++verdict.steps;
      }
    } catch (const Outcomes::TooMany&) {
      verdict.cut_short = 1;
    } catch (const std::exception& error) {
      verdict.failure = comparison_.report() + "FAILED: " + error.what();
    }
    verdict.samples = comparison_.samples();
    tear_down();
    return verdict;
  }

 private:
  using Writer = dds::pub::DataWriter<Written>;

  bool uses_udp(int participant) const {
    return routes_ == Routes::udp || (routes_ == Routes::mixed && participant == 1);
  }

  void set_up() {
    const Policies& policies = history_.policies;
    clock_.advance(std::chrono::seconds(first_step - tick));
    make_senders();
    receiver_ = make_participant(false, history_.seed);
    subscriber_ = dds::sub::Subscriber(receiver_, subscriber_qos(policies));
    received_ = dds::topic::Topic<Received>(receiver_, "model", "Sample");
    if (policies.filter != Filter::none) {
      const char* const expression =
          policies.filter == Filter::key_below ? "id < %0" : "value < %0";
      filtered_ = {received_, "filtered", {expression, {std::to_string(history_.filter_bound)}}};
    }
    for (const DomainParticipant& sender : senders_)
      written_.emplace_back(sender, "model", "Sample");
    for (int index = 0; index < slot_count; ++index) {
      publishers_.emplace_back(senders_.at(participant_of(index)), publisher_qos(policies));
    }
    settle(long_rounds);
    jump_to(first_step);
  }

  // GUIDs are random and break ties, so the seed decides their order.
  void make_senders() {
    do {
      senders_ = {make_participant(uses_udp(0), history_.seed),
                  make_participant(uses_udp(1), history_.seed)};
    } while ((senders_[0].key() < senders_[1].key()) != (history_.seed % 2 == 0));
  }

  void tear_down() {
    await_call([&] {
      observers_.clear();
      for (auto& set : sets_) set.reset();
      if (!receiver_.is_nil()) receiver_.close();
      for (DomainParticipant& sender : senders_) sender.close();
    });
  }

  // Lets the engine finish what a step began, and gives its protocols' timers a little time. An
  // answer that spans a round lengthens the measured round trip, so a repair may be rounds away.
  void settle(int rounds = short_rounds) {
    await_sleeping_threads();
    for (; rounds > 0 && clock_.until_next_timer() <= rounds * round; --rounds) {
      clock_.advance(round);
      await_sleeping_threads();
    }
  }

  void jump_to(Seconds time) {
    clock_.advance(std::chrono::seconds(time) - clock_.elapsed());
    settle();
  }

  // For a call that may wait for the protocols, and so for the clock.
  void await_call(const std::function<void()>& call) {
    std::future<void> done = std::async(std::launch::async, call);
    await_sleeping_threads();
    for (int waited = 0; done.wait_for(0s) != std::future_status::ready; ++waited) {
      if (waited == 1000) {  // its thread can be neither joined nor left
        std::cerr << "seed " << history_.seed << "\n" << comparison_.report() << "a close hangs\n";
        std::abort();
      }
      clock_.advance(round);
      await_sleeping_threads();
    }
    done.get();
  }

  // Stops after each timer that a waiting or listening application must hear of in time.
  void pass_tick() {
    constexpr Seconds margin = 4;
    const Seconds end = world_.now() + tick;
    for (;;) {
      Seconds next = forever;
      for (std::size_t index = 0; index < observers_.size(); ++index) {
        if (styles_[index] == Style::polling) continue;
        next = std::min(next, world_.readers()[index].next_timer());
      }
      const Seconds stop = std::min(next + margin, end);
      if (stop != end) comparison_.note(time_text(next) + ": a timer ends");
      jump_to(stop);
      world_.advance(stop);
      attend();
      if (stop == end) return;
    }
  }

  void attend() {
    for (std::size_t index = 0; index < observers_.size(); ++index) {
      comparison_.attend(*observers_[index], world_.readers()[index]);
    }
  }

  void perform(const Step& step) {
    for (std::size_t index = 0; index < observers_.size(); ++index) {
      Outcomes& outcomes = world_.readers()[index];
      if (step.action == Action::look) {
        comparison_.look(*observers_[index], outcomes, step.selection);
      } else if (step.action == Action::look_at_statuses) {
        comparison_.look_at_statuses(*observers_[index], outcomes);
      }
    }
    call(step);
    const bool discovers =
        step.action == Action::create || step.action == Action::join || step.action == Action::move;
    settle(discovers || step.count > 10 ? long_rounds : short_rounds);

    const bool creates = step.action == Action::create;
    world_.apply(step, creates ? writers_.at(step.slot).key().value() : Guid{});
    if (creates) note_writer(step.slot);
    if (discovers) check_routes();
  }

  void call(const Step& step) {
    const Slot& slot = history_.slots.at(step.slot);
    Writer& writer = writers_.at(step.slot);
    dds::pub::Publisher& publisher = publishers_.at(slot.publisher);
    const dds::core::Time timestamp =
        step.stamped ? dds::core::Time(VirtualClock::epoch.count() + world_.now() + step.skew)
                     : dds::core::Time::invalid();
    Written sample{step.key, step.number, step.too_long ? "too long" : "fits"};
    switch (step.action) {
      case Action::create:
        writer = Writer(publisher, written_.at(participant_of(slot.publisher)),
                        writer_qos(history_.policies, slot));
        break;
      case Action::close:
        await_call([&] { writer.close(); });
        writer = dds::core::null;
        break;
      case Action::write:
        for (int left = step.count; left > 0; --left, ++sample.value)
          writer.write(sample, timestamp);
        break;
      case Action::dispose:
        writer.dispose_instance(sample, timestamp);
        break;
      case Action::unregister:
        writer.unregister_instance(sample, timestamp);
        break;
      case Action::assert_liveliness:
        if (history_.policies.liveliness == Liveliness::by_participant && step.key % 2 == 0) {
          senders_.at(participant_of(slot.publisher)).assert_liveliness();
        } else {
          writer.assert_liveliness();
        }
        break;
      case Action::set_strength:
        writer.qos(writer.qos() << dds::core::policy::OwnershipStrength(step.number));
        break;
      case Action::move:
        publisher.qos(publisher_qos(history_.policies)
                      << dds::core::policy::Partition(step.partition));
        break;
      case Action::begin_set:
        sets_.at(slot.publisher).emplace(publisher);
        break;
      case Action::end_set:
        end_set(slot.publisher);
        break;
      case Action::join:
        join();
        break;
      case Action::set_filter:
        filtered_.filter_parameters({std::to_string(step.number)});
        break;
      case Action::set_refused_filter:
        set_refused_filter();
        break;
      default:
        break;
    }
  }

  // DDS does not say whether the end of a set asserts liveliness.
  void end_set(int publisher) {
    for (int slot = 0; slot < slot_count; ++slot) {
      if (history_.slots.at(slot).publisher == publisher && !writers_.at(slot).is_nil()) {
        writers_.at(slot).assert_liveliness();
      }
    }
    settle();
    sets_.at(publisher).reset();
  }

  void join() {
    observers_.clear();
    settle();
    for (const Style style : styles_) {
      observers_.push_back(std::make_unique<Observer>(history_, style, subscriber_, received_,
                                                      filtered_, writer_ids_));
    }
  }

  // A number, which is too long to announce.
  void set_refused_filter() {
    try {
      filtered_.filter_parameters({std::string(70'000, '0')});
    } catch (const dds::core::InvalidArgumentError&) {
      return;
    }
    throw std::runtime_error("the parameter was not refused");
  }

  void note_writer(int slot) {
    const Writer& writer = writers_.at(slot);
    writer_ids_[writer.instance_handle()] = world_.writer_in(slot);
    std::ostringstream text;
    text << "    writer " << world_.writer_in(slot) << " has GUID " << writer.key();
    comparison_.note(text.str());
  }

  // Asks the writers, since asking a reader would be a look.
  void check_routes() const {
    for (int slot = 0; slot < slot_count; ++slot) {
      if (writers_.at(slot).is_nil()) continue;
      const gannet::Route route = uses_udp(participant_of(history_.slots.at(slot).publisher))
                                      ? gannet::Route::udp
                                      : gannet::Route::shared_memory;
      const auto connections = writers_.at(slot).connections();
      if (connections.size() != (world_.is_matched(slot) ? styles_.size() : 0) ||
          std::ranges::count(connections, route, &gannet::Connection::route) !=
              std::ssize(connections)) {
        throw std::runtime_error("slot " + std::to_string(slot) + " has the wrong connections");
      }
    }
  }

  static constexpr auto round = 100ms;
  static constexpr int short_rounds = 3;
  static constexpr int long_rounds = 15;

  const History& history_;
  const Routes routes_;
  const std::vector<Style>& styles_;
  VirtualClock clock_;
  World world_;
  Comparison comparison_;

  std::vector<DomainParticipant> senders_;
  std::vector<dds::topic::Topic<Written>> written_;
  std::vector<dds::pub::Publisher> publishers_;
  std::array<Writer, slot_count> writers_;
  std::array<std::optional<dds::pub::CoherentSet>, slot_count> sets_;
  WriterIds writer_ids_;

  DomainParticipant receiver_{dds::core::null};
  dds::sub::Subscriber subscriber_{dds::core::null};
  dds::topic::Topic<Received> received_{dds::core::null};
  dds::topic::ContentFilteredTopic<Received> filtered_{dds::core::null};
  std::vector<std::unique_ptr<Observer>> observers_;
};

}  // namespace

Verdict play(const History& history, Routes routes, const std::vector<Style>& styles) {
  return Driver(history, routes, styles).run();
}

}  // namespace model
