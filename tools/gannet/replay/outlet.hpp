// A writer of `gannet replay`, which stands in for a recorded one.
#pragma once

#include <set>

#include "tools/gannet/archive/archive.hpp"
#include "tools/gannet/domain.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"
#include "xtypes/dynamic/translator.hpp"

namespace gannet::tools {

struct OutletSetup {
  core::EndpointRecord writer;  // as recorded, but for its topic
  xtypes::Dialect dialect = xtypes::Dialect::standard;
  xtypes::DynamicType type;           // the one to offer; may be empty
  xtypes::DynamicType recorded_type;  // likewise
  xtypes::Encapsulation encapsulation = xtypes::Encapsulation::cdr_little;  // of its samples

  bool needs_hashes() const noexcept { return !type && writer.keyed(); }
};

class Outlet {
 public:
  // The domain closes the writer.
  Outlet(Domain& domain, const OutletSetup& setup);

  engine::Writer& writer() noexcept { return *writer_; }
  const core::Qos& qos() const noexcept { return qos_; }
  // Of a sample or of an end. It lasts until the next call, and is empty where there is none.
  const xtypes::Key& key_of(const ArchivedChange& change);
  // Waits for as long as a reader holds the writer back, or until an interrupt.
  Error publish(const ArchivedChange& change);

 private:
  Error write(const ArchivedChange& sample);
  Error end_key(const xtypes::Key& key, core::ChangeKind kind);
  Error end_sample(const void* sample, core::ChangeKind kind);
  Error withdraw();

  const core::Qos qos_;
  const bool by_hashes_;
  std::shared_ptr<const xtypes::TypeSupport> support_;
  std::shared_ptr<const xtypes::TypeSupport> recorded_support_;
  std::unique_ptr<xtypes::Translator> translator_;
  KeyFinder keys_{nullptr};
  std::shared_ptr<engine::Writer> writer_;
  // The instances to give up when the recorded writer goes.
  std::set<xtypes::Key> instances_;
  xtypes::Key key_;
};

}  // namespace gannet::tools
