#include "features/pools/pools.h"

namespace copyguard {
namespace {

// For copies that are never seen to finish.
constexpr size_t kMostFreesKept = size_t{1} << 21;

}  // namespace

// Only the holder of the lock changes the time, so this needs no atomic addition.
PoolTime Pools::tick() {
  const PoolTime time = now_.load(std::memory_order_relaxed) + 1;
  now_.store(time, std::memory_order_release);
  return time;
}

std::optional<Finding> Pools::declare(uint64_t address, uint64_t size) {
  constexpr const char* kCall = "copyguardDeclarePool";
  const Extent range = addressesOf(address, size);
  if (size == 0) return misuse(kCall, range, "needs a size other than 0");
  auto buffer = addresses_.narrowestHolding(address, size);
  if (!buffer) return misuse(kCall, range, "needs a range within one bound buffer that has a device address");
  const std::scoped_lock lock(mutex_);
  Pool* outer = innermostAt(outermost_, address);
  if (firstMeeting(outer ? outer->inner : outermost_, range) || (outer && !outer->live.holding(range))) {
    return misuse(kCall, range, "overlaps a pool that is declared already, and lies in none of its allocations");
  }
  auto owned = std::make_unique<Pool>(range, std::move(buffer), tick(), outer);
  Pool& pool = *owned;
  live_.emplace(ownersOf(*pool.buffer, pool.declaredAt), std::move(owned));
  siblingsOf(pool).emplace(range.high, &pool);
  mirror_.noteMovedEnd(outer ? *outer : pool, range);
  hasAny_ = true;
  return std::nullopt;
}

std::optional<Finding> Pools::allocate(uint64_t address, uint64_t size, const char* name, Stack stack) {
  constexpr const char* kCall = "copyguardAllocate";
  const Extent range = addressesOf(address, size);
  if (size == 0) return misuse(kCall, range, "needs a size other than 0");
  auto allocation = std::make_unique<Allocation>(Allocation{range, 0, name ? name : "", std::move(stack)});
  const std::scoped_lock lock(mutex_);
  Pool* pool = innermostAt(outermost_, address);
  if (!pool || !pool->addresses.holds(range)) return misuse(kCall, range, "needs a range within one pool");
  allocation->madeAt = tick();
  if (const Allocation* other = pool->live.add(std::move(allocation))) return overlapWith(*other, kCall, range);
  mirror_.noteChange(*pool, range);
  return std::nullopt;
}

std::optional<Finding> Pools::resize(uint64_t address, uint64_t size, Stack stack) {
  constexpr const char* kCall = "copyguardResize";
  const Extent range = addressesOf(address, size);
  if (size == 0) return misuse(kCall, range, "needs a size other than 0");
  const std::scoped_lock lock(mutex_);
  Pool* pool = poolOfAllocationAt(address);
  if (!pool) return explainNoAllocation(kCall, address);
  if (!pool->addresses.holds(range)) return misuse(kCall, range, "needs a range within the allocation's pool");
  const Allocation* neighbour = nullptr;
  pool->live.forEachMeeting(range, [&](const Extent& addresses, const Allocation& each) {
    if (addresses.low != address) neighbour = &each;
    return !neighbour;
  });
  if (neighbour) return overlapWith(*neighbour, kCall, range);

  const uint64_t end = pool->live.floor(address)->addresses.high;
  if (range.high == end) return std::nullopt;
  const Extent changed{std::min(end, range.high), std::max(end, range.high)};
  std::unique_ptr<Allocation> allocation = pool->live.take(address);
  if (range.high > end) {
    allocation->grow(range.high, tick(), oldestSubmission());
  } else {
    giveUp(*pool, changed, allocation->shrink(range.high), beginRelease(NearbyRange::Fate::Shrunk, std::move(stack)));
  }
  pool->live.add(std::move(allocation));
  mirror_.noteMovedEnd(*pool, changed);
  forgetOldFrees();
  return std::nullopt;
}

// That of the innermost allocation that starts there, or null.
Pool* Pools::poolOfAllocationAt(uint64_t address) const {
  for (Pool* pool = innermostAt(outermost_, address); pool; pool = pool->outer) {
    const Allocation* allocation = pool->live.floor(address);
    if (allocation && allocation->addresses.low == address) return pool;
  }
  return nullptr;
}

uint64_t Pools::sizeAt(uint64_t address) const {
  const std::scoped_lock lock(mutex_);
  const Pool* pool = poolOfAllocationAt(address);
  return pool ? pool->live.floor(address)->addresses.high - address : 0;
}

void Pools::forgetOldFrees() {
  while (!snapshots_.empty() && snapshots_.front().second.expired()) snapshots_.pop_front();
  const PoolTime neededAfter = oldestSubmission();
  std::deque<Freed>& entries = freed_.entries;
  for (size_t size = entries.size(); size > kFreesKeptForHints; --size) {
    if (entries.front().release.time > neededAfter && size <= kMostFreesKept) break;
    lastForgottenFree_ = entries.front().release.time;
    entries.pop_front();
    ++freed_.firstNumber;
  }
}

std::shared_ptr<PoolSnapshot> Pools::snapshot(uint64_t recordsForDevice) {
  if (!hasAny_) return nullptr;
  const std::scoped_lock lock(mutex_);
  if (outermost_.empty()) return nullptr;
  const auto snapshot = std::make_shared<PoolSnapshot>();
  snapshot->submittedAt = now_;
  forgetOldFrees();
  snapshots_.emplace_back(now_, snapshot);
  if (recordsForDevice != 0) snapshot->onDevice = mirror_.versionFor(recordsForDevice);
  return snapshot;
}

}  // namespace copyguard
