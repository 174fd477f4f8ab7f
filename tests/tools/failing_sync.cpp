// Preloaded into a program: while its folder has a file `failing`, nothing reaches the disk.
#include <unistd.h>

#include <cerrno>

extern "C" int fsync(int /*descriptor*/) {
  if (access("failing", F_OK) != 0) return 0;
  errno = EIO;
  return -1;
}

extern "C" int fdatasync(int descriptor) { return fsync(descriptor); }
