// The codecs of an @external member that is the standard's external<T>, which copies share and
// which may be empty (XTypes 7.5.1.2.3.3). `Holder` is that class.
#pragma once

#include <memory>

#include "xtypes/cdr/members.hpp"

namespace gannet::xtypes::cdr {

// Each value that it reads is a new one, since a copy may share the old.
template <class C, template <class> class Holder>
struct Shared : Wrapper<C, Holder<typename C::Value>> {
  using Value = Holder<typename C::Value>;

  static bool write(Writer& out, const Value& value) noexcept {
    return value && C::write(out, *value);
  }
  static bool read(Reader& in, Value& value) {
    return in.afford(1, sizeof(typename C::Value)) && C::read(in, renew(value));
  }
  static bool check(Reader& in) noexcept { return Boxed<C>::check(in); }
  static std::size_t size(Nesting& nesting, const Value& value) noexcept {
    return value ? C::size(nesting, *value) : 0;
  }
  static void reset(Value& value) { C::reset(renew(value)); }

 private:
  static typename C::Value& renew(Value& value) {
    return *(value = std::make_shared<typename C::Value>());
  }
};

// For a recursive type, whose default may have no end.
template <class C, template <class> class Holder>
struct SharedOrEmpty : Shared<C, Holder> {
  static void reset(Holder<typename C::Value>& value) { value = {}; }
};

// An optional one is absent when it is empty.
template <class C, template <class> class Holder>
struct SharedOptional : SharedOrEmpty<C, Holder> {
  static constexpr bool optional = true;
};

}  // namespace gannet::xtypes::cdr
