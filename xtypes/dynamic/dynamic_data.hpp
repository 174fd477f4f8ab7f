// A sample of a type that a program meets at run time (XTypes 7.5.2.11).
#pragma once

#include <concepts>
#include <limits>
#include <type_traits>

#include "xtypes/dynamic/dynamic_type.hpp"

namespace gannet::xtypes {

struct Node;

// A value does not fit its type, or names something that the type lacks. The text says where.
class DataError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The id of a union's discriminator. Its name is `discriminator`, or `_d` if a case has that name.
inline constexpr std::uint32_t discriminator_id = 0;

// Picks a value inside a DynamicData, for the length of one call.
// - Text is a path: `pose.position.x`, `ranges[3]`, `grid[1][2]`, `limits['speed']`, `flags.ARMED`.
// - A number is a member's id, an index into a collection, or the position of a bitmask's flag.
// - Nothing is the value itself.
struct Selector {
  Selector() = default;
  Selector(const char* text) : path(text) {}
  Selector(std::string_view text) : path(text) {}
  Selector(const std::string& text) : path(text) {}
  template <std::integral Integer>
  Selector(Integer id) : number(static_cast<std::uint64_t>(id)) {}

  std::string_view path;                // empty unless it was made from text
  std::optional<std::uint64_t> number;  // set if it was made from one
};

// Always holds a value that its type allows; a call that fails throws DataError and changes
// nothing. Copies are deep.
class DynamicData {
 public:
  // Has no type until it is assigned or decoded into.
  DynamicData() = default;
  // Every member at its default.
  explicit DynamicData(DynamicType type);
  DynamicData(const DynamicData& other);
  DynamicData(DynamicData&& other) noexcept;
  // A loan keeps its type, and assigns to the value it stands for.
  DynamicData& operator=(const DynamicData& other);
  DynamicData& operator=(DynamicData&& other);  // NOLINT(performance-noexcept-move-constructor)
  ~DynamicData() = default;

  // False while it has none.
  const DynamicType& type() const noexcept { return type_; }

  // T is an arithmetic type, std::string (UTF-8, also for a wstring and for an enum's literal),
  // std::u16string or DynamicData. A number converts to any type that holds its value.
  template <class T>
  T get(const Selector& selector = {}) const {
    if constexpr (std::is_arithmetic_v<T>) {
      return static_cast<T>(get_number(selector, range_of<T>()));
    } else {
      T value;
      get_into(selector, value);
      return value;
    }
  }

  // Setting a value also makes the optional members on its path present, selects the union cases,
  // adds the map keys, and appends to a sequence when the index is its length.
  template <class T>
    requires std::is_arithmetic_v<T>
  DynamicData& set(const Selector& selector, T value) {
    return set_number(selector, widen(value));
  }
  DynamicData& set(const Selector& selector, std::string_view text);
  DynamicData& set(const Selector& selector, std::u16string_view text);
  DynamicData& set(const Selector& selector, const DynamicData& value);

  // A whole sequence or array of numbers or strings.
  template <class T>
  std::vector<T> get_values(const Selector& selector = {}) const {
    const DynamicData collection = view(selector);
    std::vector<T> values(collection.size());
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = collection.get<T>(i);
    return values;
  }
  // Replaces such a sequence or array.
  template <class T>
  DynamicData& set_values(const Selector& selector, const std::vector<T>& values) {
    DynamicData collection(type_at(selector));
    collection.resize({}, values.size());
    for (std::size_t i = 0; i < values.size(); ++i) collection.set(i, values[i]);
    return set(selector, collection);
  }

  // Stands for a structure, union, string or collection inside this one, without a copy. Until the
  // loan is destroyed this one can only be read.
  DynamicData loan(const Selector& selector);

  // False for an absent optional member, a case that is not selected, an index past the end and a
  // key that is not in the map.
  bool has(const Selector& selector) const;
  // The type of the selected value.
  DynamicType type_at(const Selector& selector) const;
  // The elements of a collection, the present members of a structure, the set flags of a bitmask;
  // 2 for a union with a selected case; otherwise 1.
  std::size_t size(const Selector& selector = {}) const;
  // The name of the `index`th of those: a member's, a flag's or a map's key as text.
  std::string name_at(std::size_t index) const;
  // Its number as a selector: a member's id, a flag's position or an element's index.
  std::uint32_t id_at(std::size_t index) const;
  // New elements of the sequence take their default.
  DynamicData& resize(const Selector& selector, std::size_t size);

  // Removes an optional member or an element of a sequence or map; resets anything else.
  DynamicData& clear(const Selector& selector = {});
  // Gives all but the key members their defaults.
  DynamicData& clear_nonkey_values();

  bool operator==(const DynamicData& other) const;

  // The names that these have in Connext's API.
  template <class T>
  T value(const Selector& selector) const {
    return get<T>(selector);
  }
  template <class T>
  DynamicData& value(const Selector& selector, const T& given) {
    return set(selector, given);
  }
  // As `has`.
  bool member_exists(const Selector& selector) const { return has(selector); }
  // As `size`.
  std::size_t member_count() const { return size(); }
  // As `loan`.
  DynamicData loan_value(const Selector& selector) { return loan(selector); }
  // Lets `loan.get().value(...)` compile.
  DynamicData& get() noexcept { return *this; }

  // The storage, for codecs. Between `begin_filling` and `end_filling` the data has no type.
  const Node& node() const;
  // For a codec that is about to overwrite it.
  Node& begin_filling();
  // For a codec that has left a whole value of that type.
  void end_filling(const DynamicType& type);

 private:
  struct NumberRange {
    long double lowest;
    long double highest;
    bool integral;
  };

  // A long double holds every 64-bit integer on both x86-64 and AArch64.
  template <class T>
  static long double widen(T value) {
    if constexpr (std::is_same_v<T, char>) return static_cast<unsigned char>(value);
    return static_cast<long double>(value);
  }
  template <class T>
  static constexpr NumberRange range_of() {
    if constexpr (std::is_same_v<T, char>) return {0, 255, true};
    return {static_cast<long double>(std::numeric_limits<T>::lowest()),
            static_cast<long double>(std::numeric_limits<T>::max()), std::is_integral_v<T>};
  }

  long double get_number(const Selector& selector, const NumberRange& range) const;
  void get_into(const Selector& selector, std::string& value) const;
  void get_into(const Selector& selector, std::u16string& value) const;
  void get_into(const Selector& selector, DynamicData& value) const;
  DynamicData& set_number(const Selector& selector, long double value);
  DynamicData view(const Selector& selector) const;
  Node& writable();

  DynamicType type_;
  // A loan's deleter holds its lender's pointer, so a use count above 1 means a loan is out.
  std::shared_ptr<Node> node_;
  bool is_loan_ = false;
};

}  // namespace gannet::xtypes
