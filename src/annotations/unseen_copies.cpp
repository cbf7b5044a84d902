#include "annotations/unseen_copies.h"

#include <utility>

namespace copyguard {
namespace {

// Of finished batches on one queue, each of which holds memory for its results.
constexpr size_t kMostUnseen = 256;

}  // namespace

void UnseenCopies::add(const std::shared_ptr<Batch>& batch) {
  byQueue_[batch->id.queue].push_back({batch});
  hasAny_ = true;
}

void UnseenCopies::markSeen(Watched& watched, size_t executions) const {
  if (executions > watched.seenAt.size()) watched.seenAt.resize(executions, pools_.lastFreeAt());
}

void UnseenCopies::markSeen(auto count) {
  for (auto& [queue, batches] : byQueue_) {
    for (Watched& watched : batches) {
      const size_t seen = count(*watched.batch);
      markSeen(watched, seen);
      if (seen == 0 && watched.seenAt.empty()) break;
    }
  }
  update();
}

void UnseenCopies::noteSeen(const Progress& batches) {
  if (dropped_ && batches.covers(*dropped_)) dropped_.reset();
  markSeen([&](const Batch& batch) { return batches.covers(batch.id) ? batch.collected : 0; });
}

void UnseenCopies::noteSeen(const Progress& batches, BatchId last, size_t executions) {
  if (dropped_ && batches.covers(*dropped_)) dropped_.reset();
  markSeen([&](const Batch& batch) {
    if (batch.id.queue == last.queue && batch.id.serial == last.serial) return executions;
    return batches.covers(batch.id) ? batch.executions.size() : 0;
  });
}

void UnseenCopies::noteStartedAsSeen(const std::function<bool(const Batch&, size_t)>& hasStarted) {
  dropped_.reset();
  markSeen([&](const Batch& batch) {
    size_t started = batch.executions.size();
    while (started > batch.collected && !hasStarted(batch, started - 1)) --started;
    return started;
  });
}

void UnseenCopies::check(Watched& watched, size_t executions) const {
  for (; watched.checked < executions; ++watched.checked) {
    const PoolTime until = watched.seenAt[watched.checked];
    if (until > watched.batch->pools->submittedAt) checkFrees_(*watched.batch, watched.checked, until);
  }
}

void UnseenCopies::update() {
  if (!hasAny_) return;
  bool anyLeft = false;
  for (auto& [queue, batches] : byQueue_) {
    for (; !batches.empty(); batches.pop_front()) {
      Watched& oldest = batches.front();
      const Batch& batch = *oldest.batch;
      const size_t all = batch.executions.size();
      // Those that are still running hold their memory anyway.
      const bool hasTooMany = batches.size() > kMostUnseen && batches[kMostUnseen].batch->collected != 0;
      if (hasTooMany && oldest.seenAt.size() < all) {
        (dropped_ ? *dropped_ : dropped_.emplace()).include(batch.id);
        markSeen(oldest, all);
      }
      check(oldest, std::min(oldest.seenAt.size(), batch.collected));
      if (oldest.checked < all) break;
    }
    anyLeft |= !batches.empty();
  }
  hasAny_ = anyLeft || dropped_;
}

void UnseenCopies::checkAll() {
  for (auto& [queue, batches] : byQueue_) {
    for (Watched& watched : batches) {
      markSeen(watched, watched.batch->executions.size());
      check(watched, watched.seenAt.size());
    }
  }
  forget();
}

void UnseenCopies::forget() {
  byQueue_.clear();
  dropped_.reset();
  hasAny_ = false;
}

bool UnseenCopies::takeDoubt() { return dropped_ && !std::exchange(saidDoubt_, true); }

}  // namespace copyguard
