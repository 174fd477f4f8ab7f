// A stream in `gannet keep`, with the reader that fills it and the writer that serves it.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engine/api/engine.hpp"
#include "tools/gannet/store.hpp"

namespace gannet::tools {

struct Shelf {
  Store& store;
  Stream stream;
  std::shared_ptr<const xtypes::TypeSupport> support;
  std::vector<Shelf*> siblings;  // the topic's other shelves
  std::shared_ptr<engine::Reader> reader;
  std::shared_ptr<engine::Writer> writer;
  core::Timestamp last_stored;
  bool has_lapsed_writer = false;  // one whose liveliness lease has ended

  const core::Qos& qos() const noexcept { return stream.writer.qos; }
  std::optional<KeptChange> latest(const xtypes::Key& key) const {
    return store.latest(stream, key);
  }

  // Nothing for a change that is malformed, meant for one reader, or of no known instance.
  std::optional<KeptChange> to_keep(const core::Guid& from, const core::ChangeHeader& header,
                                    const xtypes::Payload& payload, core::Timestamp now) const;
  bool is_out_of_order(const KeptChange& change) const;
  // As Store::clean. A dispose stays while a sibling has an older value, which would else come
  // back.
  std::vector<xtypes::Key> clean(bool has_writers, core::Timestamp now) const;
};

}  // namespace gannet::tools
