// The memory whose stores are listed one by one: wherever a copy has taken its records from. A shader may run before
// that copy has been submitted, so a few small buffers for indirect arguments are watched whole.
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
  // For a batch whose shaders may store.
  void noteStores();
  // Whether such a batch has come before these records were watched.
  bool hasMissedStoresTo(const CopyCall& call, const SegmentTree& tree) const;
  // For when there were too many stores: from now on, only records are watched.
  void narrow();

  // Brings what follows up to date. Returns the backing that is no longer watched.
  std::vector<Extent> update(const SegmentTree& tree);
  uint64_t version() const { return version_; }
  const RangeSet& all() const { return all_; }  // these two are of the backing
  const RangeSet& records() const { return records_; }
  // With `true`, those that have held records. They are in the list a second time without.
  const std::vector<std::pair<Extent, bool>>& addresses() const { return addresses_; }
  uint64_t bytes() const { return bytes_; }

 private:
  struct Entry {
    std::shared_ptr<const Buffer> buffer;
    bool isWhole = false;
    bool hasMissedStores = false;
    RangeSet records;  // their addresses
  };

  void addRange(const SegmentTree& tree, const Entry& entry, const Extent& addresses, bool holdsRecords);
  void forgetRecords();

  mutable std::mutex mutex_;
  std::map<uint64_t, Entry> entries_;  // by the buffer's serial
  uint64_t newestSerial_ = 0;
  uint64_t newestAtStores_ = 0;
  uint64_t wholeBytes_ = 0;
  uint64_t recordBytes_ = 0;
  std::vector<Extent> removed_;
  bool isNarrow_ = false;
  bool hasChanged_ = false;

  std::optional<SegmentTree> sparseTree_;  // that of the last update, if a sparse buffer is watched
  uint64_t version_ = 0;
  RangeSet all_;
  RangeSet records_;
  std::vector<std::pair<Extent, bool>> addresses_;
  uint64_t bytes_ = 0;
};

}  // namespace copyguard
