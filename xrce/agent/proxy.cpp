#include "xrce/agent/proxy.hpp"

#include <system_error>

#include "xrce/agent/discovered.hpp"

namespace gannet::xrce {
namespace {

constexpr int probes_before_expiry = 3;
constexpr std::chrono::seconds longest_probe_wait{1};
// eProsima's client answers a probe without a submessage header, so the first byte of this request
// id is read as a submessage id. It must be one that does not exist.
constexpr std::uint16_t probe_request = 0xff00;
constexpr int max_complaints = 32;

core::Timestamp wall_clock() { return std::chrono::system_clock::now(); }

}  // namespace

Info agent_info(const GetInfo& get, Dialect dialect, const Locators& locators) {
  Info info{get.request};
  const bool configuration = (get.mask & GetInfo::configuration) != 0;
  if (configuration)
    info.configuration = {.kind = ObjectKind::agent, .content = AgentRepresentation{}};
  if ((get.mask & GetInfo::activity) != 0) {
    info.activity = Activity{.availability = 1};
    // eProsima's ping stops reading before the locators, and would take them for submessages.
    if (configuration || dialect == Dialect::standard) info.activity->locators = locators;
  }
  return info;
}

Proxy::Proxy(const Commons& commons, const SessionSetup& setup, const Address& address)
    : runtime_(commons.runtime),
      session_(commons.runtime, *this, setup, address),
      objects_(commons, setup.key),
      started_(wall_clock()) {}

void Proxy::restart(const SessionSetup& setup) {
  session_.reset(setup);
  started_ = wall_clock();
  complaints_ = 0;
  // eProsima's agent lets reads run on, and its clients may count on that.
  if (setup.dialect == Dialect::eprosima) return runtime_.wake_at(runtime_.now);
  for (Subscription* subscription : objects_.subscriptions()) subscription->stop();
}

void Proxy::heard() noexcept {
  const core::Duration timeout = session_.setup().timeout;
  probes_ = 0;
  silence_check_ = timeout == core::Duration::zero() ? core::never : runtime_.now + timeout;
  runtime_.wake_at(silence_check_);
}

void Proxy::receive(const Message& message) {
  session_.receive(message);
  settle();
}

void Proxy::advance() {
  session_.advance();
  settle();
  check_silence();
  deliver();
}

void Proxy::settle() {
  if (std::exchange(reset_requested_, false)) restart(session_.setup());
}

void Proxy::check_silence() {
  if (runtime_.now >= silence_check_) {
    if (probes_++ == probes_before_expiry) {
      end_ = "expired";
      return;
    }
    session_.send(no_stream, GetInfo{{probe_request, ObjectId::client}, GetInfo::activity});
    silence_check_ =
        runtime_.now + std::min<core::Duration>(session_.setup().timeout, longest_probe_wait);
  }
  runtime_.wake_at(silence_check_);
}

void Proxy::deliver() {
  for (Subscription* subscription : objects_.subscriptions()) subscription->deliver();
}

Session::Outcome Proxy::handle(const Submessage& submessage, Session::Origin& origin) {
  const StreamId reply_stream = origin.stream == no_stream   ? no_stream
                                : is_reliable(origin.stream) ? reliable_stream
                                                             : best_effort_stream;
  switch (submessage.id) {
    case SubmessageId::write_data:
      return write(submessage, origin, reply_stream);
    case SubmessageId::delete_object:
      return remove(submessage, reply_stream);
    case SubmessageId::reset:
      reset_requested_ = true;
      return Session::Outcome::stop;
    case SubmessageId::create:
      create(submessage, reply_stream);
      break;
    case SubmessageId::read_data:
      read(submessage, reply_stream);
      break;
    case SubmessageId::get_info:
      inform(submessage, reply_stream);
      break;
    case SubmessageId::timestamp:
      tell_time(submessage);
      break;
    default:
      break;
  }
  return Session::Outcome::done;
}

Status Proxy::attempt(std::string_view verb, ObjectId object, core::FunctionRef<Status()> action) {
  const auto complain = [&](Status status, const std::exception& error) {
    const bool often = complaints_ == max_complaints;
    complaints_ += often ? 0 : 1;
    core::log(often ? LogLevel::debug : LogLevel::warning,
              client_name(session_.setup().key) + ": cannot " + std::string(verb) + " " +
                  object_name(object) + " (" + std::string(to_string(status)) +
                  "): " + error.what());
    return status;
  };
  try {
    return action();
  } catch (const Refusal& refusal) {
    return complain(refusal.status(), refusal);
  } catch (const xtypes::TypeError& error) {
    return complain(Status::invalid_data, error);
  } catch (const std::system_error& error) {
    return complain(Status::resources, error);
  } catch (const std::bad_alloc& error) {
    return complain(Status::resources, error);
  } catch (const std::exception& error) {
    return complain(Status::dds_error, error);
  }
}

void Proxy::refuse(const Request& request) {
  ++runtime_.statistics.samples_refused;
  const Status status = attempt("take a submessage for", request.object, [&]() -> Status {
    throw Refusal(Status::resources, "it exceeds the limit of sample bytes or of buffered bytes");
  });
  session_.send(reliable_stream, StatusReply{request, {status}});
}

Session::Outcome Proxy::write(const Submessage& submessage, Session::Origin& origin,
                              StreamId reply_stream) {
  const SessionSetup& setup = session_.setup();
  Decoder decoder = submessage.decoder(setup.dialect);
  Request request;
  if (!decode_payload(decoder, request)) return Session::Outcome::done;
  const Status status = attempt("write to", request.object, [&] {
    Publication* publication = objects_.require(request.object).publication.get();
    if (publication == nullptr) throw Refusal(Status::unknown_reference, "it does not write");
    const Status result =
        publication->write({decoder, format_of(submessage.flags), request, started_, origin});
    if (result == Status::ok || result == Status::busy) return result;
    throw Refusal(result, result == Status::incompatible
                              ? "a sequence of samples needs the definition of their type"
                              : "the sample is not of its type, or exceeds a limit");
  });
  if (status == Status::busy && is_reliable(origin.stream)) return Session::Outcome::blocked;

  if (status != Status::ok) ++runtime_.statistics.samples_refused;
  if (status != Status::ok || !setup.quiet_writes) {
    session_.send(reply_stream,
                  StatusReply{request, {status == Status::busy ? Status::resources : status}});
  }
  return Session::Outcome::done;
}

void Proxy::create(const Submessage& submessage, StreamId reply_stream) {
  const Decoder source = submessage.decoder(session_.setup().dialect);
  Decoder decoder = source;
  Create create;
  const bool sound = decode_payload(decoder, create);
  const ObjectId id = object_id(number_of(create.request.object), create.object.kind);
  const Status status = attempt("create", id, [&] {
    if (!sound) throw Refusal(Status::invalid_data, "its representation is malformed");
    return objects_.create(create, static_cast<CreationMode>(submessage.flags & 6), source);
  });
  if (status == Status::ok && core::log_enabled(LogLevel::info)) {
    const std::string& topic = objects_.find(id)->description->topic.name;
    core::log(LogLevel::info, client_name(session_.setup().key) + ": created " + object_name(id) +
                                  (topic.empty() ? "" : " for " + topic));
  }
  session_.send(reply_stream,
                StatusReply{{create.request.id, sound ? id : create.request.object}, {status}});
}

Session::Outcome Proxy::remove(const Submessage& submessage, StreamId reply_stream) {
  Delete removal;
  if (!decode_payload(submessage, session_.setup().dialect, removal)) return Session::Outcome::done;
  const ObjectId id = removal.request.object;
  if (kind_of(id) == ObjectKind::client) {
    session_.send(no_stream, StatusReply{removal.request});
    end_ = "left";
    return Session::Outcome::stop;
  }
  const Status status = attempt("delete", id, [&] {
    objects_.remove(id);
    return Status::ok;
  });
  session_.send(reply_stream, StatusReply{removal.request, {status}});
  return Session::Outcome::done;
}

void Proxy::read(const Submessage& submessage, StreamId reply_stream) {
  ReadData data;
  const bool sound = decode_payload(submessage, session_.setup().dialect, data);
  const Status status = attempt("read from", data.request.object, [&] {
    if (!sound) throw Refusal(Status::invalid_data, "the request is malformed");
    Subscription* subscription = objects_.require(data.request.object).subscription.get();
    if (subscription == nullptr) throw Refusal(Status::unknown_reference, "it does not read");
    subscription->start(session_, data, started_);
    return Status::ok;
  });
  if (status != Status::ok) session_.send(reply_stream, StatusReply{data.request, {status}});
}

void Proxy::inform(const Submessage& submessage, StreamId reply_stream) {
  const Dialect dialect = session_.setup().dialect;
  GetInfo get;
  if (!decode_payload(submessage, dialect, get)) return;
  if (kind_of(get.request.object) == ObjectKind::agent) {
    const bool asks_where = (get.mask & GetInfo::configuration) != 0;
    Info info = agent_info(get, dialect,
                           asks_where ? runtime_.link.locators(session_.address) : Locators{});
    info.result.detail = 1;  // eProsima's sign of a live session
    session_.send(reply_stream, info);
    return;
  }
  const Status status = attempt("describe", get.request.object, [&] {
    inform_of_object(get, reply_stream);
    return Status::ok;
  });
  if (status != Status::ok) session_.send(reply_stream, Info{get.request, {status}});
}

void Proxy::inform_of_object(const GetInfo& get, StreamId reply_stream) {
  const ObjectId id = get.request.object;
  Info info{get.request};
  std::optional<std::string> xml;
  if (objects_.find(id) == nullptr) xml = describe_discovered(objects_.domains(), id);
  ObjectVariant variant{.kind = kind_of(id), .format = RepresentationFormat::xml};
  if (!xml) {
    const Object& object = objects_.require(id);
    const Description& description = *object.description;
    variant.parent = object.parent;
    variant.domain = static_cast<std::int16_t>(description.domain.id);
    if (description.kind == ObjectKind::type) {
      xml = type_xml(**description.topic.type.type);
    } else if (object.request.empty()) {
      xml = description.xml;
    } else {
      Decoder decoder(object.request, object.request_encoding);
      Create create;
      decode_payload(decoder, create);
      variant = create.object;
    }
    if (object.publication) info.activity = object.publication->activity();
    if (object.subscription) info.activity = object.subscription->activity();
  }
  if (xml) variant.content = *xml;
  if ((get.mask & GetInfo::configuration) != 0) info.configuration = variant;
  if ((get.mask & GetInfo::activity) == 0) info.activity.reset();
  if (!session_.send(reply_stream, info)) {
    throw Refusal(Status::resources, "the answer does not fit the stream");
  }
}

void Proxy::tell_time(const Submessage& submessage) {
  Timestamp request;
  if (!decode_payload(submessage, session_.setup().dialect, request)) return;
  const Time now = Time::from_nanoseconds(wall_clock().time_since_epoch().count());
  session_.send(no_stream, TimestampReply{now, now, request.transmit});
}

}  // namespace gannet::xrce
