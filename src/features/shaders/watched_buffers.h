// The memory that may come to hold records, and whose stores are therefore listed one by one. A shader often runs
// before the copy has been recorded, so that is any buffer for indirect arguments, unless it is large; and besides,
// whatever a copy has taken its records from.
#pragma once

#include "base/ranges/range_set.h"
#include "vulkan/objects/copy_call.h"
#include "vulkan/objects/extent.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard {

class WatchedBuffers {
 public:
  // These two are thread-safe. The rest is used under the timeline's event lock.
  void add(const std::shared_ptr<const Buffer>& buffer);
  void remove(const Buffer& buffer);

  void noteRecords(const CopyCall& call, const SegmentTree& tree);
  // For when there were too many stores: from now on, only buffers that have held records are watched.
  void narrow();

  // Brings meets() and the shaders' filter up to date. Returns the backing of the buffers that have been removed.
  std::vector<Extent> update(const SegmentTree& tree, uint32_t* filter);
  bool meets(const Extent& backing) const { return backing_.meets(backing.low, backing.high); }

 private:
  struct Entry {
    std::shared_ptr<const Buffer> buffer;
    Extent records;  // the bounds of their addresses
  };

  Extent watchedIn(const Entry& entry) const;

  std::mutex mutex_;
  std::map<const Buffer*, Entry> entries_;
  std::vector<Extent> removed_;
  bool isNarrow_ = false;
  bool hasChanged_ = false;
  std::optional<SegmentTree> sparseTree_;  // that of the last update, if a sparse buffer is watched
  RangeSet backing_;
  std::vector<uint32_t> filter_;  // as the device has it
};

}  // namespace copyguard
