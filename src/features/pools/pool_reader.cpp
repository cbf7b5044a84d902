#include "features/pools/pool_reader.h"

namespace copyguard {

PoolReader::PoolReader(const Pools& pools, const PoolSnapshot& snapshot)
    : lock_(pools.mutex_),
      all_(pools),
      recent_(pools.freedSinceOldestSubmission_),
      submittedAt_(snapshot.submittedAt),
      readyAt_(snapshot.readyAt),
      firstFreed_(pools.freed_.firstNumberAfter(submittedAt_)) {
  if (all_.lastForgottenFree_ > submittedAt_) {
    throw Unavailable("too many allocations have been freed since it was submitted");
  }
  if (firstFreed_ == all_.freed_.endNumber()) return;
  all_.freedSinceOldestSubmission_.update(all_.freed_, all_.freed_.firstNumberAfter(all_.oldestSubmission()));
}

void PoolReader::forEachFreedSince(Extent range, auto visit) const {
  recent_.forEachMeeting(range, firstFreed_, [&](uint64_t number) { visit(all_.freed_.at(number)); });
}

PoolReader::PoolsUnder PoolReader::poolsUnder(Extent side) const {
  const Pool* own = innermostAt(all_.outermost_, side.low, submittedAt_);
  const Pool* entered = firstMeeting(own ? own->inner : all_.outermost_, side, submittedAt_);
  if (all_.lastEndAt_ <= submittedAt_) return {own, entered};
  forEachFreedSince(side, [&](const Freed& freed) {
    const Pool* ended = freed.endedPool.get();
    if (!ended || ended->declaredAt > submittedAt_) return;
    if (ended->addresses.low > side.low) {
      if (!entered || ended->addresses.low < entered->addresses.low) entered = ended;
    } else if (!own || ended->declaredAt > own->declaredAt) {
      // A pool is always declared after those that it lies in.
      own = ended;
    }
  });
  return {own, entered};
}

bool PoolReader::mayUse(const Allocation& allocation, Extent side) const {
  return allocation.addresses.holds(side) && allocation.reachedAt(side.high) <= readyAt_;
}

bool PoolReader::isAllocated(const Pool& pool, Extent side) const {
  if (const Allocation* live = pool.live.holding(side); live && mayUse(*live, side)) return true;
  bool wasHeld = false;
  forEachFreedSince(lastByteOf(side), [&](const Freed& freed) {
    wasHeld |= freed.pool == &pool && freed.allocation && mayUse(*freed.allocation, side);
  });
  return wasHeld;
}

bool PoolReader::allows(Extent side) const {
  const auto [own, entered] = poolsUnder(side);
  return !entered && (!own || isAllocated(*own, side));
}

const Freed* PoolReader::findLoss(Extent side, PoolTime until) const {
  const PoolsUnder pools = poolsUnder(side);
  if (pools.entered) return nullptr;
  const Freed* first = nullptr;
  forEachFreedSince(lastByteOf(side), [&](const Freed& freed) {
    const bool wasUsed = freed.pool == pools.own && freed.allocation && mayUse(*freed.allocation, side);
    if (wasUsed && (!first || freed.release.time < first->release.time)) first = &freed;
  });
  return first && first->release.time <= until ? first : nullptr;
}

void PoolReader::forEachUsable(const Pool& pool, Extent range, auto visit) const {
  // A side may reach over a whole pool, and only the first allocations are of interest.
  int wanted = 2;
  pool.live.forEachMeeting(range, [&](const Extent&, const Allocation& allocation) {
    if (allocation.madeAt > readyAt_) return true;
    visit(allocation);
    return --wanted != 0;
  });
  forEachFreedSince(range, [&](const Freed& freed) {
    if (freed.pool == &pool && freed.allocation && freed.allocation->madeAt <= readyAt_) visit(*freed.allocation);
  });
}

std::vector<NearbyRange> PoolReader::surroundingsOf(Extent side) const {
  // A side that keeps to its allocation can be wrong only for the pool that it enters.
  const PoolsUnder pools = poolsUnder(side);
  const bool blamesEntered = pools.entered && (!pools.own || isAllocated(*pools.own, side));
  const Pool* pool = blamesEntered ? pools.entered : pools.own;
  if (!pool) return {};
  const Allocation* own = nullptr;
  const Allocation* neighbour = nullptr;
  forEachUsable(*pool, side, [&](const Allocation& each) {
    if (each.addresses.low <= side.low) {
      const bool isBeforeShrinking = own && each.madeAt == own->madeAt && each.addresses.high > own->addresses.high;
      if (!own || each.madeAt < own->madeAt || isBeforeShrinking) own = &each;
    } else if (!neighbour || each.addresses.low < neighbour->addresses.low) {
      neighbour = &each;
    }
  });
  std::vector<NearbyRange> nearby;
  if (own) {
    nearby.push_back(nearbyRangeOf(NearbyRange::Kind::Allocation, *own));
    const bool grewLate = own->reachedAt(std::min(side.high, own->addresses.high)) > readyAt_;
    if (grewLate) nearby.back().fate = NearbyRange::Fate::GrownLater;
  } else if (auto other = formerOrLater(*pool, {side.low, side.low + 1})) {
    nearby.push_back(std::move(*other));
  }
  if (const Allocation* before = own || neighbour ? nullptr : pool->live.floor(side.low)) {
    const bool isClose =
        before->addresses.high <= side.low && side.low - before->addresses.high <= side.high - side.low;
    if (isClose && before->madeAt <= readyAt_) neighbour = before;
  }
  if (neighbour) nearby.push_back(nearbyRangeOf(NearbyRange::Kind::Neighbour, *neighbour));
  return nearby;
}

std::optional<NearbyRange> PoolReader::formerOrLater(const Pool& pool, Extent byte) const {
  const FreedList& freed = all_.freed_;
  all_.allFreed_.update(freed, freed.firstNumber);
  std::optional<uint64_t> last;
  all_.allFreed_.forEachMeeting(byte, freed.firstNumber, [&](uint64_t number) {
    if (number < firstFreed_ && number >= last && freed.at(number).pool == &pool) last = number;
  });
  if (last) return nearbyRangeOf(freed.at(*last));
  const Allocation* later = pool.live.holding(byte);
  if (!later) return std::nullopt;
  return nearbyRangeOf(NearbyRange::Kind::Allocation, *later).withFate(NearbyRange::Fate::MadeLater, nullptr);
}

}  // namespace copyguard
