// The model of a topic's writers, and of what each step of a history sends to its readers.
#pragma once

#include <set>

#include "tests/dds/model/outcomes.hpp"

namespace model {

class World {
 public:
  World(const History& history, std::size_t readers, Seconds now)
      : history_(&history),
        reader_count_(readers),
        now_(now),
        filter_bound_(history.filter_bound) {}

  // False for a step that makes no sense now, or whose result would depend on timing.
  bool allows(const Step& step) const;
  // `guid` is that of the writer that the step creates. Looks are the driver's to compare.
  void apply(const Step& step, const Guid& guid = {});
  void advance(Seconds time);

  Seconds now() const { return now_; }
  // Empty until the first of them joins.
  std::vector<Outcomes>& readers() { return readers_; }
  WriterId writer_in(int slot) const { return writers_.at(slot).id; }
  bool is_matched(int slot) const { return writers_.contains(slot) && writers_.at(slot).matched; }

 private:
  struct Writer {
    WriterId id = 0;
    Slot settings;
    Guid guid{};
    bool matched = false;
    std::set<int> registered{};
    std::vector<Change> history{};
    std::vector<Change> open_set{};
    std::map<int, int> set_sizes{};
  };

  struct Publisher {
    std::string partition;
    int open_set = 0;
    bool broken = false;
  };

  Publisher& publisher_of(const Writer& writer) {
    return publishers_.at(writer.settings.publisher);
  }
  void tell_readers(const Outcomes::Event& event);
  bool expires_in_a_tie(const Writer& writer, const Step& step) const;
  bool is_quiet() const;
  bool stays_tractable(const Step& step) const;

  Change change_of(const Writer& writer, const Step& step) const;
  void publish(Writer& writer, const std::vector<Change>& changes);
  void keep(Writer& writer, const Change& change);
  void assert_liveliness(const Writer& writer);
  void close(int slot);
  void end_set(int publisher);
  void join();
  void review_matches();
  void send_history(Writer& writer, ReaderModel& reader) const;

  const History* history_;
  std::size_t reader_count_;
  Seconds now_;
  int filter_bound_;
  std::map<int, Writer> writers_;  // by slot
  std::array<Publisher, slot_count> publishers_{};
  std::vector<Outcomes> readers_;
  std::set<Seconds> expiries_;
  int writers_created_ = 0;
  int sets_begun_ = 0;
};

}  // namespace model
