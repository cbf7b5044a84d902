#include "races/history.h"

#include "races/call_accesses.h"
#include "races/resolve.h"
#include "races/shader_writes.h"

namespace copyguard {
namespace {

constexpr const char* kTooLongUnseen = "too many commands were submitted without a wait on the host";

uint64_t weightOf(const PastBatch& batch) {
  uint64_t ranges = 0;
  uint64_t records = 0;
  for (const auto& log : batch.logs) {
    ranges += log->memoryTouches.size() + log->imageTouches.size() + log->dependencies.size();
  }
  for (const PastCall& call : batch.calls) records += call.recorded->layout.bytes == 0 ? 0 : call.recorded->call.count;
  return std::max({batch.last - batch.first, ranges / 2, records / 64});
}

}  // namespace

void History::add(const std::shared_ptr<PastBatch>& batch, bool mayHaveStarted) {
  batch->seen = seen_;
  batch->first = next_++;
  for (const auto& log : batch->logs) next_ += log->commands.size();
  batch->last = next_++;
  weight_ += batch->weight = weightOf(*batch);
  calls_ += batch->calls.size();
  past_.push_back(batch);
  if (calls_ == 0) return;

  const SegmentTree tree = addresses_.snapshot();
  for (auto each = past_.rbegin(); each != past_.rend() && !(*each)->resolved; ++each) {
    resolveBatch(**each, buffers_, tree);
  }
  if (batch->calls.empty()) return;
  if (!seen_.covers(forgot_)) giveUp_(*batch, kTooLongUnseen);
  try {
    if (!mayHaveStarted) planSnapshots(past_, *batch, tree, pool_);
  } catch (const Unavailable& failure) {
    giveUp_(*batch, failure.what());
  }
}

void History::search() {
  while (searched_ < past_.size() && past_[searched_]->awaitedCalls == 0) {
    const std::shared_ptr<PastBatch> batch = past_[searched_];
    dropSeen(batch->seen);
    ++searched_;
    if (!batch->resolved) continue;
    std::vector<FoundHazard> found;
    try {
      setIndirectBounds(*batch);
      compareSnapshots(past_, *batch, found);
      searchBatch(past_, *batch, lastFullBarriers_, found);
    } catch (const Unavailable& failure) {
      giveUp_(*batch, failure.what());
    }
    std::ranges::stable_sort(found, {}, [](const FoundHazard& hazard) { return hazard.own.access->position; });
    for (FoundHazard& hazard : found) report_(std::move(hazard));
  }
  if (searched_ == past_.size()) dropSeen(seen_);
  keepWithinLimit();
}

void History::noteSeen(const Progress& progress) { seen_.include(progress); }

void History::forget() {
  past_.clear();
  searched_ = weight_ = calls_ = 0;
}

void History::dropSeen(const Progress& seen) {
  if (searched_ == 0 || (dropped_.covers(seen) && !seen.covers(past_[searched_ - 1]->id))) return;
  dropped_ = seen;
  dropSearched([&](const PastBatch& batch) { return seen.covers(batch.id); });
}

void History::dropSearched(const std::function<bool(const PastBatch&)>& isDone) {
  const auto end = past_.begin() + static_cast<ptrdiff_t>(searched_);
  const auto kept = std::remove_if(past_.begin(), end, [&](const auto& batch) {
    if (!isDone(*batch)) return false;
    weight_ -= batch->weight;
    calls_ -= batch->calls.size();
    return true;
  });
  searched_ -= end - kept;
  past_.erase(kept, end);
}

// Only the oldest may go, because the barriers of a batch also serve those before it.
void History::keepWithinLimit() {
  // One large batch is no reason to forget: a wait usually follows.
  const uint64_t newest = past_.empty() ? 0 : past_.back()->weight;
  if (weight_ - newest <= kMostWeight) return;
  const PastBatch* last = past_.back().get();
  const uint64_t calls = calls_;
  dropSearched([&](const PastBatch& batch) {
    if (weight_ - newest <= kMostWeight / 2 || &batch == last) return false;
    forgot_.include(batch.id);
    return true;
  });
  if (calls_ != calls) giveUp_(*last, kTooLongUnseen);
}

}  // namespace copyguard
