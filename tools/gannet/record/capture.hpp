// The recorder's readers: one for each kind of writer, by type name and QoS. They have no type, so
// that they match at once and nothing is translated, and they hand each change to the spool on
// whichever thread receives it.
//
// `mutex_` guards the taps' counts, the tracks and the news, and is never held in an engine call.
#pragma once

#include <mutex>
#include <unordered_map>

#include "tools/gannet/domain.hpp"
#include "tools/gannet/record/spool.hpp"
#include "tools/gannet/type_files.hpp"

namespace gannet::tools {

class Capture final : private engine::Observer {
 public:
  // All outlive it.
  Capture(Domain& domain, Spool& spool, const TypeFiles& files, const RecordOptions& options);
  ~Capture();

  // The rest is for the main thread.

  bool has_news() const noexcept { return has_news_; }
  // Follows the writers, and counts what the readers have lost.
  void tend();
  // Hands over what has arrived, and closes the readers.
  void stop();
  // Of writers that were made during the recording, what they wrote before they knew of it.
  std::map<std::string, std::uint64_t> unmatched_samples() const;

 private:
  struct Tap {
    core::EndpointRecord kind;
    std::shared_ptr<engine::Reader> reader;  // the main thread's, as are the next three
    std::shared_ptr<engine::Writer> decoy;
    std::uint64_t counted = 0;
    bool refused = false;
    std::uint64_t foreign_gaps = 0;  // in the changes of writers that have another tap
  };

  // A writer may match several taps. Its own is the one that gets all that it offers.
  struct Track {
    Tap* tap = nullptr;
    std::size_t channel = 0;
    core::Qos qos;
    bool keeps_hashes = false;
    bool is_newcomer = false;
    bool heard_by_own = false;
    core::SequenceNumber last = 0;
    std::map<const Tap*, core::SequenceNumber> last_elsewhere;
    std::optional<Clock::time_point> departed;
    std::string refusal;
  };

  struct Arrival {
    core::EndpointRecord writer;
    xtypes::Dialect dialect;
    Tap* tap;
    std::size_t channel;
    Clock::time_point deadline;  // for its type
  };

  struct Peer {
    xtypes::Dialect dialect = xtypes::Dialect::standard;
    bool is_gannet = true;
    std::string host;
  };

  void participant_changed(const core::ParticipantRecord& participant, bool present) override;
  void endpoint_changed(const core::EndpointRecord& endpoint, bool present) override;
  bool wants(const core::EndpointRecord& endpoint);
  Tap& tap_for(const core::EndpointRecord& writer);
  void arrive(const core::EndpointRecord& writer);
  void journal(Tap& tap, const core::Guid& from, const core::ChangeHeader& header,
               const xtypes::Payload& payload) noexcept;
  bool is_next(Track& track, Tap& tap, core::SequenceNumber sequence);

  void open(Tap& tap, const core::Qos& qos);
  void close(Tap& tap);
  void follow_news();
  void follow_services();
  bool declare(const Arrival& arrival, bool must);
  void count_losses(Tap& tap);
  void check_matches(bool ending);
  std::vector<Tap*> all_taps() const;

  Domain& domain_;
  Spool& spool_;
  const TypeFiles& files_;
  const RecordOptions& options_;
  const core::GuidPrefix self_;
  const Clock::time_point started_ = Clock::now();

  std::vector<Arrival> untyped_;
  std::map<std::vector<std::byte>, xtypes::DynamicType> types_;  // by their type information
  Clock::time_point next_check_;
  bool stopped_ = false;

  mutable std::mutex mutex_;
  std::multimap<std::string, std::unique_ptr<Tap>> taps_;  // by topic
  std::unordered_map<core::Guid, Track> tracks_;
  std::map<core::GuidPrefix, Peer> peers_;
  std::multimap<std::string, core::Guid> describers_;  // endpoints that offer a type, by its name
  std::map<std::string, std::uint64_t> unmatched_;
  std::vector<Arrival> arrivals_;
  std::vector<core::Guid> departures_;
  bool has_left_out_service_ = false;
  bool has_told_of_service_ = false;
  std::atomic<bool> has_news_{false};
};

}  // namespace gannet::tools
