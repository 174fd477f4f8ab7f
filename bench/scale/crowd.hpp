// Many processes that start together and find each other, timed alike for every vendor.
//
//   PROGRAM PROCESSES
//
// Each process has one participant, ten writers and ten readers, reliable and keeping ten samples.
// It writes nine topics of its own and reads one topic each of nine others. All write a log that
// the first reads, and the rest read the first's first topic, as they would a clock.
//
// The time runs from a signal to the loaded processes, which have no participant yet, until every
// endpoint has reported all its matches. Then every writer writes a sample, every reader waits for
// one, and memory is measured.
// Prints one JSON object.
#pragma once

#include <memory>
#include <string>
#include <vector>

namespace gannet::bench {

inline constexpr int history_depth = 10;

struct EndpointPlan {
  std::string topic;
  int matches = 0;
};

struct MemberPlan {
  std::vector<EndpointPlan> writers;
  std::vector<EndpointPlan> readers;
};

// One process's entities, which its constructor creates. It sleeps while it waits.
class CrowdMember {
 public:
  virtual ~CrowdMember() = default;

  virtual void await_matches() = 0;
  virtual void write_to_all() = 0;
  // Until each reader has had a sample.
  virtual void await_samples() = 0;
};

// The body of main, for the conductor and for the members that it starts.
int run_crowd(int argc, char** argv, std::unique_ptr<CrowdMember> (*join)(const MemberPlan&));

}  // namespace gannet::bench
