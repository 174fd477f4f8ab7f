#include "tools/gannet/top/metrics_server.hpp"

#include <fmt/core.h>
#include <microhttpd.h>
#include <netdb.h>

#include <charconv>
#include <cstring>
#include <system_error>

#include "tools/gannet/commands.hpp"

namespace gannet::tools::top {
namespace {

// These bound what clients can make it hold.
constexpr unsigned most_connections = 32;
constexpr unsigned idle_seconds = 10;

struct HostAndPort {
  std::string host;
  std::uint16_t port = 0;
};

HostAndPort split_address(const std::string& address) {
  const std::size_t colon = address.rfind(':');
  HostAndPort parts{colon != std::string::npos ? address.substr(0, colon) : ""};
  const char* const end = address.data() + address.size();
  const auto read = std::from_chars(address.data() + (colon + 1), end, parts.port);
  const bool bracketed = parts.host.starts_with('[') && parts.host.ends_with(']');
  if (read.ec != std::errc{} || read.ptr != end ||
      (!bracketed && parts.host.find(':') != std::string::npos)) {
    throw BadArgument("--prometheus: expected PORT, HOST:PORT or [IPV6]:PORT, not '" + address +
                      "'");
  }
  if (bracketed) parts.host = parts.host.substr(1, parts.host.size() - 2);
  if (parts.host.empty()) parts.host = "127.0.0.1";
  return parts;
}

MHD_Result respond(MHD_Connection* connection, unsigned status, std::string body) {
  MHD_Response* const response =
      MHD_create_response_from_buffer(body.size(), body.data(), MHD_RESPMEM_MUST_COPY);
  if (response == nullptr) return MHD_NO;
  MHD_add_response_header(response, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
  MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
  if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
    MHD_add_response_header(response, "Allow", "GET, HEAD");
  const MHD_Result queued = MHD_queue_response(connection, status, response);
  MHD_destroy_response(response);
  return queued;
}

MHD_Result answer_request(void* server, MHD_Connection* connection, const char* path,
                          const char* method, const char* /*version*/, const char* /*upload*/,
                          std::size_t* /*upload_size*/, void** /*state*/) noexcept try {
  if (std::strcmp(method, "GET") != 0 && std::strcmp(method, "HEAD") != 0)
    return respond(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "Only GET and HEAD.\n");
  if (std::strcmp(path, "/metrics") != 0)
    return respond(connection, MHD_HTTP_NOT_FOUND, "The figures are at /metrics.\n");
  const auto overview = static_cast<MetricsServer*>(server)->shown();
  return respond(connection, MHD_HTTP_OK, overview ? overview_metrics(*overview) : "");
} catch (const std::bad_alloc&) {
  return MHD_NO;
}

}  // namespace

MetricsServer::MetricsServer(const std::string& address) {
  const auto [host, port] = split_address(address);
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found))
    throw BadArgument(fmt::format("--prometheus: {}: {}", host, gai_strerror(error)));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> kept(found, freeaddrinfo);

  const unsigned flags =
      MHD_USE_AUTO_INTERNAL_THREAD | (found->ai_family == AF_INET6 ? MHD_USE_IPv6 : MHD_NO_FLAG);
  daemon_ =
      MHD_start_daemon(flags, port, nullptr, nullptr, answer_request, this, MHD_OPTION_SOCK_ADDR,
                       found->ai_addr, MHD_OPTION_CONNECTION_LIMIT, most_connections,
                       MHD_OPTION_CONNECTION_TIMEOUT, idle_seconds, MHD_OPTION_END);
  if (daemon_ == nullptr)
    throw std::system_error(errno, std::generic_category(), "listening on " + address);
  const bool is_v6 = host.find(':') != std::string::npos;
  url_ = fmt::format("http://{}:{}/metrics", is_v6 ? '[' + host + ']' : host,
                     MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_BIND_PORT)->port);
}

MetricsServer::~MetricsServer() { MHD_stop_daemon(daemon_); }

void MetricsServer::show(std::shared_ptr<const Overview> overview) {
  const std::scoped_lock lock(mutex_);
  overview_.swap(overview);
}

std::shared_ptr<const Overview> MetricsServer::shown() {
  const std::scoped_lock lock(mutex_);
  return overview_;
}

}  // namespace gannet::tools::top
