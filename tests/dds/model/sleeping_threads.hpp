// Tells when the process has done all that it will do, without a call that would make it do more.
#pragma once

namespace model {

// Waits until every other thread sleeps. Loopback datagrams are delivered within the call that
// sends them, so with the clock stopped nothing is then under way. Throws if a thread spins.
void await_sleeping_threads();

}  // namespace model
