#include "features/shaders/watched_buffers.h"

#include <utility>

#include "features/shaders/batch_shaders.h"
#include "vulkan/driver/block_pool.h"

namespace copyguard {
namespace {

// These bound what usage flags alone can cost, and what records that keep moving can.
constexpr uint64_t kMostWholeBytes = 1 << 20;
constexpr uint64_t kMostRecordBytes = 64 << 20;
constexpr uint64_t kPageBytes = 4096;

uint64_t chargeFor(const Buffer& buffer) { return roundUp(buffer.size, kPageBytes); }

uint64_t bytesIn(const RangeSet& set, const Extent& extent) {
  uint64_t bytes = 0;
  set.forEachIn(extent.low, extent.high, [&](uint64_t low, uint64_t high) { bytes += high - low; });
  return bytes;
}

}  // namespace

void WatchedBuffers::add(const std::shared_ptr<const Buffer>& buffer) {
  const std::scoped_lock lock(mutex_);
  newestSerial_ = std::max(newestSerial_, buffer->serial);
  if (!(buffer->usage & VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT) || isNarrow_) return;
  if (buffer->size > kMostWholeBytes - wholeBytes_ ||
      !entries_.try_emplace(buffer->serial, Entry{buffer, true}).second) {
    return;
  }
  wholeBytes_ += chargeFor(*buffer);
  hasChanged_ = true;
}

void WatchedBuffers::remove(const Buffer& buffer) {
  const std::scoped_lock lock(mutex_);
  const auto node = entries_.extract(buffer.serial);
  if (!node) return;
  if (node.mapped().isWhole) wholeBytes_ -= chargeFor(buffer);
  recordBytes_ -= bytesIn(node.mapped().records, kAllLocations);
  hasChanged_ = true;
  if (buffer.memory && buffer.serial <= newestAtStores_) removed_.push_back(buffer.locations());
}

void WatchedBuffers::noteRecords(const CopyCall& call, const SegmentTree& tree) {
  const SegmentEntry* segment = tree.find(call.records.address);
  if (!segment || !segment->indirect || call.count == 0) return;
  const Buffer& buffer = *segment->indirect;
  const uint64_t offset = call.records.address - buffer.address;
  const uint64_t end = offset + std::min(call.recordBytes(), buffer.size - offset);
  const Extent pages{buffer.address + offset / kPageBytes * kPageBytes,
                     buffer.address + std::min(roundUp(end, kPageBytes), buffer.size)};
  const std::scoped_lock lock(mutex_);
  Entry& entry = entries_.try_emplace(buffer.serial, Entry{segment->indirect}).first->second;
  const uint64_t newBytes = pages.high - pages.low - bytesIn(entry.records, pages);
  if (newBytes == 0) return;
  if (recordBytes_ + newBytes > kMostRecordBytes) forgetRecords();
  recordBytes_ += pages.high - pages.low - bytesIn(entry.records, pages);
  entry.records.add(pages.low, pages.high);
  entry.hasMissedStores |= !entry.isWhole && buffer.serial <= newestAtStores_;
  hasChanged_ = true;
}

void WatchedBuffers::forgetRecords() {
  for (auto& [serial, entry] : entries_) entry.records.clear();
  recordBytes_ = 0;
  removed_ = {kAllLocations};
}

void WatchedBuffers::noteStores() {
  const std::scoped_lock lock(mutex_);
  newestAtStores_ = newestSerial_;
}

bool WatchedBuffers::hasMissedStoresTo(const CopyCall& call, const SegmentTree& tree) const {
  const SegmentEntry* segment = tree.find(call.records.address);
  if (!segment || !segment->indirect) return false;
  const std::scoped_lock lock(mutex_);
  const auto found = entries_.find(segment->indirect->serial);
  return found != entries_.end() && found->second.hasMissedStores;
}

void WatchedBuffers::narrow() {
  const std::scoped_lock lock(mutex_);
  for (auto& [serial, entry] : entries_) entry.isWhole = false;
  wholeBytes_ = 0;
  hasChanged_ |= !std::exchange(isNarrow_, true);
}

void WatchedBuffers::addRange(const SegmentTree& tree, const Entry& entry, const Extent& addresses, bool holdsRecords) {
  addresses_.emplace_back(addresses, holdsRecords);
  if (!holdsRecords) bytes_ += addresses.high - addresses.low;
  forEachPart(tree, {entry.buffer, 0, entry.buffer->size}, addresses.low - entry.buffer->address,
              addresses.high - addresses.low,
              [&](const BufferPart& part) { (holdsRecords ? records_ : all_).add(part.extent.low, part.extent.high); });
}

std::vector<Extent> WatchedBuffers::update(const SegmentTree& tree) {
  const std::scoped_lock lock(mutex_);
  if (!std::exchange(hasChanged_, false) && sparseTree_.value_or(tree) == tree) return {};
  ++version_;
  sparseTree_.reset();
  all_.clear();
  records_.clear();
  addresses_.clear();
  bytes_ = 0;
  for (const auto& [serial, entry] : entries_) {
    if (entry.buffer->sparse) sparseTree_ = tree;
    if (entry.isWhole) addRange(tree, entry, {entry.buffer->address, entry.buffer->end()}, false);
    for (const auto& [low, high] : entry.records) {
      if (!entry.isWhole) addRange(tree, entry, {low, high}, false);
      addRange(tree, entry, {low, high}, true);
    }
  }
  return std::exchange(removed_, {});
}

}  // namespace copyguard
