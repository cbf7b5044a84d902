#include "features/pools/pool_mirror.h"

#include <cstring>
#include <utility>

namespace copyguard {
namespace {

// A multiple of any cache line, so that writing one version never touches a line that the device is reading.
constexpr uint64_t kVersionAlignment = 256;
constexpr uint64_t kSmallestBlock = uint64_t{1} << 20;
constexpr uint64_t kBytesAlwaysUploaded = 8192;
// Uploading so many takes about as long as the host does to check a record.
constexpr uint64_t kBytesWorthOneRecord = 128;
// The block starts with a cell that all empty pages share, and then with the bits for all full pages of slots.
constexpr uint32_t kFullPageOffset = gpu::kPoolPageAlignment;

// The logarithm of the number of slots in a page, if each of its allocations is one.
std::optional<int> slotsLog2Of(std::span<const gpu::PoolCell> allocations, int pageShift) {
  const uint32_t size = allocations[0].end - allocations[0].start;
  const int slotsLog2 = pageShift - std::countr_zero(size);
  const auto isSlot = [&](const gpu::PoolCell& each) {
    return each.end - each.start == size && each.start % size == 0;
  };
  // Bits that are mostly 0 would take more room than cells.
  const bool fits =
      slotsLog2 >= 0 && slotsLog2 <= int{gpu::kMostCellsLog2} && (1U << slotsLog2) <= 256 * allocations.size();
  if (!std::has_single_bit(size) || !fits || !std::ranges::all_of(allocations, isSlot)) return std::nullopt;
  return slotsLog2;
}

// A page's cells are counted by a power of two. Equal slots get a cell each; others get about two.
int cellsLog2For(std::span<const gpu::PoolCell> allocations, int pageShift) {
  if (allocations.size() == 1) return 0;
  uint32_t edges = 1U << pageShift;
  for (const gpu::PoolCell& each : allocations) edges |= each.start;
  return std::min({pageShift - std::countr_zero(edges), static_cast<int>(std::bit_width(2 * allocations.size() - 1)),
                   int{gpu::kMostCellsLog2}});
}

}  // namespace

void PoolMirror::noteMovedEnd(const Pool& pool, Extent addresses) {
  if (const Allocation* before = pool.live.holding({addresses.low - 1, addresses.low})) {
    const auto nextInner = pool.inner.upper_bound(addresses.low);
    addresses.low = std::max(before->addresses.low, nextInner == pool.inner.begin() ? 0 : std::prev(nextInner)->first);
  }
  noteChange(pool, addresses);
}

void PoolMirror::notePoolEnded() {
  isStale_ = true;
  current_ = {};
  if (pools_.empty()) block_.reset();
}

// However small the change, a version has a whole table of pools, and a whole directory for each that has changed. So
// that many small batches do not each pay for those, the host checks them until that has cost as much as a version.
PoolMirror::Version PoolMirror::versionFor(uint64_t records) {
  if (!isStale_) return current_;
  current_ = {};
  recordsSinceUpload_ += records;
  const uint64_t bytes = pools_.size() * sizeof(gpu::PoolInfo) + changedDirectoryBytes_;
  if (bytes > kBytesAlwaysUploaded + kBytesWorthOneRecord * recordsSinceUpload_) return {};
  isStale_ = false;
  changedDirectoryBytes_ = recordsSinceUpload_ = 0;
  try {
    current_ = upload();
  } catch (const Unavailable&) {
    // The host then checks the records, which is only slower.
    return {};
  }
  return current_;
}

PoolMirror::Version PoolMirror::upload() {
  const uint64_t tableBytes = pools_.size() * sizeof(gpu::PoolInfo) + kVersionAlignment;
  // Staging marks the pages as written, so after a failure all has to be done again.
  std::shared_ptr<const BufferRange> block = std::exchange(block_, nullptr);
  if (block) stageChanges();
  if (!block || used_ + staged_.size() + tableBytes > block->size) {
    block.reset();
    used_ = 0;
    for (const auto& [end, pool] : pools_) pool->pages->noteChange(0, end - pool->addresses.low);
    stageChanges();
    const uint64_t bytes = std::max(kSmallestBlock, 2 * (staged_.size() + tableBytes));
    // A block may be half as large again as was asked for, and offsets into it have 32 bits.
    if (bytes > INT32_MAX) throw Unavailable("the pools have too many allocations");
    block = blocks_.acquire(MemoryKind::Upload, bytes);
  }
  std::vector<gpu::PoolInfo> table;
  for (const auto& [end, pool] : pools_) {
    table.push_back({pool->addresses.low, end, block->address, pool->pages->directoryOffset,
                     static_cast<uint32_t>(pool->pages->shift)});
  }
  const uint32_t tableOffset = stage(table.data(), table.size() * sizeof(gpu::PoolInfo));
  std::memcpy(block->mapped + used_, staged_.data(), staged_.size());
  used_ = roundUp(used_ + staged_.size(), kVersionAlignment);
  if (staged_.capacity() > kSmallestBlock) staged_ = {};
  block_ = block;
  return {block, block->address + tableOffset, static_cast<uint32_t>(table.size())};
}

void PoolMirror::stageChanges() {
  staged_.clear();
  if (used_ == 0) {
    staged_.resize(kFullPageOffset);
    staged_.resize(kFullPageOffset + (1U << gpu::kMostCellsLog2) / 8, std::byte{0xff});
  }
  for (const auto& [end, pool] : pools_) {
    PoolPages& pages = *pool->pages;
    if (!std::exchange(pages.anyChanged, false)) continue;
    for (size_t page = 0; page < pages.directory.size(); ++page) {
      if (pages.changed[page]) pages.directory[page] = stagePage(*pool, page);
    }
    pages.changed.assign(pages.changed.size(), false);
    pages.directoryOffset = stage(pages.directory.data(), pages.directory.size() * sizeof(uint32_t));
  }
}

// Fills allocations_. A side may not run from an allocation into a pool inside it, so such a pool cuts it short.
void PoolMirror::listUsable(const Pool& outermost, Extent page) {
  allocations_.clear();
  const uint64_t end = std::min(page.high, outermost.addresses.high);
  for (uint64_t from = page.low; from < end;) {
    const Pool* inner = innermostAt(outermost.inner, from);
    const Pool& pool = inner ? *inner : outermost;
    const Pool* next = firstMeeting(pool.inner, {from, pool.addresses.high});
    const uint64_t until = next ? next->addresses.low : pool.addresses.high;
    pool.live.forEachMeeting({from, std::min(until, end)}, [&](const Extent& addresses, const Allocation&) {
      const Extent usable = addresses.within({from, until});
      allocations_.push_back({static_cast<uint32_t>(usable.low - page.low),
                              static_cast<uint32_t>(std::min<uint64_t>(usable.high - page.low, UINT32_MAX))});
      return true;
    });
    from = until;
  }
}

uint32_t PoolMirror::stagePage(const Pool& pool, uint64_t page) {
  const int shift = pool.pages->shift;
  listUsable(pool, addressesOf(pool.addresses.low + (page << shift), uint64_t{1} << shift));
  if (allocations_.empty()) return 0;
  const std::optional<int> slotsLog2 = slotsLog2Of(allocations_, shift);
  return slotsLog2 ? stageBits(shift, *slotsLog2) : stageCells(shift);
}

uint32_t PoolMirror::stageBits(int shift, int slotsLog2) {
  const uint32_t kind = gpu::kCellsAreBits | slotsLog2;
  if (allocations_.size() == 1U << slotsLog2) return kFullPageOffset | kind;
  bits_.assign(gpu::divideUp(1U << slotsLog2, 64), 0);
  for (const gpu::PoolCell& each : allocations_) {
    const uint32_t slot = each.start >> (shift - slotsLog2);
    bits_[slot / 64] |= uint64_t{1} << (slot % 64);
  }
  return stage(bits_.data(), bits_.size() * sizeof(uint64_t)) | kind;
}

uint32_t PoolMirror::stageCells(int shift) {
  const int cellsLog2 = cellsLog2For(allocations_, shift);
  const uint32_t count = 1U << cellsLog2;
  const uint32_t cellBytes = 1U << (shift - cellsLog2);
  cells_.assign(count, {});
  bool needsList = false;
  for (uint32_t cell = 0, first = 0, end = 0; cell < count; ++cell) {
    while (first < allocations_.size() && allocations_[first].end <= cell * cellBytes) ++first;
    while (end < allocations_.size() && allocations_[end].start < (cell + 1) * cellBytes) ++end;
    if (end == first + 1) cells_[cell] = allocations_[first];
    if (end > first + 1) cells_[cell] = {gpu::kCellHasList + end - first, count + first};
    needsList |= end > first + 1;
  }
  if (needsList) cells_.insert(cells_.end(), allocations_.begin(), allocations_.end());
  return stage(cells_.data(), cells_.size() * sizeof(gpu::PoolCell)) | cellsLog2;
}

// Returns the offset that the data will have in the block.
uint32_t PoolMirror::stage(const void* data, size_t bytes) {
  const size_t start = staged_.size();
  staged_.resize(start + roundUp(bytes, gpu::kPoolPageAlignment));
  std::memcpy(&staged_[start], data, bytes);
  return static_cast<uint32_t>(used_ + start);
}

}  // namespace copyguard
