// Something that a WaitSet can wait for.
#pragma once

#include <functional>
#include <type_traits>

#include "dds/core/Reference.hpp"

namespace dds::core::cond {

class Condition : public Reference {
 public:
  using Reference::Reference;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::condition}; }

  // What `dispatch` calls. It takes this condition, or nothing.
  template <class Functor>
  void handler(Functor functor) {
    if constexpr (std::is_invocable_v<Functor&, Condition&>) {
      set_handler(std::move(functor));
    } else {
      set_handler([call = std::move(functor)](Condition&) mutable { call(); });
    }
  }
  void reset_handler() { set_handler(nullptr); }
  // Calls the handler if the condition is triggered.
  void dispatch();
  bool trigger_value() const;

 private:
  void set_handler(std::function<void(Condition&)> handler);
};

}  // namespace dds::core::cond

namespace gannet::detail {

template <class Functor>
concept Handler =
    std::is_invocable_v<Functor&, dds::core::cond::Condition&> || std::is_invocable_v<Functor&>;

}  // namespace gannet::detail
