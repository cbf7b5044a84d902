// The ways in which bytes of a pool are given up. Each moves them to the list of frees, where a batch can find them.
#include <utility>

#include "features/pools/pools.h"

namespace copyguard {
namespace {

constexpr size_t kEndedPoolsKept = 4096;

}  // namespace

Pools::Owners Pools::ownersOf(const Buffer& buffer, PoolTime declaredAt) {
  return {reinterpret_cast<uintptr_t>(buffer.memory.get()), reinterpret_cast<uintptr_t>(&buffer), declaredAt};
}

Release Pools::beginRelease(NearbyRange::Fate fate, Stack stack) {
  const PoolTime time = tick();
  lastFreeAt_.store(time, std::memory_order_release);
  return {time, fate, std::move(stack)};
}

std::optional<Finding> Pools::deallocate(uint64_t address, Stack stack) {
  const std::scoped_lock lock(mutex_);
  for (Pool* pool = innermostAt(outermost_, address); pool; pool = pool->outer) {
    std::unique_ptr<Allocation> allocation = pool->live.take(address);
    if (!allocation) continue;
    const Extent addresses = allocation->addresses;
    giveUp(*pool, addresses, std::move(allocation), beginRelease(NearbyRange::Fate::Freed, std::move(stack)));
    forgetOldFrees();
    return std::nullopt;
  }
  return explainBadFree(address);
}

std::optional<Finding> Pools::reset(uint64_t address, Stack stack) {
  const std::scoped_lock lock(mutex_);
  Pool* pool = innermostAt(outermost_, address);
  if (!pool || pool->addresses.low != address) return explainBadReset(address);
  std::vector<std::unique_ptr<Allocation>> allocations = pool->live.takeAll();
  if (allocations.empty()) return std::nullopt;
  const Release release = beginRelease(NearbyRange::Fate::PoolReset, std::move(stack));
  for (std::unique_ptr<Allocation>& allocation : allocations) {
    const Extent addresses = allocation->addresses;
    giveUp(*pool, addresses, std::move(allocation), Release(release));
  }
  forgetOldFrees();
  return std::nullopt;
}

// A pool that loses any of its bytes ends.
void Pools::giveUp(Pool& pool, Extent addresses, std::unique_ptr<Allocation>&& allocation, Release&& release) {
  while (Pool* inner = firstMeeting(pool.inner, addresses)) {
    endPool(*inner, {release.time, NearbyRange::Fate::PoolEnded, release.stack});
  }
  mirror_.noteChange(pool, addresses);
  freed_.entries.push_back({addresses, std::move(release), &pool, std::move(allocation)});
}

// With all that lie inside it. They may nest too deeply for recursion.
void Pools::endPool(Pool& pool, const Release& release) {
  siblingsOf(pool).erase(pool.addresses.high);
  if (pool.outer) {
    mirror_.noteMovedEnd(*pool.outer, pool.addresses);
  } else {
    mirror_.notePoolEnded();
  }
  hasAny_ = !outermost_.empty();
  lastEndAt_ = release.time;
  ended_.push_back({pool.addresses, release.time});
  if (ended_.size() > kEndedPoolsKept) ended_.pop_front();

  for (std::vector<Pool*> left{&pool}; !left.empty();) {
    Pool& next = *left.back();
    left.pop_back();
    for (const auto& [end, inner] : std::exchange(next.inner, {})) left.push_back(inner);
    // A pool inside may belong to a smaller buffer, which is still there.
    const Release own{release.time, next.buffer == pool.buffer ? release.fate : NearbyRange::Fate::PoolEnded,
                      release.stack};
    for (std::unique_ptr<Allocation>& allocation : next.live.takeAll()) {
      const Extent addresses = allocation->addresses;
      freed_.entries.push_back({addresses, own, &next, std::move(allocation)});
    }
    next.pages.reset();
    auto owner = live_.extract(ownersOf(*next.buffer, next.declaredAt));
    freed_.entries.push_back({next.addresses, own, &next, nullptr, std::move(owner.mapped())});
  }
}

void Pools::endPoolsOf(const Buffer& buffer, const Stack& stack) {
  endPoolsBetween(ownersOf(buffer, 0), ownersOf(buffer, kNever), NearbyRange::Fate::BufferDestroyed, stack);
}

void Pools::endPoolsOf(const Memory& memory, const Stack& stack) {
  const auto key = reinterpret_cast<uintptr_t>(&memory);
  endPoolsBetween({key, 0, 0}, {key, UINTPTR_MAX, kNever}, NearbyRange::Fate::MemoryFreed, stack);
}

void Pools::endPoolsBetween(const Owners& first, const Owners& last, NearbyRange::Fate fate, const Stack& stack) {
  const std::scoped_lock lock(mutex_);
  const auto nextToEnd = [&] {
    const auto found = live_.lower_bound(first);
    return found != live_.end() && found->first <= last ? found->second.get() : nullptr;
  };
  if (!nextToEnd()) return;
  const Release release = beginRelease(fate, stack);
  while (Pool* pool = nextToEnd()) endPool(*pool, release);
  forgetOldFrees();
}

}  // namespace copyguard
