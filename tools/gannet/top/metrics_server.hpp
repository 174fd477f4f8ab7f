// Serves the latest overview to Prometheus, on a thread of its own.
#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "tools/gannet/top/overview.hpp"

struct MHD_Daemon;

namespace gannet::tools::top {

class MetricsServer {
 public:
  // `address` is `PORT`, `HOST:PORT` or `[IPV6]:PORT`. Without a host it is 127.0.0.1.
  explicit MetricsServer(const std::string& address);
  MetricsServer(const MetricsServer&) = delete;
  MetricsServer& operator=(const MetricsServer&) = delete;
  ~MetricsServer();

  // With the port that the system chose, if 0 was given.
  const std::string& url() const noexcept { return url_; }
  void show(std::shared_ptr<const Overview> overview);
  // Null before the first.
  std::shared_ptr<const Overview> shown();

 private:
  std::mutex mutex_;
  std::shared_ptr<const Overview> overview_;
  std::string url_;
  MHD_Daemon* daemon_ = nullptr;
};

}  // namespace gannet::tools::top
