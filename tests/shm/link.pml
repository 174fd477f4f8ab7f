/* A model of one link: the ring, the returns, the reader's lazy reports, and the waking of both
 * sides. Stores to shared words wait in a store buffer until a fence or until they drift out, which
 * is the reordering that the fences of shm/link/layout.hpp exist to forbid.
 *
 * A lost wake-up is an invalid end state. Reuse of a held chunk fails an assertion.
 * With RELAYED the writer cannot reach the sleeper, and wakes the reader's service loop in its
 * place: it is another user's, or the sleeper waits on another participant's socket. With FILTERED
 * the reader drops every other sample.
 * Each FAULT_ macro plants a fault that the search must find. */

#define SLOTS 2
#define CHUNKS 2
#define SAMPLES 4
#ifdef FILTERED
#define VISIBLE(count) ((count) / 2)
#else
#define VISIBLE(count) (count)
#endif

/* Shared words, as the other side sees them. */
byte pushed_seen, writer_request_seen;
byte consumed_seen, returned_seen, reader_request_seen;
byte slot[SLOTS], ticket[CHUNKS], content[CHUNKS];
/* The same, as their own side does. */
byte pushed, writer_request;
byte consumed_published, returned_published, reader_request;
bool writer_doorbell, reader_doorbell, notification;
bool held[CHUNKS];

inline writer_fence() { d_step { pushed_seen = pushed; writer_request_seen = writer_request } }
inline reader_fence() {
  d_step {
    consumed_seen = consumed_published; returned_seen = returned_published;
    reader_request_seen = reader_request
  }
}

active proctype store_buffers() {
end:
  do
  :: atomic { pushed_seen != pushed || writer_request_seen != writer_request -> writer_fence() }
  :: atomic {
       consumed_seen != consumed_published || returned_seen != returned_published ||
       reader_request_seen != reader_request -> reader_fence()
     }
  od
}

#define HAS_ROOM (pushed - consumed < SLOTS && (!lent[0] || !lent[1]))

inline reclaim() {
  consumed = consumed_seen;
  d_step {
    do
    :: returned != returned_seen -> lent[ticket[returned % CHUNKS]] = false; returned++
    :: else -> break
    od;
#ifdef FAULT_REUSE_ON_CONSUME
    if :: consumed == pushed -> lent[0] = false :: else fi;
#endif
    skip
  }
}

inline wake_reader() {
  if
  :: atomic { reader_request_seen != served -> served = reader_request_seen };
#ifdef RELAYED
     notification = true
#else
     reader_doorbell = true
#endif
  :: else
  fi
}

active proctype writer() {
  byte consumed, returned, served, notified_at, chunk;
  bool lent[CHUNKS];
  wake_reader();  /* on connecting, with nothing to show */
  do
  :: pushed == SAMPLES -> break
  :: pushed < SAMPLES && HAS_ROOM ->
     d_step {
       chunk = (lent[0] -> 1 : 0);
       assert(!held[chunk]);
       lent[chunk] = true; content[chunk] = pushed + 1; slot[pushed % SLOTS] = chunk; pushed++
     }
#ifndef FAULT_NO_WRITER_FENCE
     writer_fence();
#endif
     wake_reader()
  :: pushed < SAMPLES && !HAS_ROOM ->
     writer_doorbell = false;
     writer_request = (writer_request + 1) % 8;
     writer_fence();
     reclaim();
#ifndef FAULT_NO_NOTIFICATION
     if :: notified_at != pushed -> notified_at = pushed; notification = true :: else fi;
#endif
     if :: HAS_ROOM :: else -> writer_doorbell fi
  od
}

/* The reader's lock is shared by the application and the service loop. */
bool locked;
byte consumed_now, returned_now, reader_served, pending[CHUNKS];

inline report_progress() {
  d_step {
    do
    :: returned_published != returned_now ->
       ticket[returned_published % CHUNKS] = pending[returned_published % CHUNKS];
       returned_published++
    :: else -> break
    od;
    consumed_published = consumed_now
  }
  reader_fence();
  if
  :: atomic { writer_request_seen != reader_served -> reader_served = writer_request_seen };
     writer_doorbell = true
  :: else
  fi
}

inline report() {
  if
  :: consumed_published != consumed_now || returned_published != returned_now -> report_progress()
  :: else
  fi
}

inline drain() {
  do
  :: d_step {
       consumed_now != pushed_seen ->
       assert(content[slot[consumed_now % SLOTS]] == consumed_now + 1);
       held[slot[consumed_now % SLOTS]] = true; consumed_now++
     }
  :: else -> break
  od
}

/* A reader keeps at most half its quota in place, and copies the rest out. */
inline give_back(chunk) {
  d_step { held[chunk] = false; pending[returned_now % CHUNKS] = chunk; returned_now++ }
}
inline keep_within_quota() { if :: held[0] && held[1] -> give_back(1) :: else fi }

active proctype service() {
  byte before;
end:
  do
  :: atomic { notification && !locked -> locked = true; notification = false; before = consumed_now };
     drain(); keep_within_quota(); report();
     atomic {
#ifdef FAULT_WAKE_ONLY_FOR_NEWS
       reader_doorbell = reader_doorbell || VISIBLE(before) != VISIBLE(consumed_now);
#else
       reader_doorbell = true;
#endif
       before = 0; locked = false
     }
  od
}

active proctype application() {
  byte taken;
  do
  :: taken == VISIBLE(SAMPLES) -> break
  :: taken < VISIBLE(SAMPLES) ->
     reader_doorbell = false;
     atomic { !locked -> locked = true };
     reader_request = (reader_request + 1) % 8;
#ifndef FAULT_NO_READER_FENCE
     reader_fence();
#endif
     drain(); keep_within_quota();
     if :: held[0] -> give_back(0) :: held[1] -> give_back(1) :: true fi;
     if :: report() :: true fi;
     if
     :: atomic { taken != VISIBLE(consumed_now) -> taken = VISIBLE(consumed_now); locked = false }
     :: else -> locked = false; reader_doorbell
     fi
  od
}
