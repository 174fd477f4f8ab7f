// What the peer programs share: each vendor's implements `Participant`, and calls `run_script`.
//
// A peer reads commands from its input, and leaves the domain when that ends:
//   writer|reader NAME [SETTING=VALUE]...    see Settings
//   write|dispose|unregister NAME KEY [SIZE]
//   assert|delete NAME
// It prints events:
//   NAME wrote FIELDS       NAME sample FIELDS      NAME disposed|abandoned KEY
//   NAME matched COUNT      NAME alive COUNT        NAME incompatible POLICY-ID
//   NAME late               NAME inconsistent       NAME deleted
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <type_traits>

namespace gannet::interop {

// Visits a sample's fields and prints them. For a sample to be written, it first gives each a
// value. The key comes first.
class Walker {
 public:
  Walker() = default;
  Walker(int key, std::uint32_t serial, std::size_t size)
      : filling_(true), key_(key), serial_(serial), size_(size), state_(serial) {}

  bool filling() const { return filling_; }
  std::uint32_t serial() const { return serial_; }
  // Of the sample's one large sequence.
  std::size_t size() const { return size_; }
  const std::string& printed() const { return printed_; }

  template <class Number>
  void key(Number& value) {
    if (filling_) value = static_cast<Number>(key_);
    print(std::to_string(value));
  }
  void key(std::string& value);

  template <class Number>
  void number(Number& value) {
    if constexpr (std::is_enum_v<Number>) {
      if (filling_) value = static_cast<Number>(next() % 3);
      print(std::to_string(static_cast<int>(value)));
    } else if constexpr (std::is_floating_point_v<Number>) {
      if (filling_) value = static_cast<Number>(static_cast<std::int16_t>(next())) / 8;
      print(std::to_string(value));
    } else {
      if (filling_) value = static_cast<Number>(std::is_same_v<Number, bool> ? next() & 1 : next());
      print(std::to_string(value));
    }
  }
  void text(std::string& value);
  // Prints their number and a hash.
  void octets(std::span<std::uint8_t> bytes);
  // The length that a small sequence should have.
  std::size_t length(std::size_t actual);
  // Goes last in the sample's line, behind " + ".
  void extra(std::int32_t& value);

 private:
  std::uint64_t next();
  void print(const std::string& field);

  bool filling_ = false;
  int key_ = 0;
  std::uint32_t serial_ = 0;
  std::size_t size_ = 0;
  std::uint64_t state_ = 0;
  std::string printed_;
};

struct Settings {
  bool writer = false;
  std::string topic = "interop";
  std::string type = "Sample";
  std::string partition;
  int reliable = 1;
  int durable = 0;
  int depth = 0;     // 0 keeps all
  int deadline = 0;  // milliseconds, and 0 for none, as is the lease
  int lease = 0;
  int liveliness = 0;  // automatic, by participant, by topic
  int strength = 0;    // ownership is exclusive unless it is 0
  int budget = 0;      // LATENCY_BUDGET, in milliseconds
  int built = 0;       // Gannet's writer uses a builder
};

enum class Action { write, dispose, unregister };
enum class InstanceState { alive, disposed, abandoned };

struct Taken {
  std::string instance;  // its handle's bytes
  InstanceState state;
  std::string fields;  // empty if the sample is not valid
};

struct Status {
  int matched = 0;
  int alive = 0;
  int incompatible_policy = 0;
  int deadlines_missed = 0;
  int inconsistent = 0;
};

// Every function throws if the vendor's call fails.
class Endpoint {
 public:
  virtual ~Endpoint() = default;

  virtual Status status() = 0;
  virtual void act(Action action, Walker& walker) = 0;
  virtual void assert_liveliness() = 0;
  virtual void take(const std::function<void(const Taken&)>& each) = 0;
};

class Participant {
 public:
  virtual ~Participant() = default;
  virtual std::unique_ptr<Endpoint> create(const Settings& settings) = 0;
};

// The program's one optional argument is the participant's lease in milliseconds.
int run_script(int argc, char** argv, std::unique_ptr<Participant> (*join)(int lease));

template <class Handle>
std::string handle_bytes(const Handle& handle) {
  return {reinterpret_cast<const char*>(&handle), sizeof(handle)};
}

}  // namespace gannet::interop
