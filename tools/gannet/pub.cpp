#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <system_error>

#include "engine/api/durability_service.hpp"
#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/json.hpp"
#include "tools/gannet/recording.hpp"
#include "tools/gannet/type_files.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/representation/data_text.hpp"

namespace gannet::tools {
namespace {

// The writer keeps this many samples of an instance. It pauses for acknowledgments twice as often,
// so that none is replaced before its readers have it.
constexpr std::int32_t pub_depth = 1024;

// The strongest of what the readers request, so that all of them match.
core::Qos qos_to_write(const Survey& survey, const PubOptions& options) {
  core::Qos qos = core::Qos::writer_defaults();
  qos.history.depth = pub_depth;
  qos.autodispose = false;
  qos.durability = options.durability;
  qos.durability_service.history.depth = options.depth;
  std::vector<std::string> partitions;
  for (const KnownEndpoint& endpoint : survey.endpoints) {
    if (endpoint.record.is_writer()) continue;
    const core::Qos& reader = endpoint.record.qos;
    qos.durability = std::max(qos.durability, reader.durability);
    qos.deadline = std::min(qos.deadline, reader.deadline);
    qos.liveliness = std::max(qos.liveliness, reader.liveliness);
    qos.lease = std::min(qos.lease, reader.lease);
    qos.ownership = std::max(qos.ownership, reader.ownership);
    qos.destination_order = std::max(qos.destination_order, reader.destination_order);
    qos.presentation.scope = std::max(qos.presentation.scope, reader.presentation.scope);
    qos.presentation.coherent = qos.presentation.coherent || reader.presentation.coherent;
    qos.presentation.ordered = qos.presentation.ordered || reader.presentation.ordered;
    if (reader.representations.size() == 1) qos.representations = reader.representations;
    if (reader.partitions.empty()) partitions.emplace_back();
    for (const std::string& name : reader.partitions) partitions.push_back(plain_partition(name));
  }
  std::ranges::sort(partitions);
  partitions.erase(std::unique(partitions.begin(), partitions.end()), partitions.end());
  if (partitions.size() == 1 && partitions[0].empty()) partitions.clear();
  qos.partitions = options.partitions.empty() ? partitions : options.partitions;
  return qos;
}

class Publication {
 public:
  Publication(const CommonOptions& common, const PubOptions& options)
      : common_(common), options_(options), files_(options.types), domain_(common) {}

  int run() {
    try {
      if (options_.samples.empty()) {
        publish_input();
      } else {
        publish_arguments();
      }
    } catch (const std::exception&) {
      await_acknowledgments();  // what came before the fault is still delivered
      throw;
    }
    const bool delivered = await_acknowledgments();
    Output output;
    if (common_.json) {
      const Json summary{{"topic", topic_}, {"published", published_}, {"acknowledged", delivered}};
      output.write(json_text(summary) + '\n');
    }
    while (options_.stay && !interrupted()) {
      domain_.wait([] { return false; });
      if (common_.json) output.check_reader();
    }
    return delivered || interrupted() ? 0 : exit_failure;
  }

 private:
  // A writer for one version of the type.
  struct Outlet {
    xtypes::DynamicType type;
    std::string type_name;
    std::shared_ptr<engine::Writer> writer;
  };

  struct Prepared {
    Entry entry;
    std::size_t outlet;
    xtypes::DynamicData data;
  };

  void publish_arguments() {
    std::vector<Prepared> samples;
    for (std::size_t i = 0; i < options_.samples.size() && !interrupted(); ++i) {
      const std::string source = fmt::format("<argument {}>", i + 1);
      EntryReader reader([text = options_.samples[i]]() mutable { return std::exchange(text, {}); },
                         source);
      std::optional<Entry> entry = reader.next();
      if (!entry) throw BadArgument(source + ": expected a JSON object");
      for (; entry; entry = reader.next()) {
        if (auto sample = prepare(std::move(*entry))) samples.push_back(std::move(*sample));
      }
    }
    for (std::uint64_t round = 0; options_.count == 0 || round < options_.count; ++round) {
      for (const Prepared& sample : samples) publish(sample);
      if (interrupted()) return;
    }
  }

  // Nothing at its end, and after an interrupt.
  static std::string read_input() {
    std::string bytes(1 << 16, '\0');
    while (!interrupted()) {
      pollfd input{STDIN_FILENO, POLLIN, 0};
      if (poll(&input, 1, 100) <= 0) continue;
      const ssize_t size = read(STDIN_FILENO, bytes.data(), bytes.size());
      if (size >= 0) return bytes.substr(0, static_cast<std::size_t>(size));
      if (errno != EINTR && errno != EAGAIN)
        throw std::system_error(errno, std::generic_category(), "standard input");
    }
    return {};
  }

  void publish_input() {
    EntryReader reader(read_input, "<stdin>");
    while (std::optional<Entry> entry = reader.next()) {
      if (const auto sample = prepare(std::move(*entry))) publish(*sample);
    }
    if (published_ == 0 && !interrupted()) note("standard input had no samples");
  }

  // Nothing after an interrupt.
  std::optional<Prepared> prepare(Entry entry) {
    if (outlets_.empty()) discover(!files_.empty() || !entry.idl.empty());
    if (interrupted()) return std::nullopt;
    if (!entry.idl.empty() || !outlet_of_writer_.contains(entry.writer)) {
      outlet_of_writer_[entry.writer] = outlet_for(entry);
    }
    const std::size_t outlet = outlet_of_writer_[entry.writer];
    auto data = xtypes::from_json(outlets_[outlet].type, entry.data, entry.source, entry.line);
    return Prepared{std::move(entry), outlet, std::move(data)};
  }

  // The readers decide the QoS, and may be all that knows the type.
  void discover(bool type_known) {
    const auto wanted = [&](const std::string& topic) {
      return names_topic(options_.topic, topic);
    };
    const auto end = Clock::now() + seconds(type_known ? common_.wait : options_.timeout);
    const auto enough = [&](const KnownEndpoint& endpoint) {
      return !type_known || !endpoint.record.is_writer();
    };
    while (!interrupted() && Clock::now() < end &&
           std::ranges::none_of(survey_.endpoints, enough)) {
      domain_.wait([&] { return domain_.changed(); });
      survey_ = domain_.survey(wanted);
    }
    survey_ = domain_.settle({}, wanted);
    topic_ = survey_.endpoints.empty() ? options_.topic : survey_.endpoints[0].record.topic;
    std::erase_if(survey_.endpoints,
                  [&](const auto& other) { return other.record.topic != topic_; });
    std::ranges::partition(survey_.endpoints,
                           [](const auto& other) { return !other.record.is_writer(); });
  }

  std::size_t outlet_for(const Entry& entry) {
    // Peers that match by name need the name that they use.
    std::string name = survey_.endpoints.empty() ? "" : survey_.endpoints[0].record.type_name;
    const auto typed = std::ranges::find_if(
        survey_.endpoints, [](const KnownEndpoint& other) { return other.type != nullptr; });
    xtypes::DynamicType type;
    if (!files_.empty()) {
      type = files_.choose(name.empty() ? entry.type_name : name);
    } else if (!entry.idl.empty()) {
      type = from_idl(entry.idl, entry.type_name,
                      fmt::format("{}:{}: member 'info.idl'", entry.source, entry.line));
    } else if (!outlets_.empty()) {
      return 0;
    } else if (typed != survey_.endpoints.end()) {
      type = typed->type;
    } else {
      throw std::runtime_error(
          name.empty() ? fmt::format("nobody in domain {} uses '{}', so its type is unknown; give "
                                     "it with --idl FILE",
                                     common_.domain, topic_)
                       : fmt::format("no endpoint of '{}' offers a definition of its type '{}'; "
                                     "give it with --idl FILE",
                                     topic_, name));
    }
    const auto known = std::ranges::find(outlets_, type, &Outlet::type);
    if (known != outlets_.end()) return static_cast<std::size_t>(known - outlets_.begin());
    if (name.empty()) name = type.name();
    // ROS 2 would not hear of a topic under the name that it shows.
    if (topic_.starts_with('/') && xtypes::is_ros2_type(*type) && survey_.endpoints.empty()) {
      topic_ = "rt" + topic_;
    }
    outlets_.push_back({type, name, nullptr});
    return outlets_.size() - 1;
  }

  void open(Outlet& outlet) {
    outlet.writer = domain_.create_writer({.topic = topic_,
                                           .type_name = outlet.type_name,
                                           .type = xtypes::make_dynamic_support(outlet.type),
                                           .qos = qos_to_write(survey_, options_)});
    engine::Writer& writer = *outlet.writer;
    const auto matched = [&] {
      return static_cast<std::size_t>(writer.take_matched_status().current);
    };
    const auto end = Clock::now() + seconds(options_.timeout);
    while (!interrupted() && matched() < options_.readers) {
      if (Clock::now() >= end) {
        const std::vector<Mismatch> mismatches = writer.mismatches();
        throw std::runtime_error(fmt::format(
            "{} of {} readers of '{}' matched in {} s{}; --readers 0 publishes regardless",
            matched(), options_.readers, topic_, options_.timeout,
            mismatches.empty() ? "" : " (" + mismatches[0].reason + ')'));
      }
      domain_.wait([&] { return matched() >= options_.readers; });
    }
    // A best-effort reader drops what comes before it has heard of the writer.
    domain_.sleep_until(Clock::now() + std::chrono::milliseconds(200));
  }

  void pace(const Entry& entry) {
    if (published_ == 0) start_ = Clock::now();
    if (options_.rate > 0) {
      domain_.sleep_until(start_ + seconds(static_cast<double>(published_) / options_.rate));
    } else if (options_.original_timing) {
      if (!entry.time) {
        throw std::runtime_error(
            fmt::format("{}:{}: --timing needs 'info.source_timestamp', which "
                        "`gannet spy --json` records",
                        entry.source, entry.line));
      }
      if (published_ == 0) first_time_ = *entry.time;
      if (entry.kind == core::ChangeKind::alive)
        domain_.sleep_until(start_ + (*entry.time - first_time_));
    }
  }

  void publish(const Prepared& sample) {
    Outlet& outlet = outlets_[sample.outlet];
    if (!outlet.writer && !interrupted()) open(outlet);
    pace(sample.entry);
    if (interrupted()) return;
    const core::ChangeKind kind = sample.entry.kind;
    const auto attempt = [&] {
      return kind == core::ChangeKind::alive ? outlet.writer->write(&sample.data, {})
                                             : outlet.writer->end_instance(kind, &sample.data, {});
    };
    Error error = attempt();
    if (error == Error::unknown_instance) {  // the recording began after its last sample
      core::InstanceHandle handle = 0;
      error = outlet.writer->register_instance(&sample.data, handle);
      if (error == Error::none) error = attempt();
    }
    if (error != Error::none) {
      throw std::runtime_error(fmt::format("{}:{}: not published: {}", sample.entry.source,
                                           sample.entry.line, to_string(error)));
    }
    if (++published_ % (pub_depth / 2) == 0 && !await_acknowledgments() && !interrupted()) {
      throw std::runtime_error(fmt::format("stopped after {} samples", published_));
    }
  }

  // The writer may be TRANSIENT only because a reader asks for that.
  bool needs_service() {
    return options_.durability >= core::Durability::transient ||
           std::ranges::any_of(domain_.participant().participants(), [&](const auto& other) {
             return engine::keeps_topic(other, topic_);
           });
  }

  bool await_acknowledgments() {
    const auto end = Clock::now() + seconds(options_.timeout);
    for (const Outlet& outlet : outlets_) {
      while (outlet.writer && !stalled_) {
        const Error error = outlet.writer->wait_for_acknowledgments(std::chrono::milliseconds(100));
        if (error == Error::none || (error == Error::not_kept && !needs_service())) break;
        if (interrupted()) return false;
        stalled_ = Clock::now() >= end;
        if (!stalled_) continue;
        note(error == Error::not_kept
                 ? std::string(to_string(error))
                 : fmt::format("a reader did not acknowledge in {} s", options_.timeout));
      }
    }
    return !stalled_;
  }

  const CommonOptions& common_;
  const PubOptions& options_;
  const TypeFiles files_;
  std::vector<Outlet> outlets_;  // before the domain, which closes their writers
  Domain domain_;
  Survey survey_;  // readers first
  std::string topic_ = options_.topic;
  std::map<std::string, std::size_t> outlet_of_writer_;
  std::uint64_t published_ = 0;
  bool stalled_ = false;
  Clock::time_point start_;
  core::Duration first_time_{};
};

}  // namespace

int run_pub(const CommonOptions& common, const PubOptions& options) {
  return Publication(common, options).run();
}

}  // namespace gannet::tools
