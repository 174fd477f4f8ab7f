// What a generated source file needs.
#pragma once

#include "xtypes/cdr/members.hpp"
#include "xtypes/support/print.hpp"

namespace gannet::xtypes {

class TypeLibrary;
using GeneratedModel = std::shared_ptr<const TypeLibrary>;

// A generated type with its C++ type erased.
struct SampleFunctions {
  void* (*create)();
  void (*destroy)(void*) noexcept;
  std::size_t (*size)(cdr::Nesting&, const void*) noexcept;
  bool (*write)(cdr::Writer&, const void*) noexcept;
  bool (*read)(cdr::Reader&, void*);
  bool (*check)(cdr::Reader&) noexcept;
  void (*reset)(void*);
  // Null without a key.
  bool (*write_key)(cdr::Writer&, const void*) noexcept = nullptr;
  bool (*read_key)(cdr::Reader&, void*) = nullptr;
};

template <class C>
struct Erased {
  using T = typename C::Value;

  static void* create() { return new T(); }
  static void destroy(void* sample) noexcept { delete static_cast<T*>(sample); }
  static std::size_t size(cdr::Nesting& nesting, const void* sample) noexcept {
    return C::size(nesting, *static_cast<const T*>(sample));
  }
  static bool write(cdr::Writer& out, const void* sample) noexcept {
    return C::write(out, *static_cast<const T*>(sample));
  }
  static bool read(cdr::Reader& in, void* sample) { return C::read(in, *static_cast<T*>(sample)); }
  static void reset(void* sample) { C::reset(*static_cast<T*>(sample)); }
};

template <class T, class C = Erased<cdr::Codec<T>>>
inline constexpr SampleFunctions keyless_functions{
    C::create, C::destroy, C::size, C::write, C::read, cdr::Codec<T>::check, C::reset};

template <class T, class C = Erased<cdr::Codec<T>>, class K = Erased<cdr::KeyCodec<T, T>>>
inline constexpr SampleFunctions keyed_functions{C::create, C::destroy, C::size,
                                                 C::write,  C::read,    cdr::Codec<T>::check,
                                                 C::reset,  K::write,   K::read};

// The results live for ever, so that static writers and readers may use them to the last.
const GeneratedModel& load_generated_model(std::string_view archive);
const TypeSupport& make_generated_support(const GeneratedModel& model, std::string_view name,
                                          const SampleFunctions& functions);

}  // namespace gannet::xtypes
