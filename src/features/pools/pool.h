// A range of a buffer that the application has declared as a pool. The lock of Pools covers all that is not const.
#pragma once

#include <bit>

#include "features/pools/allocation_set.h"
#include "report/finding.h"

namespace copyguard {

// For its copy on the device, a pool is cut into pages. Only those that have changed are written again.
struct PoolPages {
  explicit PoolPages(uint64_t bytes)
      : shift(std::clamp(static_cast<int>(std::bit_width(bytes - 1)) - kMostPagesLog2, 12, 30)),
        directory(((bytes - 1) >> shift) + 1),
        changed(directory.size(), true) {}

  void noteChange(uint64_t offset, uint64_t size) {
    std::fill(changed.begin() + static_cast<ptrdiff_t>(offset >> shift),
              changed.begin() + static_cast<ptrdiff_t>((offset + size - 1) >> shift) + 1, true);
    anyChanged = true;
  }

  // The whole directory is copied after each change, so it has to stay short.
  static constexpr int kMostPagesLog2 = 14;

  const int shift;
  std::vector<uint32_t> directory;  // as gpu_checks/annotations.glsl reads it
  std::vector<bool> changed;
  bool anyChanged = true;
  uint32_t directoryOffset = 0;  // of its last copy, in the block of PoolMirror
};

struct Pool {
  Pool(Extent range, std::shared_ptr<const Buffer> holder, PoolTime time)
      : addresses(range), buffer(std::move(holder)), declaredAt(time) {}

  // Another pool may have had the same addresses before it, or have them since.
  bool owns(const Allocation& allocation) const {
    return addresses.holds(allocation.addresses) && allocation.madeAt > declaredAt && allocation.madeAt < endedAt;
  }

  const Extent addresses;
  const std::shared_ptr<const Buffer> buffer;
  const PoolTime declaredAt;
  AllocationSet live;  // or, once it has ended, those that were
  PoolPages pages{addresses.high - addresses.low};
  PoolTime endedAt = kNever;
  NearbyRange::Fate ending = NearbyRange::Fate::Live;
  std::shared_ptr<const CallStack> endStack;
};

// Sorted by address.
using PoolList = std::vector<std::shared_ptr<Pool>>;

// The first pool that meets `range`, or the list's end.
inline PoolList::const_iterator findPool(const PoolList& pools, Extent range) {
  const auto pool = std::ranges::upper_bound(pools, range.low, {}, [](auto& each) { return each->addresses.high; });
  return pool != pools.end() && (*pool)->addresses.low < range.high ? pool : pools.end();
}

// The addresses of a side, which end at the last one if they would wrap.
inline Extent addressesOf(uint64_t address, uint64_t size) { return {address, gpu::saturatingAdd(address, size)}; }

inline NearbyRange nearbyRangeOf(NearbyRange::Kind kind, const Allocation& allocation) {
  return {kind, allocation.addresses, allocation.name, allocation.stack};
}

}  // namespace copyguard
