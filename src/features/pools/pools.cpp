#include "features/pools/pools.h"

#include <ranges>

namespace copyguard {
namespace {

using Kind = NearbyRange::Kind;
using Fate = NearbyRange::Fate;

constexpr size_t kFreesKeptForHints = 4096;
// For copies that are never seen to finish.
constexpr size_t kMostFreesKept = size_t{1} << 21;
constexpr size_t kEndedPoolsKept = 4096;

}  // namespace

Finding misuseOf(const char* call, const char* reason) {
  return noticeOf(Rule::BadAnnotation, fmt::format("{} {}", call, reason));
}

Finding Pools::misuse(const char* call, Extent addresses, const char* reason) const {
  Finding finding = misuseOf(call, reason);
  finding.span = {addresses.low, addresses.high - addresses.low, false, addresses_.lookUp(addresses.low).widest};
  return finding;
}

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
  if (findPool(*pools_, range) != pools_->end()) {
    return misuse(kCall, range, "overlaps a pool that is declared already");
  }
  auto pools = std::make_shared<PoolList>(*pools_);
  pools->insert(std::ranges::upper_bound(*pools, address, {}, [](const auto& pool) { return pool->addresses.low; }),
                std::make_shared<Pool>(range, std::move(buffer), tick()));
  pools_ = std::move(pools);
  hasAny_ = true;
  return std::nullopt;
}

std::optional<Finding> Pools::allocate(uint64_t address, uint64_t size, const char* name, Stack stack) {
  constexpr const char* kCall = "copyguardAllocate";
  const Extent range = addressesOf(address, size);
  if (size == 0) return misuse(kCall, range, "needs a size other than 0");
  auto allocation = std::make_unique<Allocation>(Allocation{range, 0, kNever, name ? name : "", std::move(stack)});
  const std::scoped_lock lock(mutex_);
  const auto found = findPool(*pools_, range);
  if (found == pools_->end() || !(*found)->addresses.holds(range)) {
    return misuse(kCall, range, "needs a range within one pool");
  }
  Pool& pool = **found;
  allocation->madeAt = tick();
  if (const Allocation* other = pool.live.add(std::move(allocation))) {
    Finding finding = misuse(kCall, range, "overlaps a live allocation");
    const Kind kind = other->addresses.low <= address ? Kind::Allocation : Kind::Neighbour;
    if (finding.span) finding.span->nearby.push_back(nearbyRangeOf(kind, *other));
    return finding;
  }
  pool.pages.noteChange(address - pool.addresses.low, size);
  return std::nullopt;
}

std::optional<Finding> Pools::deallocate(uint64_t address, Stack stack) {
  const std::scoped_lock lock(mutex_);
  const auto found = findPool(*pools_, addressesOf(address, 1));
  std::unique_ptr<Allocation> allocation = found == pools_->end() ? nullptr : (*found)->live.take(address);
  if (!allocation) return explainBadFree(address);
  Pool& pool = **found;
  pool.pages.noteChange(address - pool.addresses.low, allocation->addresses.high - address);
  allocation->freedAt = tick();
  allocation->freeStack = std::move(stack);
  lastFreeAt_.store(allocation->freedAt, std::memory_order_release);
  freed_.push_back(std::move(allocation));
  forgetOldFrees();
  return std::nullopt;
}

std::optional<Finding> Pools::explainBadFree(uint64_t address) const {
  constexpr const char* kCall = "copyguardFree";
  const Extent byte = addressesOf(address, 1);
  const auto found = findPool(*pools_, byte);
  if (found == pools_->end()) {
    // A program may destroy a pool's buffer first, and then the objects that had parts of it.
    if (std::ranges::any_of(ended_, [&](const Extent& pool) { return pool.meets(byte); })) return std::nullopt;
    return misuse(kCall, {address, address}, "needs an address in a pool");
  }
  Finding finding = misuse(kCall, {address, address}, "needs the start of a live allocation");
  std::vector<NearbyRange> nearby;
  if (const Allocation* live = (*found)->live.floor(address); live && live->addresses.meets(byte)) {
    nearby.push_back(nearbyRangeOf(Kind::Allocation, *live));
  }
  for (const auto& freed : freed_ | std::views::reverse | std::views::take(kFreesKeptForHints)) {
    if (!nearby.empty() || !freed->addresses.meets(byte) || !(*found)->owns(*freed)) continue;
    nearby.push_back(nearbyRangeOf(Kind::Allocation, *freed).withFate(Fate::Freed, freed->freeStack));
  }
  if (finding.span) finding.span->nearby = std::move(nearby);
  return finding;
}

void Pools::endPoolsOf(const Buffer& buffer, const Stack& stack) {
  endPools(Fate::BufferDestroyed, stack, [&](const Buffer& holder) { return &holder == &buffer; });
}

void Pools::endPoolsOf(const Memory& memory, const Stack& stack) {
  endPools(Fate::MemoryFreed, stack, [&](const Buffer& holder) { return holder.memory.get() == &memory; });
}

void Pools::endPools(Fate ending, const Stack& stack, const std::function<bool(const Buffer&)>& isGone) {
  const std::scoped_lock lock(mutex_);
  const auto ends = [&](const auto& pool) { return isGone(*pool->buffer); };
  if (std::ranges::none_of(*pools_, ends)) return;
  auto kept = std::make_shared<PoolList>();
  const PoolTime time = tick();
  for (const auto& pool : *pools_) {
    if (!ends(pool)) {
      kept->push_back(pool);
      continue;
    }
    pool->endedAt = time;
    pool->ending = ending;
    pool->endStack = stack;
    ended_.push_back(pool->addresses);
    if (ended_.size() > kEndedPoolsKept) ended_.pop_front();
  }
  pools_ = std::move(kept);
  lastFreeAt_ = time;
  hasAny_ = !pools_->empty();
  if (hasAny_) return;
  mirror_.release();
  mirrored_ = {};
}

void Pools::forgetOldFrees() {
  while (!snapshots_.empty() && snapshots_.front().second.expired()) snapshots_.pop_front();
  const PoolTime neededAfter = snapshots_.empty() ? kNever : snapshots_.front().first;
  while (freed_.size() >
         (!freed_.empty() && freed_.front()->freedAt > neededAfter ? kMostFreesKept : kFreesKeptForHints)) {
    lastForgottenFree_ = freed_.front()->freedAt;
    freed_.pop_front();
  }
}

std::shared_ptr<PoolSnapshot> Pools::snapshot(bool forDevice) {
  if (!hasAny_) return nullptr;
  const std::scoped_lock lock(mutex_);
  if (pools_->empty()) return nullptr;
  const auto snapshot = std::make_shared<PoolSnapshot>();
  snapshot->pools = pools_;
  snapshot->submittedAt = now_;
  forgetOldFrees();
  snapshots_.emplace_back(now_, snapshot);
  if (!forDevice) return snapshot;
  if (mirroredAt_ != now_) {
    mirrored_ = {};
    mirroredAt_ = now_;
    try {
      mirrored_ = mirror_.upload(*pools_);
    } catch (const Unavailable&) {
      // The host then checks the records, which is only slower.
      return snapshot;
    }
  }
  snapshot->onDevice = mirrored_;
  return snapshot;
}

}  // namespace copyguard
