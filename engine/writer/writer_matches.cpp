// A writer's matches. The participant's thread does what is slow, such as making a link, and leaves
// the rest to the service half.
#include "engine/writer/local_writer.hpp"

namespace gannet::engine {

void LocalWriter::update_routes() noexcept {
  keeps_history_.store(!remote_.empty() || qos_.durable() || limited_ || of_group_ ||
                       qos_.deadline != core::forever);
  set_routes(!remote_.empty(), !local_.current().empty());
}

void LocalWriter::add_network_reader(const core::RemoteReader& reader, Route route,
                                     const std::string& reason) {
  post([=, this] {
    keeps_history_.store(true);
    const core::SequenceNumber bypassed = bypassed_below_.load();
    absorb_backlog();
    cache_.history().skip_to(bypassed);
    drop_expired();
    remote_.add(reader);
    update_routes();
    statuses_.report_match(reader.guid, route, reason);
  });
}

shm::LinkFiles LocalWriter::add_link(const core::RemoteReader& reader) {
  shm::LinkFiles files;
  LinkedReader linked{
      .link = std::make_shared<shm::OutboundLink>(memory_, pool_, local_.quota(), files),
      .filter = reader.filter,
      .guid = reader.guid,
      .reliable = reader.reliable,
      .may_hold_back = reader.reliable && reader.may_hold_back};
  post([this, linked, wants_history = reader.wants_history]() mutable {
    linked.may_hold_back = linked.may_hold_back && qos_.keeps_all();
    linked.reminded = !linked.may_hold_back || linked.guid.prefix == id().prefix;
    drop_expired();
    local_.add(std::move(linked), wants_history);
    update_routes();
  });
  return files;
}

void LocalWriter::connect_link(const core::Guid& reader, std::shared_ptr<shm::Ringer> ringer) {
  post([this, reader, ringer = std::move(ringer)] {
    local_.connect(reader, ringer);
    kept_at_service_ = cache_.history().next_sequence();
    statuses_.report_match(reader, Route::shared_memory, {});
  });
}

void LocalWriter::filter_link(const core::Guid& reader,
                              std::shared_ptr<const core::ChangeFilter> filter) {
  post([this, reader, filter = std::move(filter)] { local_.set_filter(reader, filter); });
}

void LocalWriter::remove_link(const core::Guid& reader, bool never_used) {
  post([=, this] {
    local_.remove(reader, never_used);
    update_routes();
  });
}

void LocalWriter::remove_reader(const core::Guid& reader) {
  post([=, this] {
    if (needs_keeper()) {
      kept_below();
      keepers_->readers.erase(reader);
    }
    remote_.remove(reader);
    local_.remove(reader, false);
    cache_.trim(needed_from());
    update_routes();
    statuses_.report_unmatch(reader);
  });
}

void LocalWriter::ask_to_answer(const core::Guid& reader, const core::Locator& locator) {
  post([=, this] { remote_.protocol().ask(reader, locator, monotonic_now()); });
}

void LocalWriter::forget_links_to(const core::GuidPrefix& dead) {
  post([=, this] { local_.forget(dead); });
}

void LocalWriter::receive(const core::Submessage& submessage, Instant now) noexcept {
  remote_.protocol().receive(submessage, now);
}

}  // namespace gannet::engine
