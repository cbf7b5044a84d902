#include "features/pools/unseen_copies.h"

#include <utility>

namespace copyguard {
namespace {

// Of finished batches on one queue, each of which holds memory for its results.
constexpr size_t kMostUnseen = 256;

auto executionsUpTo(const Progress& batches, BatchId last, size_t executions) {
  return [&batches, last, executions](const Batch& batch) {
    if (batch.id.queue == last.queue && batch.id.serial == last.serial) return executions;
    return batches.covers(batch.id) ? batch.executions.size() : 0;
  };
}

}  // namespace

void UnseenCopies::add(const std::shared_ptr<Batch>& batch) {
  byQueue_[batch->id.queue].push_back({batch});
  hasAny_ = true;
}

void UnseenCopies::markSeen(Watched& watched, size_t executions) const {
  if (executions > watched.seenAt.size()) watched.seenAt.resize(executions, pools_.lastFreeAt());
}

void UnseenCopies::forEachReached(auto count, auto mark) {
  for (auto& [queue, batches] : byQueue_) {
    for (Watched& watched : batches) {
      const size_t executions = count(*watched.batch);
      if (executions == 0 && watched.seenAt.empty() && watched.visibleAt.empty()) break;
      mark(watched, executions);
    }
  }
}

void UnseenCopies::markSeen(auto count) {
  forEachReached(count, [&](Watched& watched, size_t executions) { markSeen(watched, executions); });
  update();
}

void UnseenCopies::noteSeen(const Progress& batches) {
  if (dropped_ && batches.covers(*dropped_)) dropped_.reset();
  markSeen([&](const Batch& batch) { return batches.covers(batch.id) ? batch.collected : 0; });
}

void UnseenCopies::noteSeen(const Progress& batches, BatchId last, size_t executions) {
  if (dropped_ && batches.covers(*dropped_)) dropped_.reset();
  markSeen(executionsUpTo(batches, last, executions));
}

void UnseenCopies::noteVisible(const Progress& batches, BatchId last, size_t executions, PoolTime time) {
  forEachReached(executionsUpTo(batches, last, executions), [&](Watched& watched, size_t count) {
    if (count > watched.visibleAt.size()) watched.visibleAt.resize(count, time);
  });
}

void UnseenCopies::noteStartedAsVisible(const std::function<bool(const Batch&, size_t)>& hasStarted) {
  const auto started = [&](const Batch& batch) {
    size_t count = batch.executions.size();
    while (count > batch.collected && !hasStarted(batch, count - 1)) --count;
    return count;
  };
  forEachReached(started, [&](Watched& watched, size_t count) {
    if (count > watched.visibleAt.size()) watched.visibleAt.resize(count, pools_.lastFreeAt());
    watched.whyVisible =
        "That is valid only if an event, a query or a barrier to HOST showed the copy to have finished, and those are "
        "followed only with validate_sync";
  });
}

void UnseenCopies::check(Watched& watched, size_t executions) const {
  for (; watched.checked < executions; ++watched.checked) {
    const size_t execution = watched.checked;
    const PoolTime submitted = watched.batch->pools->submittedAt;
    const PoolTime seen = watched.seenAt[execution];
    const PoolTime visible =
        std::max(submitted, execution < watched.visibleAt.size() ? std::min(watched.visibleAt[execution], seen) : seen);
    if (visible > submitted) checkFrees_(*watched.batch, execution, {submitted, visible});
    if (seen > visible) checkFrees_(*watched.batch, execution, {visible, seen, true, watched.whyVisible});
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
  byQueue_.clear();
  dropped_.reset();
  hasAny_ = false;
}

void UnseenCopies::withdraw(const Batch& failed) {
  for (auto& [queue, batches] : byQueue_) {
    // The later batches of its queue were in the same call.
    std::erase_if(batches, [&](const Watched& watched) {
      return queue == failed.id.queue && watched.batch->id.serial >= failed.id.serial;
    });
  }
}

bool UnseenCopies::takeDoubt() { return dropped_ && !std::exchange(saidDoubt_, true); }

}  // namespace copyguard
