#include "tests/system/soak/soak.hpp"

#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <list>
#include <map>
#include <random>
#include <set>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace gannet::testing {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr std::size_t visitors_at_once = 3;
// What a resident may gain over the second half. Pools and tables keep
// the size of their worst moment, and a worse one can always come.
constexpr std::uint64_t heap_allowance = 1 << 20;
constexpr std::uint64_t resident_allowance = 4 << 20;
// Until then, pools are still on their way to that size.
constexpr auto warm_up = 5min;

struct Member {
  unsigned number;
  Process process;
  Clock::time_point until;
  std::map<unsigned, std::string> promised;  // by reader
};

[[noreturn]] void fail(const Member& member, const std::string& what) {
  const std::string log = member.process.errors();
  throw std::runtime_error("peer " + std::to_string(member.number) + ' ' + what + '\n' +
                           log.substr(log.size() - std::min<std::size_t>(log.size(), 6000)));
}

void read_process(const Member& member, Figures& figures) {
  const std::filesystem::path folder = "/proc/" + std::to_string(member.process.id());
  figures.descriptors = std::distance(std::filesystem::directory_iterator(folder / "fd"), {});
  std::uint64_t pages = 0;
  std::ifstream(folder / "statm") >> pages >> pages;
  figures.resident_bytes = pages * sysconf(_SC_PAGESIZE);
  // Files, not mappings: a pool gains mappings as it grows.
  std::set<std::string> inodes;
  std::ifstream maps(folder / "maps");
  for (std::string line; std::getline(maps, line);) {
    std::string field;
    std::istringstream(line) >> field >> field >> field >> field >> field;
    if (line.find("/memfd:") != std::string::npos) inodes.insert(field);
  }
  figures.shared_files = inodes.size();
}

class Soak {
 public:
  explicit Soak(const SoakPlan& plan) : plan_(plan), random_(plan.seed) {}

  SoakResult run() {
    for (const Placement& place : plan_.residents) {
      start(place, members_.empty() ? plan_.resident_fault : "");
    }
    for (Member& resident : members_) audit(resident);
    at_first_ = measure();
    for (unsigned round = 1; round <= plan_.rounds; ++round) {
      if (plan_.stop != 0ms) stop_a_visitor();
      receive_visitors();
      for (Member& resident : members_) audit(resident);
      result_.rounds.push_back(measure());
      print_round();
    }
    check_memory();
    return result_;
  }

 private:
  void start(const Placement& place, const std::string& fault) {
    // Beside this program, so that a long run can use a copy of both.
    const auto program =
        std::filesystem::read_symlink("/proc/self/exe").parent_path() / "soak_peer";
    const std::vector<std::string> command{program, std::to_string(started_),
                                           std::to_string(plan_.seed), fault};
    ProcessOptions options{.environment = place.environment};
    options.environment.emplace_back("GANNET_LINGER=180s");
    options.environment.emplace_back("GANNET_LOG=info");  // which tells whose lease ran out
    const std::chrono::milliseconds stay(random_() % plan_.longest_stay.count());
    members_.push_back(
        {started_++, place.host ? place.host->start(command, options) : Process(command, options),
         Clock::now() + stay});
  }

  bool is_visitor(const Member& member) const { return member.number >= plan_.residents.size(); }
  std::size_t visitors() const {
    return members_.size() + leaving_.size() - plan_.residents.size();
  }

  void receive_visitors() {
    const auto end = Clock::now() + plan_.round;
    for (bool open = true; open || visitors() > 0; open = Clock::now() < end) {
      while (open && visitors() < visitors_at_once) {
        start(plan_.visitors.at(random_() % plan_.visitors.size()), plan_.visitor_fault);
      }
      const auto due = std::ranges::find_if(members_, [&](const Member& member) {
        return is_visitor(member) && member.until <= Clock::now();
      });
      if (due != members_.end()) dismiss(due);
      leaving_.remove_if([&](Member& member) { return has_left(member); });
      check_alive();
      std::this_thread::sleep_for(20ms);
    }
  }

  // Afterwards all must flow again, and the peers check that each gap was counted.
  void stop_a_visitor() {
    start(plan_.visitors.at(random_() % plan_.visitors.size()), "");
    Member& visitor = members_.back();
    audit(visitor);
    for (Member& member : members_) {
      member.process.write("excuse " + std::to_string(visitor.number) + '\n');
      reply(member, "does not answer", patience);
    }
    visitor.process.signal(SIGSTOP);
    std::this_thread::sleep_for(plan_.stop);
    visitor.process.signal(SIGCONT);
    audit(visitor);
    members_.pop_back();
    ++result_.killed;
  }

  // In turn: it leaves, is killed at whatever it is doing, leaves, is killed after an audit.
  void dismiss(std::list<Member>::iterator visitor) {
    const unsigned turn = plan_.kills ? dismissed_++ % 4 : 0;
    if (turn != 1) audit(*visitor);
    if (turn % 2 == 1) {
      check_alive();
      members_.erase(visitor);
      ++result_.killed;
      return;
    }
    visitor->process.write("leave\n");
    visitor->until = Clock::now() + 4 * patience;
    leaving_.splice(leaving_.end(), members_, visitor);
  }

  // A writer that closes waits for its readers, so they must have all that it ever wrote.
  bool has_left(Member& visitor) {
    const auto status = visitor.process.wait(0ms);
    if (!status && Clock::now() < visitor.until) return false;
    if (status != 0) fail(visitor, "did not leave cleanly");
    const std::string ends = reply(visitor, "did not say what it wrote", patience);
    for (Member& reader : members_) {
      if (!visitor.promised.contains(reader.number)) continue;
      std::istringstream earlier(visitor.promised[reader.number]);
      std::istringstream last(ends);
      std::ostringstream ranges;
      for (std::uint64_t from = 0, to = 0; earlier >> from >> to && last >> to;) {
        ranges << from << ' ' << to << ' ';
      }
      visitor.promised[reader.number] = ranges.str();
      ask_to_expect(visitor, reader);
      confirm(visitor, reader);
    }
    ++result_.left;
    return true;
  }

  // All that this peer and each other one have promised each other so far must arrive.
  void audit(Member& one) {
    const auto each_pair = [&](const auto& step) {
      for (Member& other : members_) {
        step(one, other);
        if (&other != &one) step(other, one);
      }
    };
    each_pair([](Member& writer, Member& reader) {
      writer.process.write("promise " + std::to_string(reader.number) + '\n');
    });
    each_pair([&](Member& writer, Member& reader) {
      writer.promised[reader.number] =
          reply(writer, "did not match peer " + std::to_string(reader.number), 3 * patience);
    });
    each_pair(&ask_to_expect);
    each_pair([&](Member& writer, Member& reader) { confirm(writer, reader); });
  }

  static void ask_to_expect(Member& writer, Member& reader) {
    reader.process.write("expect " + std::to_string(writer.number) + ' ' +
                         writer.promised[reader.number] + '\n');
  }

  void confirm(Member& writer, Member& reader) {
    reply(reader,
          "never got all of peer " + std::to_string(writer.number) + "'s " +
              writer.promised[reader.number],
          plan_.time_to_arrive);
  }

  std::string reply(Member& member, const std::string& complaint, std::chrono::milliseconds limit) {
    const auto end = Clock::now() + limit;
    do {
      if (const auto line = member.process.read_line(100ms)) return *line;
      check_alive();
    } while (Clock::now() < end);
    fail(member, complaint);
  }

  void check_alive() {
    for (Member& member : members_) {
      if (const auto status = member.process.wait(0ms)) {
        fail(member, "ended with status " + std::to_string(*status));
      }
    }
  }

  std::vector<Figures> measure() {
    std::vector<Figures> all;
    for (Member& resident : members_) {
      resident.process.write("rest " + std::to_string(members_.size()) + '\n');
      Figures& now = all.emplace_back();
      std::istringstream(reply(resident, "still matches a peer that is gone", 3 * patience)) >>
          now.samples >> now.repairs >> now.pool_bytes >> now.heap_bytes >>
          now.shared_memory_writers >> now.backend;
      read_process(resident, now);
      if (!at_first_.empty()) await_closing(resident, now);
    }
    return all;
  }

  void await_closing(const Member& resident, Figures& now) const {
    const Figures& first = at_first_[resident.number];
    const auto end = Clock::now() + plan_.time_to_close;
    while (now.descriptors > first.descriptors || now.shared_files > first.shared_files) {
      if (Clock::now() > end) {
        fail(resident, "went from " + std::to_string(first.descriptors) + " descriptors and " +
                           std::to_string(first.shared_files) + " shared files to " +
                           std::to_string(now.descriptors) + " and " +
                           std::to_string(now.shared_files));
      }
      std::this_thread::sleep_for(20ms);
      read_process(resident, now);
    }
  }

  void check_memory() const {
    const bool warm = plan_.round * (plan_.rounds / 2) >= warm_up;
    for (const Member& resident : members_) {
      const Figures& middle = result_.rounds[plan_.rounds / 2 - 1][resident.number];
      const Figures& last = result_.rounds.back()[resident.number];
      const auto check = [&](const char* what, auto field, std::uint64_t allowance) {
        if (last.*field <= middle.*field + allowance) return;
        fail(resident, std::string("grew its ") + what + " from " + std::to_string(middle.*field) +
                           " to " + std::to_string(last.*field) + " bytes");
      };
      check("heap", &Figures::heap_bytes, heap_allowance * (warm ? 1 : 4));
      if (warm) check("resident memory", &Figures::resident_bytes, resident_allowance);
    }
  }

  void print_round() const {
    const auto column = [&](auto field, std::uint64_t unit) {
      std::string text;
      for (const Figures& figures : result_.rounds.back()) {
        text += ' ' + std::to_string(figures.*field / unit);
      }
      return text;
    };
    std::uint64_t samples = 0;
    for (const Figures& figures : result_.rounds.back()) samples += figures.samples;
    std::puts(
        ("round " + std::to_string(result_.rounds.size()) + ": " + std::to_string(result_.left) +
         " left, " + std::to_string(result_.killed) + " killed, " + std::to_string(samples) +
         " samples; descriptors" + column(&Figures::descriptors, 1) + "; kB of heap" +
         column(&Figures::heap_bytes, 1024) + ", of pools" + column(&Figures::pool_bytes, 1024) +
         ", resident" + column(&Figures::resident_bytes, 1024))
            .c_str());
    std::fflush(stdout);
  }

  const SoakPlan& plan_;
  std::mt19937_64 random_;
  std::list<Member> members_;  // the residents, then the visitors
  std::list<Member> leaving_;
  unsigned started_ = 0;
  unsigned dismissed_ = 0;
  std::vector<Figures> at_first_;
  SoakResult result_;
};

}  // namespace

SoakResult soak(const SoakPlan& plan) { return Soak(plan).run(); }

}  // namespace gannet::testing
