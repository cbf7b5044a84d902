#include "races/history.h"

#include "races/host_signals.h"
#include "races/resolve.h"

namespace copyguard {
namespace {

// Past this the oldest is searched even so, which keeps only its live ranges.
constexpr size_t kMostKeptBatches = 256;

}  // namespace

void History::add(const std::shared_ptr<PastBatch>& batch) {
  batch->seen = seen_;
  batch->turn = ++turns_;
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
  while (!unsearched_.empty() && unsearched_.front()->awaitedResults == 0) {
    const std::shared_ptr<PastBatch> batch = unsearched_.front();
    passOnSeen(batch->seen, batch->turn);
    if (unsearchedCalls_ == 0 && !search_.hasIndirectAccesses() && unsearched_.size() <= kMostKeptBatches) {
      return dropSeen();
    }
    if (batch->steps.empty()) resolveBatch(*batch, buffers_, addresses_.snapshot());
    unsearched_.pop_front();
    unsearchedCalls_ -= batch->contents->calls.size();
    SearchResult result = search_.search(*batch);
    if (result.doubt && search_.hasIndirectAccesses()) giveUp_(*batch->contents, result.doubt);
    std::ranges::stable_sort(result.hazards, {}, [](const FoundHazard& each) { return each.own.access().position; });
    for (FoundHazard& hazard : result.hazards) report_(std::move(hazard));
  }
  if (unsearched_.empty()) passOnSeen(seen_, turns_ + 1);
}

void History::passOnSeen(const Progress& progress, uint64_t beforeTurn) {
  search_.noteSeen(progress);
  for (; !seenSignals_.empty() && seenSignals_.front().first < beforeTurn; seenSignals_.pop_front()) {
    search_.noteSeen(seenSignals_.front().second->clock);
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

void History::forget() {
  search_ = {};
  unsearched_.clear();
  seenSignals_.clear();
  unsearchedCalls_ = 0;
}

}  // namespace copyguard
