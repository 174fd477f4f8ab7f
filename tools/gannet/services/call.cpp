#include <fmt/core.h>

#include <algorithm>

#include "dds/calls/caller.hpp"
#include "dds/calls/failure.hpp"
#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/common/text.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/services/known_services.hpp"
#include "tools/gannet/type_files.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/idl/idl.hpp"
#include "xtypes/idl/ros2_hash.hpp"
#include "xtypes/representation/data_text.hpp"

namespace gannet::tools {
namespace {

// From the .srv file that a type's name leads to, since ROS 2 offers no definitions.
xtypes::DynamicType installed_service_type(const std::string& name, const TypeOptions& options) {
  const std::string in_ros = ros_type_name(name);
  if (in_ros.empty() || in_ros.starts_with('/') || in_ros.find('.') != std::string::npos) return {};
  const auto path =
      xtypes::find_ros2_interface(in_ros.substr(0, in_ros.rfind('_')) + ".srv",
                                  {.include_directories = options.include_directories});
  if (!path) return {};
  return TypeFiles({{*path}, options.include_directories}).find(name);
}

class ServiceCall {
 public:
  ServiceCall(const CommonOptions& common, const CallOptions& options)
      : common_(common), options_(options), files_(options.types), domain_(common) {}

  int run() {
    const std::optional<ServiceParty> server = await_server();
    if (!server) return 0;
    const xtypes::DynamicType request_type = type_of(*server->reader);
    const xtypes::DynamicType reply_type = type_of(*server->writer);
    const xtypes::DynamicData request =
        xtypes::from_json(request_type, options_.request, "<argument>");

    engine::Participant& participant = domain_.participant();
    engine::EndpointSetup writing = setup_for(server->reader->record, request_type);
    engine::EndpointSetup reading = setup_for(server->writer->record, reply_type);
    writing.group = participant.create_publisher({});
    reading.group = participant.create_subscriber({});
    // The pointer owns nothing: the participant outlasts the caller.
    calls::Caller caller({{std::shared_ptr<void>(), &participant},
                          participant.create_writer(writing),
                          participant.create_reader(reading),
                          writing.type,
                          reading.type});
    caller.enable();
    const std::optional<xtypes::DynamicData> reply = exchange(caller, request, reply_type);
    if (!reply) return 0;
    Output().write(printable_lines(xtypes::to_json(*reply, common_.json ? 0 : 2)) + '\n');
    return 0;
  }

 private:
  // Nothing after an interrupt.
  std::optional<ServiceParty> await_server() {
    const auto wanted = [&](const std::string& topic) {
      const std::optional<ServiceNames> names = service_of_topic(topic);
      return names && names->name == options_.service;
    };
    while (!interrupted()) {
      survey_ = domain_.survey(wanted);
      for (const KnownService& service : find_services(survey_)) {
        for (const ServiceParty& server : service.servers) {
          if (!server.reader->type_pending && !server.writer->type_pending) return server;
        }
      }
      if (Clock::now() >= end_) fail_call(Error::no_server);
      domain_.wait([&] { return domain_.changed(); }, end_ - Clock::now());
    }
    return std::nullopt;
  }

  xtypes::DynamicType type_of(const KnownEndpoint& endpoint) const {
    const std::string& name = endpoint.record.type_name;
    xtypes::DynamicType type = files_.find(name);
    if (!type && endpoint.type) type = endpoint.type;
    if (!type) type = installed_service_type(name, options_.types);
    if (type) return type;
    throw std::runtime_error(fmt::format(
        "the server of '{}' offers no definition of its type '{}'; give it with --idl FILE",
        options_.service, name));
  }

  static engine::EndpointSetup setup_for(const core::EndpointRecord& other,
                                         const xtypes::DynamicType& type) {
    core::Qos qos{.reliability = core::Reliability::reliable};
    qos.history.kind = core::HistoryKind::keep_all;
    qos.max_blocking_time = {};
    qos.autodispose = false;
    if (!other.is_writer() && other.qos.representations.size() == 1) {
      qos.representations = other.qos.representations;
    }
    for (const std::string& name : other.qos.partitions) {
      qos.partitions.push_back(plain_partition(name));
    }
    // ROS 2 warns of an endpoint without it.
    if (const std::string hash = xtypes::ros2_type_hash(*type); !hash.empty()) {
      const std::string pair = "typehash=" + hash + ';';
      qos.user_data.assign(pair.begin(), pair.end());
    }
    return {.topic = other.topic,
            .type_name = other.type_name,
            .type = xtypes::make_dynamic_support(type),
            .qos = qos};
  }

  std::optional<xtypes::DynamicData> exchange(calls::Caller& caller,
                                              const xtypes::DynamicData& request,
                                              const xtypes::DynamicType& reply_type) {
    calls::Message message;
    calls::Call* call = nullptr;
    bool sent = false;
    Error error = caller.serialize(&request, message);
    if (error == Error::none) error = caller.start(message, end_ - Clock::now(), call, sent);
    caller.discard(message);
    if (error != Error::none) fail_call(error);
    const auto release = [&](calls::Call* held) { caller.release(*held); };
    const std::unique_ptr<calls::Call, decltype(release)> guard(call, release);

    while (!caller.has_ended(*call)) {
      if (interrupted()) return std::nullopt;
      domain_.sleep_until(Clock::now() + std::chrono::milliseconds(1));
    }
    if (call->error == Error::handler_failed) {
      fail_call(call->error, calls::failure_text(call->reply.sample().payload.body));
    }
    if (call->error != Error::none) fail_call(call->error);
    xtypes::DynamicData reply;
    const xtypes::DecodeResult result =
        xtypes::decode(reply_type, call->reply.sample().payload, reply);
    if (!result) fail_call(Error::bad_sample, result.message());
    return reply;
  }

  [[noreturn]] void fail_call(Error error, std::string_view detail = {}) const {
    std::string text = fmt::format("'{}': {}", options_.service, to_string(error));
    if (!detail.empty()) text.append(": ").append(detail);
    if (error == Error::no_server || error == Error::timeout) {
      text += fmt::format(" in {} s; `gannet doctor {}` may say why", options_.timeout,
                          options_.service);
    }
    throw std::runtime_error(text);
  }

  const CommonOptions& common_;
  const CallOptions& options_;
  const TypeFiles files_;
  Domain domain_;
  const Clock::time_point end_ = Clock::now() + seconds(options_.timeout);
  Survey survey_;
};

}  // namespace

int run_call(const CommonOptions& common, const CallOptions& options) {
  return ServiceCall(common, options).run();
}

}  // namespace gannet::tools
