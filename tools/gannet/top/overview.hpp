// A domain's figures at one moment, and the forms in which `gannet top` gives them.
// Names are as the network has them; each form escapes them in its own way.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "engine/report/report.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/describe.hpp"

namespace gannet::tools::top {

using monitoring::DatagramCounts;
using Counts = monitoring::EndpointReading;

template <class Owner>
struct Count {
  const char* name;
  std::uint64_t Owner::* member;
  const char* help;
  bool is_total = true;  // else it may fall
};

inline constexpr std::array<Count<Counts>, 12> endpoint_counts{{
    {"samples", &Counts::samples, "Samples written or received"},
    {"bytes", &Counts::bytes, "Their serialized size"},
    {"lost", &Counts::lost, "Samples that will never reach the reader"},
    {"replaced", &Counts::replaced, "Samples that KEEP_LAST pushed out before they were taken"},
    {"expired", &Counts::expired, "Samples whose lifespan ended before they were taken"},
    {"dropped", &Counts::dropped, "What came malformed or over a limit"},
    {"rejected", &Counts::rejected, "Samples or writes for which there was no room"},
    {"repairs", &Counts::repairs, "Repairs that a writer sent or a reader asked for"},
    {"missed_deadlines", &Counts::missed_deadlines, "Periods of DEADLINE without a sample"},
    {"queued", &Counts::queued, "Samples in the history", false},
    {"pool_used_bytes", &Counts::pool_used, "What samples take of the pool", false},
    {"pool_size_bytes", &Counts::pool_size, "The size to which the pool has grown", false},
}};

inline constexpr std::array<Count<DatagramCounts>, 6> datagram_counts{{
    {"received", &DatagramCounts::received, "Datagrams received"},
    {"malformed", &DatagramCounts::malformed, "Datagrams and announcements that made no sense"},
    {"over_limit", &DatagramCounts::over_limit, "What a limit of the participant refused"},
    {"unauthenticated", &DatagramCounts::unauthenticated, "Datagrams that security refused"},
    {"dropped_by_kernel", &DatagramCounts::dropped_by_kernel, "Datagrams that met a full socket"},
    {"send_failures", &DatagramCounts::send_failures, "Datagrams that could not be sent"},
}};

struct RouteName {
  const char* name;
  const char* short_name;
  std::uint32_t Counts::* matches;
};

inline constexpr std::array<RouteName, 3> route_names{
    {{"shared_memory", "shm", &Counts::by_shared_memory},
     {"udp", "udp", &Counts::by_udp},
     {"dpdk", "dpdk", &Counts::by_dpdk}}};

struct Rates {
  double samples = 0;  // in a second
  double bytes = 0;
};

struct Figures {
  std::optional<Counts> counts;  // none of an endpoint that has never reported
  Counts growth;                 // of the totals, between the last two readings
  std::optional<Rates> rates;    // likewise; none once its reports have stopped
};

struct EndpointRow {
  core::Guid guid;
  bool is_writer = false;
  std::size_t participant = 0;  // in the overview's list
  Figures figures;
};

struct TopicRow {
  std::string name;
  std::vector<EndpointRow> endpoints;  // writers first
  Figures figures;

  bool has_had_trouble() const noexcept;
};

struct PeerRow {
  std::size_t participant = 0;
  std::optional<double> round_trip;  // seconds
  std::optional<double> paced_rate;  // bytes a second
  bool congested = false;
};

struct ParticipantRow {
  core::Guid guid;
  Identity identity;
  bool is_gannet = false;
  bool has_endpoints = false;
  bool reports = false;  // lately
  std::optional<DatagramCounts> datagrams;
  std::vector<PeerRow> peers;
};

struct Overview {
  std::uint32_t domain = 0;
  double time = 0;  // seconds since 1970
  std::vector<ParticipantRow> participants;
  std::vector<TopicRow> topics;  // by name
};

enum class Order { trouble, name, rate, bytes };

// Zero for no limit.
struct Screen {
  std::size_t columns = 0;
  std::size_t lines = 0;
};

std::vector<std::string> table_lines(const Overview& overview, Order order, Screen screen,
                                     const Output& output);
// On one line.
std::string overview_json(const Overview& overview);
// In Prometheus's text format 0.0.4.
std::string overview_metrics(const Overview& overview);

}  // namespace gannet::tools::top
