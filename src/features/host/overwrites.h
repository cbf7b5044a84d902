// Finds calls whose bytes were overwritten for a later call before they were submitted. Used under the timeline's event
// lock, but for noteRecorded().
#pragma once

#include "features/host/watched_call.h"
#include "tracking/current_call.h"

namespace copyguard {

class Overwrites {
 public:
  // Saves what the call would read now.
  void noteRecorded(const CurrentCall& current, WorkTime now);
  // For the calls of a batch that has just become ready. It may add changes to those of earlier batches too.
  void find(std::span<WatchedCall> calls, WorkTime now);
  void forget(const WatchedCall& call);

 private:
  // In the slot of a RecordedCall, until its first execution.
  struct AsRecorded {
    uint64_t number;
    WorkTime time;
    SavedBytes records;
    SavedBytes sources;
    std::vector<Difference> differences{};
  };
  // Bytes that have changed since their call was recorded. That is valid unless a later call uses them.
  struct Lost {
    WatchedCall* call;
    Change change;
    uint64_t number;      // of the call
    uint64_t lastNumber;  // of any call that was recorded before it became ready
  };

  using FirstRun = std::pair<WatchedCall*, std::shared_ptr<AsRecorded>>;

  static bool areApart(std::span<const FirstRun> runs, uint64_t lastNumber);
  void findUsesBy(const WatchedCall& call, const AsRecorded& recorded, const SavedBytes& bytes);

  std::atomic<uint64_t> lastNumber_ = 0;
  std::multimap<uint64_t, Lost> lost_;  // by location
  std::unordered_map<const WatchedCall*, std::vector<uint64_t>> locations_;
};

}  // namespace copyguard
