#include "tests/interop/peers/script.hpp"

#include <poll.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <map>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace gannet::interop {
namespace {

void say(const std::string& name, const std::string& event) {
  std::printf("%s %s\n", name.c_str(), event.c_str());
  std::fflush(stdout);
}

Settings read_settings(bool writer, std::istream& words) {
  static const std::map<std::string, std::string Settings::*> texts{
      {"topic", &Settings::topic}, {"type", &Settings::type}, {"partition", &Settings::partition}};
  static const std::map<std::string, int Settings::*> numbers{
      {"reliable", &Settings::reliable}, {"durable", &Settings::durable},
      {"depth", &Settings::depth},       {"deadline", &Settings::deadline},
      {"lease", &Settings::lease},       {"liveliness", &Settings::liveliness},
      {"strength", &Settings::strength}, {"budget", &Settings::budget},
      {"built", &Settings::built}};
  Settings settings{.writer = writer};
  for (std::string word; words >> word;) {
    const std::string name = word.substr(0, word.find('='));
    const std::string value = word.substr(word.find('=') + 1);
    if (texts.contains(name)) {
      settings.*texts.at(name) = value;
    } else if (numbers.contains(name)) {
      settings.*numbers.at(name) = std::stoi(value);
    } else {
      throw std::invalid_argument("no setting is named " + name);
    }
  }
  return settings;
}

class Script {
 public:
  explicit Script(std::unique_ptr<Participant> participant)
      : participant_(std::move(participant)) {}

  void execute(const std::string& line) {
    static const std::map<std::string, Action> actions{
        {"write", Action::write}, {"dispose", Action::dispose}, {"unregister", Action::unregister}};
    std::istringstream words(line);
    std::string verb;
    std::string name;
    words >> verb >> name;
    if (verb == "writer" || verb == "reader") {
      const Settings settings = read_settings(verb == "writer", words);
      entries_[name] = {participant_->create(settings), settings.writer};
    } else if (verb == "delete") {
      entries_.erase(name);
      say(name, "deleted");
    } else if (verb == "assert") {
      entries_.at(name).endpoint->assert_liveliness();
    } else {
      int key = 0;
      std::size_t size = 0;
      words >> key >> size;
      Walker walker(key, ++serial_, size);
      entries_.at(name).endpoint->act(actions.at(verb), walker);
      if (verb == "write") say(name, "wrote " + walker.printed());
    }
  }

  void report() {
    for (auto& [name, entry] : entries_) report(name, entry);
  }

 private:
  struct Entry {
    std::unique_ptr<Endpoint> endpoint;
    bool writer = false;
    Status status;
    std::map<std::string, std::pair<std::string, InstanceState>> instances;  // key and state
  };

  static void report(const std::string& name, Entry& entry) {
    const Status now = entry.endpoint->status();
    const Status old = std::exchange(entry.status, now);
    if (now.matched != old.matched) say(name, "matched " + std::to_string(now.matched));
    if (now.alive != old.alive) say(name, "alive " + std::to_string(now.alive));
    if (now.incompatible_policy != old.incompatible_policy) {
      say(name, "incompatible " + std::to_string(now.incompatible_policy));
    }
    if (now.deadlines_missed != old.deadlines_missed) say(name, "late");
    if (now.inconsistent != old.inconsistent) say(name, "inconsistent");
    if (entry.writer) return;
    entry.endpoint->take([&](const Taken& taken) {
      auto& [key, state] = entry.instances[taken.instance];
      if (!taken.fields.empty()) {
        say(name, "sample " + taken.fields);
        key = taken.fields.substr(0, taken.fields.find(' '));
      }
      if (std::exchange(state, taken.state) == taken.state) return;
      if (state == InstanceState::disposed) say(name, "disposed " + key);
      if (state == InstanceState::abandoned) say(name, "abandoned " + key);
    });
  }

  std::unique_ptr<Participant> participant_;
  std::map<std::string, Entry> entries_;
  std::uint32_t serial_ = 0;
};

}  // namespace

std::uint64_t Walker::next() {
  state_ = state_ * 6364136223846793005U + 1442695040888963407U;
  return state_ ^ state_ >> 32;
}

void Walker::print(const std::string& field) { printed_ += (printed_.empty() ? "" : " ") + field; }

void Walker::key(std::string& value) {
  const std::string padding = "longer-than-a-key-hash-";
  if (filling_) value = padding + std::to_string(key_);
  print(value.starts_with(padding) ? value.substr(padding.size()) : "'" + value + "'");
}

void Walker::text(std::string& value) {
  if (filling_) {
    const std::size_t size = next() % 10;
    value = std::to_string(next()).substr(0, size);
  }
  print("'" + value + "'");
}

void Walker::octets(std::span<std::uint8_t> bytes) {
  if (filling_) {
    const std::uint64_t step = next() | 1;
    std::uint64_t value = step;
    for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>((value += step) >> 56);
  }
  const std::string_view view(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  print("size=" + std::to_string(bytes.size()));
  print(std::to_string(std::hash<std::string_view>{}(view)));
}

std::size_t Walker::length(std::size_t actual) { return filling_ ? next() % 4 : actual; }

void Walker::extra(std::int32_t& value) {
  if (filling_) value = 7;
  print("+ " + std::to_string(value));
}

int run_script(int argc, char** argv, std::unique_ptr<Participant> (*join)(int lease)) try {
  Script script(join(argc > 1 ? std::stoi(argv[1]) : 10'000));
  std::string input;
  for (;;) {
    pollfd commands{STDIN_FILENO, POLLIN, 0};
    if (poll(&commands, 1, 3) > 0) {
      std::array<char, 4096> buffer{};
      const ssize_t size = read(STDIN_FILENO, buffer.data(), buffer.size());
      if (size <= 0) return 0;
      input.append(buffer.data(), static_cast<std::size_t>(size));
    }
    for (std::size_t end = 0; (end = input.find('\n')) != std::string::npos;) {
      script.execute(input.substr(0, end));
      input.erase(0, end + 1);
    }
    script.report();
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s: %s\n", argv[0], error.what());
  return 1;
}

}  // namespace gannet::interop
