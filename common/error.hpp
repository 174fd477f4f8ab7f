// The errors that data-path calls return as values.
#pragma once

#include <cstdint>
#include <string_view>

namespace gannet {

// Why a `try_` call failed.
enum class Error : std::uint8_t {
  none,
  timeout,           // max_blocking_time passed with the history still full
  out_of_resources,  // a resource limit, a pool's limit, or the host's memory
  bad_sample,        // it breaks its type, as by exceeding a bound, or is too large
  unknown_instance,  // the handle or key names no instance, or they disagree
  bad_parameter,
  precondition_not_met,
  not_enabled,
  closed,
  not_kept,        // a timeout: no durability service has acknowledged the samples
  no_server,       // a timeout: the call was not sent, since no server was found
  server_died,     // it went, or its lease ended, while it had the call
  handler_failed,  // the server's handler threw, or left the request unanswered
};

// The cause in words.
std::string_view to_string(Error error) noexcept;

}  // namespace gannet
