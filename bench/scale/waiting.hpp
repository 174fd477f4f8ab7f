#pragma once

#include <dds/dds.hpp>

namespace gannet::bench {

// Sleeps until `done`, which reads the endpoint's `status` and so resets it.
template <class Done>
void await_status(const dds::core::Entity& endpoint, const dds::core::status::StatusMask& status,
                  Done done) {
  if (done()) return;
  dds::core::cond::StatusCondition condition(endpoint);
  condition.enabled_statuses(status);
  dds::core::cond::WaitSet waitset;
  waitset += condition;
  while (!done()) waitset.wait();
}

template <class T>
void await_matches_of(dds::pub::DataWriter<T>& writer, int matches) {
  await_status(writer, dds::core::status::StatusMask::publication_matched(),
               [&] { return writer.publication_matched_status().current_count() == matches; });
}

template <class T>
void await_matches_of(dds::sub::DataReader<T>& reader, int matches) {
  await_status(reader, dds::core::status::StatusMask::subscription_matched(),
               [&] { return reader.subscription_matched_status().current_count() == matches; });
}

}  // namespace gannet::bench
