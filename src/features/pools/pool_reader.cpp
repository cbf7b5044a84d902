#include "features/pools/pool_reader.h"

namespace copyguard {

PoolReader::PoolReader(const Pools& pools, const PoolSnapshot& snapshot)
    : lock_(pools.mutex_),
      all_(pools),
      pools_(*snapshot.pools),
      submittedAt_(snapshot.submittedAt),
      readyAt_(snapshot.readyAt),
      freedSince_(freedBetween(submittedAt_, kNever)) {
  if (all_.lastForgottenFree_ > submittedAt_) {
    throw Unavailable("too many allocations have been freed since it was submitted");
  }
}

PoolReader::FreedByPool PoolReader::freedBetween(PoolTime after, PoolTime until) const {
  FreedByPool byPool(pools_.size());
  auto freed = std::ranges::upper_bound(all_.freed_, after, {}, [](const auto& each) { return each->freedAt; });
  for (; freed != all_.freed_.end() && (*freed)->freedAt <= until; ++freed) {
    const auto pool = findPool(pools_, (*freed)->addresses);
    if (pool != pools_.end() && (*pool)->owns(**freed)) byPool[pool - pools_.begin()].add(**freed);
  }
  std::ranges::for_each(byPool, &FreedAllocations::sort);
  return byPool;
}

void PoolReader::forEachUsable(PoolList::const_iterator pool, Extent range, auto visit) const {
  // A side may reach over a whole pool, and only the first allocations are of interest.
  int wanted = 2;
  (*pool)->live.forEachMeeting(range, [&](const Extent&, const Allocation& allocation) {
    if (allocation.madeAt > readyAt_) return true;
    visit(allocation);
    return --wanted != 0;
  });
  freedSince_[pool - pools_.begin()].forEachMeeting(range, [&](const Allocation& allocation) {
    if (allocation.madeAt <= readyAt_) visit(allocation);
  });
}

bool PoolReader::allows(Extent side) const {
  const auto pool = findPool(pools_, side);
  if (pool == pools_.end()) return true;
  bool isHeld = false;
  forEachUsable(pool, {side.low, side.low + 1}, [&](const Allocation& each) { isHeld |= each.addresses.holds(side); });
  return isHeld;
}

std::vector<NearbyRange> PoolReader::surroundingsOf(Extent side) {
  const auto pool = findPool(pools_, side);
  if (pool == pools_.end()) return {};
  const Allocation* own = nullptr;
  const Allocation* neighbour = nullptr;
  forEachUsable(pool, side, [&](const Allocation& each) {
    if (each.addresses.low <= side.low) {
      if (!own || each.madeAt < own->madeAt) own = &each;
    } else if (!neighbour || each.addresses.low < neighbour->addresses.low) {
      neighbour = &each;
    }
  });
  std::vector<NearbyRange> nearby;
  if (own) {
    nearby.push_back(nearbyRangeOf(NearbyRange::Kind::Allocation, *own));
  } else if (auto other = formerOrLater(pool, {side.low, side.low + 1})) {
    nearby.push_back(std::move(*other));
  }
  if (const Allocation* before = own || neighbour ? nullptr : (*pool)->live.floor(side.low)) {
    const bool isClose =
        before->addresses.high <= side.low && side.low - before->addresses.high <= side.high - side.low;
    if (isClose && before->madeAt <= readyAt_) neighbour = before;
  }
  if (neighbour) nearby.push_back(nearbyRangeOf(NearbyRange::Kind::Neighbour, *neighbour));
  return nearby;
}

std::optional<NearbyRange> PoolReader::formerOrLater(PoolList::const_iterator pool, Extent byte) {
  if (freedBefore_.empty()) freedBefore_ = freedBetween(0, submittedAt_);
  const Allocation* last = nullptr;
  freedBefore_[pool - pools_.begin()].forEachMeeting(byte, [&](const Allocation& each) {
    if (!last || each.freedAt > last->freedAt) last = &each;
  });
  if (last) return describeLoss({pool->get(), last});
  const Allocation* later = (*pool)->live.floor(byte.low);
  if (!later || !later->addresses.meets(byte)) return std::nullopt;
  return nearbyRangeOf(NearbyRange::Kind::Allocation, *later).withFate(NearbyRange::Fate::MadeLater, nullptr);
}

PoolReader::Loss PoolReader::findLoss(PoolList::const_iterator pool, Extent side, PoolTime until) const {
  const Allocation* first = nullptr;
  const auto consider = [&](const Allocation& each) {
    const bool isLost = std::min(each.freedAt, (*pool)->endedAt) <= until;
    if (isLost && each.madeAt <= readyAt_ && each.addresses.holds(side) && (!first || each.madeAt < first->madeAt)) {
      first = &each;
    }
  };
  if ((*pool)->endedAt <= until) {
    forEachUsable(pool, side, consider);
  } else {
    freedSince_[pool - pools_.begin()].forEachMeeting(side, consider);
  }
  return {pool->get(), first};
}

NearbyRange PoolReader::describeLoss(const Loss& loss) {
  const NearbyRange range = nearbyRangeOf(NearbyRange::Kind::Allocation, *loss.allocation);
  if (loss.allocation->freedAt == kNever) return range.withFate(loss.pool->ending, loss.pool->endStack);
  return range.withFate(NearbyRange::Fate::Freed, loss.allocation->freeStack);
}

}  // namespace copyguard
