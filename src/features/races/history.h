// Hands each batch to the search once it and all before it have their results. While no indirect copy is in flight,
// batches are only kept, and go unsearched once the host has seen them finish. Used under the timeline's event lock.
#pragma once

#include "features/races/hazard_search.h"
#include "vulkan/objects/address_space.h"

namespace copyguard {

class History {
 public:
  // `report` gets what the search has found in each batch.
  History(const HandleMap<Buffer>& buffers, AddressSpace& addresses,
          std::function<void(const BatchContents&, SearchResult)> report)
      : buffers_(buffers), addresses_(addresses), report_(std::move(report)) {}

  // When the batch is ready. One that has calls is resolved at once.
  void add(const std::shared_ptr<PastBatch>& batch);
  void search();
  void noteSeen(const Progress& progress) { seen_.include(progress); }
  void noteSeen(std::shared_ptr<HostSignal> signal) { seenSignals_.emplace_back(batchCount_, std::move(signal)); }
  // Forgets all that is in flight, for a batch that will not run.
  void withdraw(BatchId failed);
  // Whether a batch could race with what was forgotten for that.
  bool mayRaceWithWithdrawn(bool hasCalls) const { return (hasCalls || withdrewCalls_) && !seen_.covers(withdrawn_); }
  void forget();

 private:
  void resolveAll();
  void passOnSeen(const Progress& progress, uint64_t beforeNumber);
  void dropSeen();

  const HandleMap<Buffer>& buffers_;
  AddressSpace& addresses_;
  const std::function<void(const BatchContents&, SearchResult)> report_;
  HazardSearch search_;
  std::deque<std::shared_ptr<PastBatch>> unsearched_;
  size_t unsearchedCalls_ = 0;
  uint64_t batchCount_ = 0;
  Progress seen_;
  Progress added_;  // since the last forget()
  Progress withdrawn_;
  bool withdrewCalls_ = false;
  Progress dropped_;  // what had been seen at the last dropSeen
  std::deque<std::pair<uint64_t, std::shared_ptr<HostSignal>>>
      seenSignals_;  // each with the number of batches before that
};

}  // namespace copyguard
