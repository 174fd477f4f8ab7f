// The kinds of each policy, in the order of their twins in core/qos.
#pragma once

#include "dds/core/types.hpp"

namespace dds::core::policy {

struct OwnershipKind_def {
  enum Type { SHARED, EXCLUSIVE };
};
using OwnershipKind = safe_enum<OwnershipKind_def>;

struct DurabilityKind_def {
  enum Type { VOLATILE, TRANSIENT_LOCAL, TRANSIENT, PERSISTENT };
};
using DurabilityKind = safe_enum<DurabilityKind_def>;

struct PresentationAccessScopeKind_def {
  enum Type { INSTANCE, TOPIC, GROUP };
};
using PresentationAccessScopeKind = safe_enum<PresentationAccessScopeKind_def>;

struct ReliabilityKind_def {
  enum Type { BEST_EFFORT, RELIABLE };
};
using ReliabilityKind = safe_enum<ReliabilityKind_def>;

struct DestinationOrderKind_def {
  enum Type { BY_RECEPTION_TIMESTAMP, BY_SOURCE_TIMESTAMP };
};
using DestinationOrderKind = safe_enum<DestinationOrderKind_def>;

struct HistoryKind_def {
  enum Type { KEEP_LAST, KEEP_ALL };
};
using HistoryKind = safe_enum<HistoryKind_def>;

struct LivelinessKind_def {
  enum Type { AUTOMATIC, MANUAL_BY_PARTICIPANT, MANUAL_BY_TOPIC };
};
using LivelinessKind = safe_enum<LivelinessKind_def>;

struct TypeConsistencyKind_def {
  enum Type { DISALLOW_TYPE_COERCION, ALLOW_TYPE_COERCION };
};
using TypeConsistencyKind = safe_enum<TypeConsistencyKind_def>;

struct DataRepresentationId_def {
  enum Type { XCDR1, XML, XCDR2 };
};
using DataRepresentationId = safe_enum<DataRepresentationId_def>;
using DataRepresentationIdSeq = std::vector<DataRepresentationId>;

}  // namespace dds::core::policy
