// The standard QoS policies. docs/qos.md says what each does.
#pragma once

#include "dds/core/Duration.hpp"
#include "dds/core/policy/PolicyKind.hpp"
#include "dds/core/policy/QosPolicyCount.hpp"

// The standard's pair of accessors for the member `name_`: a getter, and a setter that chains.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names.
#define GANNET_POLICY_FIELD(Policy, Type, name) \
  Type name() const { return name##_; }         \
  Policy& name(const Type& replacement) {       \
    name##_ = replacement;                      \
    return *this;                               \
  }
// NOLINTEND(bugprone-macro-parentheses)

namespace gannet::detail {

struct PolicyTraits {
  dds::core::policy::QosPolicyId id;
  const char* name;
  bool changeable;  // once the entity is enabled
};

template <class Self>
class OctetsPolicy {
 public:
  // NOLINTBEGIN(bugprone-crtp-constructor-accessibility): the policies inherit them.
  OctetsPolicy() = default;
  explicit OctetsPolicy(dds::core::ByteSeq value) : value_(std::move(value)) {}
  template <class Iterator>
    requires(!std::is_integral_v<Iterator>)
  OctetsPolicy(Iterator first, Iterator last) : value_(first, last) {}
  // NOLINTEND(bugprone-crtp-constructor-accessibility)

  dds::core::ByteSeq value() const { return value_; }
  Self& value(dds::core::ByteSeq replacement) {
    value_ = std::move(replacement);
    return static_cast<Self&>(*this);
  }
  template <class Iterator>
  Self& value(Iterator first, Iterator last) {
    return value(dds::core::ByteSeq(first, last));
  }
  const std::uint8_t* begin() const noexcept { return value_.data(); }
  const std::uint8_t* end() const noexcept { return value_.data() + value_.size(); }
  bool operator==(const OctetsPolicy&) const = default;

 private:
  dds::core::ByteSeq value_;
};

}  // namespace gannet::detail

namespace dds::core::policy {

template <class Policy>
struct policy_id {
  static constexpr QosPolicyId value = Policy::traits.id;
};

template <class Policy>
struct policy_name {
  static std::string name() { return Policy::traits.name; }
};

struct UserData : gannet::detail::OctetsPolicy<UserData> {
  static constexpr gannet::detail::PolicyTraits traits{1, "UserData", true};
  using OctetsPolicy::OctetsPolicy;
};

struct TopicData : gannet::detail::OctetsPolicy<TopicData> {
  static constexpr gannet::detail::PolicyTraits traits{18, "TopicData", true};
  using OctetsPolicy::OctetsPolicy;
};

struct GroupData : gannet::detail::OctetsPolicy<GroupData> {
  static constexpr gannet::detail::PolicyTraits traits{19, "GroupData", true};
  using OctetsPolicy::OctetsPolicy;
};

class Durability {
 public:
  static constexpr gannet::detail::PolicyTraits traits{2, "Durability", false};

  explicit Durability(DurabilityKind kind = DurabilityKind::VOLATILE) : kind_(kind) {}
  static Durability Volatile() { return Durability(DurabilityKind::VOLATILE); }
  static Durability TransientLocal() { return Durability(DurabilityKind::TRANSIENT_LOCAL); }
  static Durability Transient() { return Durability(DurabilityKind::TRANSIENT); }
  static Durability Persistent() { return Durability(DurabilityKind::PERSISTENT); }

  GANNET_POLICY_FIELD(Durability, DurabilityKind, kind)
  bool operator==(const Durability&) const = default;

 private:
  DurabilityKind kind_;
};

class Presentation {
 public:
  static constexpr gannet::detail::PolicyTraits traits{3, "Presentation", false};

  Presentation(PresentationAccessScopeKind access_scope = PresentationAccessScopeKind::INSTANCE,
               bool coherent_access = false, bool ordered_access = false)
      : access_scope_(access_scope),
        coherent_access_(coherent_access),
        ordered_access_(ordered_access) {}
  static Presentation InstanceAccessScope(bool coherent = false, bool ordered = false) {
    return {PresentationAccessScopeKind::INSTANCE, coherent, ordered};
  }
  static Presentation TopicAccessScope(bool coherent = false, bool ordered = false) {
    return {PresentationAccessScopeKind::TOPIC, coherent, ordered};
  }
  static Presentation GroupAccessScope(bool coherent = false, bool ordered = false) {
    return {PresentationAccessScopeKind::GROUP, coherent, ordered};
  }

  GANNET_POLICY_FIELD(Presentation, PresentationAccessScopeKind, access_scope)
  GANNET_POLICY_FIELD(Presentation, bool, coherent_access)
  GANNET_POLICY_FIELD(Presentation, bool, ordered_access)
  bool operator==(const Presentation&) const = default;

 private:
  PresentationAccessScopeKind access_scope_;
  bool coherent_access_;
  bool ordered_access_;
};

class Deadline {
 public:
  static constexpr gannet::detail::PolicyTraits traits{4, "Deadline", true};

  explicit Deadline(Duration period = Duration::infinite()) : period_(period) {}

  GANNET_POLICY_FIELD(Deadline, Duration, period)
  bool operator==(const Deadline&) const = default;

 private:
  Duration period_;
};

class LatencyBudget {
 public:
  static constexpr gannet::detail::PolicyTraits traits{5, "LatencyBudget", true};

  explicit LatencyBudget(Duration duration = Duration::zero()) : duration_(duration) {}

  GANNET_POLICY_FIELD(LatencyBudget, Duration, duration)
  bool operator==(const LatencyBudget&) const = default;

 private:
  Duration duration_;
};

class Ownership {
 public:
  static constexpr gannet::detail::PolicyTraits traits{6, "Ownership", false};

  explicit Ownership(OwnershipKind kind = OwnershipKind::SHARED) : kind_(kind) {}
  static Ownership Shared() { return Ownership(OwnershipKind::SHARED); }
  static Ownership Exclusive() { return Ownership(OwnershipKind::EXCLUSIVE); }

  GANNET_POLICY_FIELD(Ownership, OwnershipKind, kind)
  bool operator==(const Ownership&) const = default;

 private:
  OwnershipKind kind_;
};

class OwnershipStrength {
 public:
  static constexpr gannet::detail::PolicyTraits traits{7, "OwnershipStrength", true};

  explicit OwnershipStrength(std::int32_t value = 0) : value_(value) {}

  GANNET_POLICY_FIELD(OwnershipStrength, std::int32_t, value)
  bool operator==(const OwnershipStrength&) const = default;

 private:
  std::int32_t value_;
};

class Liveliness {
 public:
  static constexpr gannet::detail::PolicyTraits traits{8, "Liveliness", false};

  Liveliness(LivelinessKind kind = LivelinessKind::AUTOMATIC,
             Duration lease_duration = Duration::infinite())
      : kind_(kind), lease_duration_(lease_duration) {}
  static Liveliness Automatic(Duration lease = Duration::infinite()) {
    return {LivelinessKind::AUTOMATIC, lease};
  }
  static Liveliness ManualByParticipant(Duration lease = Duration::infinite()) {
    return {LivelinessKind::MANUAL_BY_PARTICIPANT, lease};
  }
  static Liveliness ManualByTopic(Duration lease = Duration::infinite()) {
    return {LivelinessKind::MANUAL_BY_TOPIC, lease};
  }

  GANNET_POLICY_FIELD(Liveliness, LivelinessKind, kind)
  GANNET_POLICY_FIELD(Liveliness, Duration, lease_duration)
  bool operator==(const Liveliness&) const = default;

 private:
  LivelinessKind kind_;
  Duration lease_duration_;
};

class TimeBasedFilter {
 public:
  static constexpr gannet::detail::PolicyTraits traits{9, "TimeBasedFilter", true};

  explicit TimeBasedFilter(Duration minimum_separation = Duration::zero())
      : minimum_separation_(minimum_separation) {}

  GANNET_POLICY_FIELD(TimeBasedFilter, Duration, minimum_separation)
  bool operator==(const TimeBasedFilter&) const = default;

 private:
  Duration minimum_separation_;
};

class Partition {
 public:
  static constexpr gannet::detail::PolicyTraits traits{10, "Partition", true};

  explicit Partition(StringSeq name = {}) : name_(std::move(name)) {}
  explicit Partition(const std::string& name) : name_{name} {}
  // Two literals in braces would otherwise be taken for the ends of one string.
  Partition(std::initializer_list<std::string> names) : name_(names) {}

  Partition& name(const std::string& only) { return name(StringSeq{only}); }
  Partition& name(std::initializer_list<std::string> names) { return name(StringSeq(names)); }
  GANNET_POLICY_FIELD(Partition, StringSeq, name)
  bool operator==(const Partition&) const = default;

 private:
  StringSeq name_;
};

class Reliability {
 public:
  static constexpr gannet::detail::PolicyTraits traits{11, "Reliability", false};

  Reliability(ReliabilityKind kind = ReliabilityKind::BEST_EFFORT,
              Duration max_blocking_time = Duration::from_millisecs(100))
      : kind_(kind), max_blocking_time_(max_blocking_time) {}
  static Reliability Reliable(Duration max_blocking_time = Duration::from_millisecs(100)) {
    return {ReliabilityKind::RELIABLE, max_blocking_time};
  }
  static Reliability BestEffort(Duration max_blocking_time = Duration::from_millisecs(100)) {
    return {ReliabilityKind::BEST_EFFORT, max_blocking_time};
  }

  GANNET_POLICY_FIELD(Reliability, ReliabilityKind, kind)
  GANNET_POLICY_FIELD(Reliability, Duration, max_blocking_time)
  bool operator==(const Reliability&) const = default;

 private:
  ReliabilityKind kind_;
  Duration max_blocking_time_;
};

class DestinationOrder {
 public:
  static constexpr gannet::detail::PolicyTraits traits{12, "DestinationOrder", false};

  explicit DestinationOrder(
      DestinationOrderKind kind = DestinationOrderKind::BY_RECEPTION_TIMESTAMP)
      : kind_(kind) {}
  static DestinationOrder ReceptionTimestamp() {
    return DestinationOrder(DestinationOrderKind::BY_RECEPTION_TIMESTAMP);
  }
  static DestinationOrder SourceTimestamp() {
    return DestinationOrder(DestinationOrderKind::BY_SOURCE_TIMESTAMP);
  }

  GANNET_POLICY_FIELD(DestinationOrder, DestinationOrderKind, kind)
  bool operator==(const DestinationOrder&) const = default;

 private:
  DestinationOrderKind kind_;
};

class History {
 public:
  static constexpr gannet::detail::PolicyTraits traits{13, "History", false};

  History(HistoryKind kind = HistoryKind::KEEP_LAST, std::int32_t depth = 1)
      : kind_(kind), depth_(depth) {}
  static History KeepAll() { return {HistoryKind::KEEP_ALL}; }
  static History KeepLast(std::uint32_t depth) {
    return {HistoryKind::KEEP_LAST, static_cast<std::int32_t>(depth)};
  }

  GANNET_POLICY_FIELD(History, HistoryKind, kind)
  GANNET_POLICY_FIELD(History, std::int32_t, depth)
  bool operator==(const History&) const = default;

 private:
  HistoryKind kind_;
  std::int32_t depth_;
};

class ResourceLimits {
 public:
  static constexpr gannet::detail::PolicyTraits traits{14, "ResourceLimits", false};

  ResourceLimits(std::int32_t max_samples = LENGTH_UNLIMITED,
                 std::int32_t max_instances = LENGTH_UNLIMITED,
                 std::int32_t max_samples_per_instance = LENGTH_UNLIMITED)
      : max_samples_(max_samples),
        max_instances_(max_instances),
        max_samples_per_instance_(max_samples_per_instance) {}

  GANNET_POLICY_FIELD(ResourceLimits, std::int32_t, max_samples)
  GANNET_POLICY_FIELD(ResourceLimits, std::int32_t, max_instances)
  GANNET_POLICY_FIELD(ResourceLimits, std::int32_t, max_samples_per_instance)
  bool operator==(const ResourceLimits&) const = default;

 private:
  std::int32_t max_samples_;
  std::int32_t max_instances_;
  std::int32_t max_samples_per_instance_;
};

class EntityFactory {
 public:
  static constexpr gannet::detail::PolicyTraits traits{15, "EntityFactory", true};

  explicit EntityFactory(bool autoenable_created_entities = true)
      : autoenable_created_entities_(autoenable_created_entities) {}
  static EntityFactory AutoEnable() { return EntityFactory(true); }
  static EntityFactory ManuallyEnable() { return EntityFactory(false); }

  GANNET_POLICY_FIELD(EntityFactory, bool, autoenable_created_entities)
  bool operator==(const EntityFactory&) const = default;

 private:
  bool autoenable_created_entities_;
};

class WriterDataLifecycle {
 public:
  static constexpr gannet::detail::PolicyTraits traits{16, "WriterDataLifecycle", true};

  explicit WriterDataLifecycle(bool autodispose_unregistered_instances = true)
      : autodispose_unregistered_instances_(autodispose_unregistered_instances) {}
  static WriterDataLifecycle AutoDisposeUnregisteredInstances() {
    return WriterDataLifecycle(true);
  }
  static WriterDataLifecycle ManuallyDisposeUnregisteredInstances() {
    return WriterDataLifecycle(false);
  }

  GANNET_POLICY_FIELD(WriterDataLifecycle, bool, autodispose_unregistered_instances)
  bool operator==(const WriterDataLifecycle&) const = default;

 private:
  bool autodispose_unregistered_instances_;
};

class ReaderDataLifecycle {
 public:
  static constexpr gannet::detail::PolicyTraits traits{17, "ReaderDataLifecycle", true};

  ReaderDataLifecycle(Duration autopurge_nowriter_samples_delay = Duration::infinite(),
                      Duration autopurge_disposed_samples_delay = Duration::infinite())
      : autopurge_nowriter_samples_delay_(autopurge_nowriter_samples_delay),
        autopurge_disposed_samples_delay_(autopurge_disposed_samples_delay) {}
  static ReaderDataLifecycle NoAutoPurgeDisposedSamples() { return {}; }
  static ReaderDataLifecycle AutoPurgeDisposedSamples(Duration delay) {
    return {Duration::infinite(), delay};
  }
  static ReaderDataLifecycle AutoPurgeNoWriterSamples(Duration delay) { return {delay}; }

  GANNET_POLICY_FIELD(ReaderDataLifecycle, Duration, autopurge_nowriter_samples_delay)
  GANNET_POLICY_FIELD(ReaderDataLifecycle, Duration, autopurge_disposed_samples_delay)
  bool operator==(const ReaderDataLifecycle&) const = default;

 private:
  Duration autopurge_nowriter_samples_delay_;
  Duration autopurge_disposed_samples_delay_;
};

class TransportPriority {
 public:
  static constexpr gannet::detail::PolicyTraits traits{20, "TransportPriority", true};

  explicit TransportPriority(std::int32_t value = 0) : value_(value) {}

  GANNET_POLICY_FIELD(TransportPriority, std::int32_t, value)
  bool operator==(const TransportPriority&) const = default;

 private:
  std::int32_t value_;
};

class Lifespan {
 public:
  static constexpr gannet::detail::PolicyTraits traits{21, "Lifespan", true};

  explicit Lifespan(Duration duration = Duration::infinite()) : duration_(duration) {}

  GANNET_POLICY_FIELD(Lifespan, Duration, duration)
  bool operator==(const Lifespan&) const = default;

 private:
  Duration duration_;
};

class DurabilityService {
 public:
  static constexpr gannet::detail::PolicyTraits traits{22, "DurabilityService", false};

  DurabilityService(Duration service_cleanup_delay = Duration::zero(),
                    HistoryKind history_kind = HistoryKind::KEEP_LAST,
                    std::int32_t history_depth = 1, std::int32_t max_samples = LENGTH_UNLIMITED,
                    std::int32_t max_instances = LENGTH_UNLIMITED,
                    std::int32_t max_samples_per_instance = LENGTH_UNLIMITED)
      : service_cleanup_delay_(service_cleanup_delay),
        history_kind_(history_kind),
        history_depth_(history_depth),
        max_samples_(max_samples),
        max_instances_(max_instances),
        max_samples_per_instance_(max_samples_per_instance) {}

  GANNET_POLICY_FIELD(DurabilityService, Duration, service_cleanup_delay)
  GANNET_POLICY_FIELD(DurabilityService, HistoryKind, history_kind)
  GANNET_POLICY_FIELD(DurabilityService, std::int32_t, history_depth)
  GANNET_POLICY_FIELD(DurabilityService, std::int32_t, max_samples)
  GANNET_POLICY_FIELD(DurabilityService, std::int32_t, max_instances)
  GANNET_POLICY_FIELD(DurabilityService, std::int32_t, max_samples_per_instance)
  bool operator==(const DurabilityService&) const = default;

 private:
  Duration service_cleanup_delay_;
  HistoryKind history_kind_;
  std::int32_t history_depth_;
  std::int32_t max_samples_;
  std::int32_t max_instances_;
  std::int32_t max_samples_per_instance_;
};

// A writer uses the first. Empty means the type's default for a writer, and both XCDRs for a
// reader.
class DataRepresentation {
 public:
  static constexpr gannet::detail::PolicyTraits traits{23, "DataRepresentation", false};

  explicit DataRepresentation(DataRepresentationIdSeq value = {}) : value_(std::move(value)) {}
  DataRepresentation(std::initializer_list<DataRepresentationId> value) : value_(value) {}
  static DataRepresentationId xcdr() { return DataRepresentationId::XCDR1; }
  static DataRepresentationId xml() { return DataRepresentationId::XML; }
  static DataRepresentationId xcdr2() { return DataRepresentationId::XCDR2; }

  GANNET_POLICY_FIELD(DataRepresentation, DataRepresentationIdSeq, value)
  bool operator==(const DataRepresentation&) const = default;

 private:
  DataRepresentationIdSeq value_;
};

class TypeConsistencyEnforcement {
 public:
  static constexpr gannet::detail::PolicyTraits traits{24, "TypeConsistencyEnforcement", false};

  TypeConsistencyEnforcement(TypeConsistencyKind kind = TypeConsistencyKind::ALLOW_TYPE_COERCION,
                             bool ignore_sequence_bounds = true, bool ignore_string_bounds = true,
                             bool ignore_member_names = false, bool prevent_type_widening = false,
                             bool force_type_validation = false)
      : kind_(kind),
        ignore_sequence_bounds_(ignore_sequence_bounds),
        ignore_string_bounds_(ignore_string_bounds),
        ignore_member_names_(ignore_member_names),
        prevent_type_widening_(prevent_type_widening),
        force_type_validation_(force_type_validation) {}
  static TypeConsistencyEnforcement AllowTypeCoercion() { return {}; }
  static TypeConsistencyEnforcement DisallowTypeCoercion() {
    return {TypeConsistencyKind::DISALLOW_TYPE_COERCION};
  }

  GANNET_POLICY_FIELD(TypeConsistencyEnforcement, TypeConsistencyKind, kind)
  GANNET_POLICY_FIELD(TypeConsistencyEnforcement, bool, ignore_sequence_bounds)
  GANNET_POLICY_FIELD(TypeConsistencyEnforcement, bool, ignore_string_bounds)
  GANNET_POLICY_FIELD(TypeConsistencyEnforcement, bool, ignore_member_names)
  GANNET_POLICY_FIELD(TypeConsistencyEnforcement, bool, prevent_type_widening)
  GANNET_POLICY_FIELD(TypeConsistencyEnforcement, bool, force_type_validation)
  bool operator==(const TypeConsistencyEnforcement&) const = default;

 private:
  TypeConsistencyKind kind_;
  bool ignore_sequence_bounds_;
  bool ignore_string_bounds_;
  bool ignore_member_names_;
  bool prevent_type_widening_;
  bool force_type_validation_;
};

}  // namespace dds::core::policy
