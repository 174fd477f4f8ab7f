#include "common/error.hpp"

namespace gannet {

std::string_view to_string(Error error) noexcept {
  switch (error) {
    case Error::none:
      return "no error";
    case Error::timeout:
      return "timed out";
    case Error::out_of_resources:
      return "a resource limit was reached, or memory ran out";
    case Error::bad_sample:
      return "the sample breaks a bound of its type, or is too large";
    case Error::unknown_instance:
      return "the handle or key names no instance of this endpoint";
    case Error::bad_parameter:
      return "a parameter is not valid";
    case Error::precondition_not_met:
      return "the call is not allowed in this state";
    case Error::not_enabled:
      return "the entity is not enabled";
    case Error::closed:
      return "the entity is closed";
    case Error::not_kept:
      return "timed out before a durability service had the samples; TRANSIENT and PERSISTENT "
             "writers need `gannet keep`";
    case Error::no_server:
      return "no server was found";
    case Error::server_died:
      return "the server died before it replied";
    case Error::handler_failed:
      return "the server's handler failed";
  }
  return "unknown error";
}

}  // namespace gannet
