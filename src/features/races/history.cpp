#include "features/races/history.h"

#include "features/races/resolve.h"

namespace copyguard {
namespace {

// Past this the oldest is searched even so, which keeps only its live ranges.
constexpr size_t kMostKeptBatches = 256;

}  // namespace

void History::add(const std::shared_ptr<PastBatch>& batch) {
  batch->seen = seen_;
  batch->number = ++batchCount_;
  added_.include(batch->contents->id);
  unsearched_.push_back(batch);
  unsearchedCalls_ += batch->contents->calls.size();
  // The application may destroy the buffers of a batch before its search, if that has to wait for another queue.
  if (unsearchedCalls_ != 0) resolveAll();
}

void History::resolveAll() {
  const SegmentTree tree = addresses_.snapshot();
  for (auto each = unsearched_.rbegin(); each != unsearched_.rend() && (*each)->steps.empty(); ++each) {
    resolveBatch(**each, buffers_, tree);
  }
}

void History::search() {
  while (!unsearched_.empty() && unsearched_.front()->hasResults) {
    const std::shared_ptr<PastBatch> batch = unsearched_.front();
    passOnSeen(batch->seen, batch->number);
    if (unsearchedCalls_ == 0 && !search_.hasIndirectAccesses() && unsearched_.size() <= kMostKeptBatches) {
      return dropSeen();
    }
    if (batch->steps.empty()) resolveBatch(*batch, buffers_, addresses_.snapshot());
    unsearched_.pop_front();
    unsearchedCalls_ -= batch->contents->calls.size();
    SearchResult result = search_.search(*batch);
    if (!search_.hasIndirectAccesses()) result.doubt = nullptr;
    std::ranges::stable_sort(result.hazards, {}, [](const FoundHazard& each) { return each.own.access().position; });
    report_(*batch->contents, std::move(result));
  }
  if (unsearched_.empty()) passOnSeen(seen_, batchCount_ + 1);
}

void History::passOnSeen(const Progress& progress, uint64_t beforeNumber) {
  search_.noteSeen(progress);
  for (; !seenSignals_.empty() && seenSignals_.front().first < beforeNumber; seenSignals_.pop_front()) {
    search_.noteSeen(seenSignals_.front().second->slots.get<AccessClock>());
  }
}

// The barriers and semaphores of such a batch order only work that the host has seen finish too.
void History::dropSeen() {
  if (dropped_.covers(seen_)) return;
  dropped_ = seen_;
  search_.noteSeen(seen_);
  std::erase_if(unsearched_, [&](const auto& batch) { return seen_.covers(batch->contents->id); });
  std::erase_if(seenSignals_, [&](const auto& signal) { return seen_.covers(signal.second->batch); });
}

void History::withdraw(BatchId failed) {
  for (size_t queue = 0; queue < added_.queueCount(); ++queue) {
    withdrawn_.include(
        BatchId{queue, std::min(added_.lastOn(queue), queue == failed.queue ? failed.serial - 1 : UINT64_MAX)});
  }
  withdrewCalls_ |= unsearchedCalls_ != 0 || search_.hasIndirectAccesses();
  forget();
}

void History::forget() {
  added_ = {};
  search_ = {};
  unsearched_.clear();
  seenSignals_.clear();
  unsearchedCalls_ = 0;
}

}  // namespace copyguard
