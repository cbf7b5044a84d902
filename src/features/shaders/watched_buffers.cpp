#include "features/shaders/watched_buffers.h"

#include <utility>

#include "features/shaders/batch_shaders.h"

namespace copyguard {
namespace {

// A larger one is likely to be a pool that has every usage.
constexpr uint64_t kLargestWatchedWhole = uint64_t{16} << 20;

void addToFilter(std::vector<uint32_t>& filter, const Extent& addresses) {
  const uint64_t first = addresses.low >> gpu::kFilterPageShift;
  const uint64_t last =
      std::min((addresses.high - 1) >> gpu::kFilterPageShift, first + uint64_t{32} * gpu::kFilterWords);
  for (uint64_t page = first; page <= last; ++page) filter[page / 32 % gpu::kFilterWords] |= 1U << page % 32;
}

}  // namespace

void WatchedBuffers::add(const std::shared_ptr<const Buffer>& buffer) {
  if (!(buffer->usage & VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)) return;
  const std::scoped_lock lock(mutex_);
  entries_.try_emplace(buffer.get(), Entry{buffer});
  hasChanged_ = true;
}

void WatchedBuffers::remove(const Buffer& buffer) {
  const std::scoped_lock lock(mutex_);
  const auto node = entries_.extract(&buffer);
  if (!node) return;
  hasChanged_ = true;
  // Nothing is known of any stores before the first update.
  if (!buffer.memory || filter_.empty()) return;
  removed_.push_back(buffer.locations());
}

void WatchedBuffers::noteRecords(const CopyCall& call, const SegmentTree& tree) {
  const SegmentEntry* segment = tree.find(call.records.address);
  if (!segment || !segment->indirect || call.count == 0) return;
  const std::scoped_lock lock(mutex_);
  const auto found = entries_.find(segment->indirect.get());
  if (found == entries_.end()) return;
  const Extent before = watchedIn(found->second);
  found->second.records.cover(
      {call.records.address,
       std::min(gpu::saturatingAdd(call.records.address, call.recordBytes()), segment->indirect->end())});
  hasChanged_ |= before.isEmpty() || !before.holds(watchedIn(found->second));
}

void WatchedBuffers::narrow() {
  const std::scoped_lock lock(mutex_);
  hasChanged_ |= !std::exchange(isNarrow_, true);
}

Extent WatchedBuffers::watchedIn(const Entry& entry) const {
  const Buffer& buffer = *entry.buffer;
  return isNarrow_ || buffer.size > kLargestWatchedWhole ? entry.records : Extent{buffer.address, buffer.end()};
}

std::vector<Extent> WatchedBuffers::update(const SegmentTree& tree, uint32_t* filter) {
  const std::scoped_lock lock(mutex_);
  if (!std::exchange(hasChanged_, false) && sparseTree_.value_or(tree) == tree) return {};
  sparseTree_.reset();
  std::vector<uint32_t> wanted(gpu::kFilterWords);
  backing_.clear();
  for (const auto& [key, entry] : entries_) {
    const Extent addresses = watchedIn(entry);
    if (addresses.isEmpty()) continue;
    if (entry.buffer->sparse) sparseTree_ = tree;
    addToFilter(wanted, addresses);
    forEachPart(tree, {entry.buffer, 0, entry.buffer->size}, addresses.low - entry.buffer->address,
                addresses.high - addresses.low,
                [&](const BufferPart& part) { backing_.add(part.extent.low, part.extent.high); });
  }
  // Earlier batches may be reading it, so a bit that stays set is never cleared in between.
  filter_.resize(gpu::kFilterWords);
  for (uint32_t i = 0; i < gpu::kFilterWords; ++i) {
    if (filter_[i] != wanted[i]) filter[i] = filter_[i] = wanted[i];
  }
  return std::exchange(removed_, {});
}

}  // namespace copyguard
