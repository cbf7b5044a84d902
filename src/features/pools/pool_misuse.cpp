// The findings for calls of the header that make no sense.
#include <ranges>

#include "features/pools/pools.h"

namespace copyguard {

Finding misuseOf(const char* call, const char* reason) {
  return noticeOf(Rule::BadAnnotation, fmt::format("{} {}", call, reason));
}

Finding Pools::misuse(const char* call, Extent addresses, const char* reason) const {
  Finding finding = misuseOf(call, reason);
  finding.span = {addresses.low, addresses.high - addresses.low, false, addresses_.lookUp(addresses.low).widest};
  return finding;
}

Finding Pools::overlapWith(const Allocation& other, const char* call, Extent addresses) const {
  Finding finding = misuse(call, addresses, "overlaps a live allocation");
  const auto kind = other.addresses.low <= addresses.low ? NearbyRange::Kind::Allocation : NearbyRange::Kind::Neighbour;
  if (finding.span) finding.span->nearby.push_back(nearbyRangeOf(kind, other));
  return finding;
}

const Freed* Pools::lastFreedAt(const Pool& pool, uint64_t address) const {
  for (const Freed& freed : freed_.entries | std::views::reverse | std::views::take(kFreesKeptForHints)) {
    if (freed.pool == &pool && freed.addresses.meets(addressesOf(address, 1))) return &freed;
  }
  return nullptr;
}

Finding Pools::explainNoAllocation(const char* call, uint64_t address) const {
  const Pool* pool = innermostAt(outermost_, address);
  if (!pool) return misuse(call, {address, address}, "needs an address in a pool");
  Finding finding = misuse(call, {address, address}, "needs the start of a live allocation");
  std::vector<NearbyRange> nearby;
  if (const Allocation* live = pool->live.holding(addressesOf(address, 1))) {
    nearby.push_back(nearbyRangeOf(NearbyRange::Kind::Allocation, *live));
  } else if (const Freed* freed = lastFreedAt(*pool, address)) {
    nearby.push_back(nearbyRangeOf(*freed));
  }
  if (finding.span) finding.span->nearby = std::move(nearby);
  return finding;
}

// A program may end a pool first, and then destroy the objects that had parts of it. This holds until the bytes are
// part of a new pool or allocation.
bool Pools::isLeftByEndedPool(uint64_t address) const {
  const Extent byte = addressesOf(address, 1);
  PoolTime lastTaken = 0;
  if (const Pool* pool = innermostAt(outermost_, address)) {
    const Allocation* live = pool->live.holding(byte);
    lastTaken = live ? live->madeAt : pool->declaredAt;
  }
  for (const EndedPool& ended : ended_ | std::views::reverse) {
    if (ended.time < lastTaken) break;
    if (ended.addresses.meets(byte)) return true;
  }
  return false;
}

std::optional<Finding> Pools::explainBadFree(uint64_t address) const {
  if (isLeftByEndedPool(address)) {
    // The allocation that an ended pool lay in may still be freed twice.
    const Pool* pool = innermostAt(outermost_, address);
    const Freed* last = pool ? lastFreedAt(*pool, address) : nullptr;
    if (!last || last->addresses.low != address || last->release.fate != NearbyRange::Fate::Freed) return std::nullopt;
  }
  return explainNoAllocation("copyguardFree", address);
}

std::optional<Finding> Pools::explainBadReset(uint64_t address) const {
  if (isLeftByEndedPool(address)) return std::nullopt;
  return misuse("copyguardResetPool", {address, address}, "needs the start of a pool");
}

}  // namespace copyguard
