// How a tool learns that it should end.
#pragma once

namespace gannet::tools {

// From now on SIGINT, SIGTERM and SIGHUP only make `interrupted` true, and a closed pipe or a file
// size limit is an error from the write. A second SIGINT ends the process at once.
void catch_interrupts();
bool interrupted() noexcept;
// Has the effect of such a signal.
void interrupt() noexcept;

}  // namespace gannet::tools
