// A range of a buffer that the application has declared as a pool. The lock of Pools covers all that is not const.
#pragma once

#include <bit>
#include <map>

#include "features/pools/allocation_set.h"
#include "report/finding.h"

namespace copyguard {

// For its copy on the device, a pool is cut into pages. Only those that have changed are written again.
struct PoolPages {
  explicit PoolPages(uint64_t bytes)
      : shift(std::clamp(static_cast<int>(std::bit_width(bytes - 1)) - kMostPagesLog2, 12, 30)),
        directory(((bytes - 1) >> shift) + 1),
        changed(directory.size()) {}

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
  bool anyChanged = false;
  uint32_t directoryOffset = 0;  // of its last copy, in the block of PoolMirror
};

struct Pool;
// Live pools that lie side by side, by their ends.
using PoolMap = std::map<uint64_t, Pool*>;

struct Pool {
  Pool(Extent range, std::shared_ptr<const Buffer> holder, PoolTime time, Pool* around)
      : addresses(range),
        buffer(std::move(holder)),
        declaredAt(time),
        outer(around),
        outermost(around ? around->outermost : this),
        pages(around ? nullptr : std::make_unique<PoolPages>(range.high - range.low)) {}

  const Extent addresses;
  const std::shared_ptr<const Buffer> buffer;
  const PoolTime declaredAt;
  // The rest is good only until it ends.
  Pool* const outer;  // one of whose allocations it lies in; or null
  Pool* const outermost;
  std::unique_ptr<PoolPages> pages;  // only of an outermost pool
  AllocationSet live;
  PoolMap inner;
};

// The lowest that meets `range` and had been declared by `time`, or null.
inline Pool* firstMeeting(const PoolMap& pools, Extent range, PoolTime time = kNever) {
  for (auto each = pools.upper_bound(range.low); each != pools.end(); ++each) {
    if (each->second->addresses.low >= range.high) break;
    if (each->second->declaredAt <= time) return each->second;
  }
  return nullptr;
}

// Of `pools` and those inside them, the innermost that has `address` and had been declared by `time`; or null.
inline Pool* innermostAt(const PoolMap& pools, uint64_t address, PoolTime time = kNever) {
  Pool* innermost = nullptr;
  const Extent byte{address, address + 1};
  for (Pool* next = firstMeeting(pools, byte, time); next; next = firstMeeting(next->inner, byte, time)) {
    innermost = next;
  }
  return innermost;
}

// The addresses of a side, which end at the last one if they would wrap.
inline Extent addressesOf(uint64_t address, uint64_t size) { return {address, gpu::saturatingAdd(address, size)}; }

inline NearbyRange nearbyRangeOf(NearbyRange::Kind kind, const Allocation& allocation) {
  return {kind, allocation.addresses, allocation.name, allocation.stack};
}

}  // namespace copyguard
