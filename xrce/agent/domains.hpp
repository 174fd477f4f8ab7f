// The agent's DDS participants. They have no threads: the agent's one thread drives them.
#pragma once

#include <deque>

#include "engine/api/engine.hpp"
#include "xrce/agent/description.hpp"
#include "xrce/agent/runtime.hpp"
#include "xrce/posix/descriptor.hpp"

namespace gannet::xrce {

class Subscription;

// Lives as long as any object that uses it.
class Domain {
 public:
  Domain(const DomainSettings& settings, const Config& config, int poller);
  Domain(const Domain&) = delete;
  Domain& operator=(const Domain&) = delete;
  ~Domain();

  const DomainSettings& settings() const noexcept { return settings_; }
  engine::Participant& participant() const noexcept { return *participant_; }
  std::shared_ptr<engine::Participant> shared_participant() const noexcept { return participant_; }
  // Announces the participant, the first time.
  void enable();

 private:
  DomainSettings settings_;
  std::shared_ptr<engine::Participant> participant_;
  int poller_;
  bool enabled_ = false;
};

class Domains {
 public:
  // The agent's readers of one topic name, which a write by one of its clients serves at once.
  using Audience = std::vector<Subscription*>;

  explicit Domains(Runtime& runtime);
  Domains(const Domains&) = delete;
  Domains& operator=(const Domains&) = delete;
  // Gives retired writers the rest of their time.
  ~Domains();

  std::shared_ptr<Domain> join(const DomainSettings& settings);
  std::shared_ptr<Audience> audience(const std::string& topic);

  // Closes the writer once its readers have all that it wrote, or its time to linger is up.
  void retire(std::shared_ptr<Domain> domain, std::shared_ptr<engine::Writer> writer);
  void advance();

  // Readable when `poll` has work.
  int descriptor() const noexcept { return poller_.get(); }
  void poll();

 private:
  struct Retired {
    std::shared_ptr<Domain> domain;
    std::shared_ptr<engine::Writer> writer;
    Instant until;
  };

  Runtime& runtime_;
  Descriptor poller_;
  std::vector<std::weak_ptr<Domain>> domains_;
  std::map<std::string, std::weak_ptr<Audience>> audiences_;
  std::deque<Retired> retired_;
};

}  // namespace gannet::xrce
