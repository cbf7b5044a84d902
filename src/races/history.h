// Keeps the batches that the host has not seen finish, and searches each for hazards once it and all before it have
// their results. Until a batch has an indirect copy, nothing is even looked up. The submission lock covers it.
#pragma once

#include "races/hazard_search.h"
#include "state/address_space.h"

namespace copyguard {

class History {
 public:
  // `tell` gets each hazard, and `giveUp` the reason whenever some may have gone unseen.
  History(const HandleMap<Buffer>& buffers, AddressSpace& addresses, BlockPool& pool,
          std::function<void(FoundHazard)> report, std::function<void(const PastBatch&, const char*)> giveUp)
      : buffers_(buffers), addresses_(addresses), pool_(pool), report_(std::move(report)), giveUp_(std::move(giveUp)) {}

  // When the batch is ready.
  void add(const std::shared_ptr<PastBatch>& batch, bool mayHaveStarted);
  void search();
  void noteSeen(const Progress& progress);
  void forget();

 private:
  static constexpr uint64_t kMostWeight = 1 << 18;

  void dropSeen(const Progress& seen);
  void dropSearched(const std::function<bool(const PastBatch&)>& isDone);
  void keepWithinLimit();

  const HandleMap<Buffer>& buffers_;
  AddressSpace& addresses_;
  BlockPool& pool_;
  const std::function<void(FoundHazard)> report_;
  const std::function<void(const PastBatch&, const char*)> giveUp_;
  Past past_;
  size_t searched_ = 0;  // the first so many
  Position next_ = 1;
  uint64_t weight_ = 0;
  uint64_t calls_ = 0;
  Progress seen_;
  Progress dropped_;  // what dropSeen was last given
  Progress forgot_;   // unseen batches that went for the limit's sake
  LastFullBarriers lastFullBarriers_;
};

}  // namespace copyguard
