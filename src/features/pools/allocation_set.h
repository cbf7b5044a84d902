// The live allocations of one pool, by address. The lock of Pools covers it.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "features/pools/allocation.h"

namespace copyguard {

// A B-tree. A std::map of a million misses the cache at most of its levels, and takes twice as long for each change.
class AllocationSet {
 public:
  // If it overlaps another, returns that and adds nothing.
  const Allocation* add(std::unique_ptr<Allocation> allocation);
  // Null if none starts there.
  std::unique_ptr<Allocation> take(uint64_t start);
  // Lowest first.
  std::vector<std::unique_ptr<Allocation>> takeAll();
  // The last that starts at or before `address`, or null. It need not reach it.
  const Allocation* floor(uint64_t address) const;
  // Null if none holds all of `range`.
  const Allocation* holding(Extent range) const;

  // Calls `visit` with the addresses of each that meets `range`, and with the allocation, until it returns false.
  void forEachMeeting(Extent range, auto visit) const { root_.forEachMeeting(range, visit); }

 private:
  struct Entry {
    Extent addresses;
    std::unique_ptr<Allocation> allocation;
  };

  // Only the root may be empty. Nodes that have shrunk are not joined.
  struct Node {
    bool isEmpty() const { return entries.empty() && children.empty(); }
    // Wide branches lie on few pages of memory, and short leaves are quick to read.
    bool isFull() const { return entries.size() >= 24 || children.size() >= 512; }
    uint64_t start() const { return children.empty() ? entries.front().addresses.low : starts.front(); }
    // The last that starts at or before `address`, else the first.
    size_t childFor(uint64_t address) const {
      return std::upper_bound(starts.begin() + 1, starts.end(), address) - starts.begin() - 1;
    }

    bool forEachMeeting(Extent range, auto& visit) const {
      for (const Entry& entry : entries) {
        if (entry.addresses.low >= range.high) return false;
        if (entry.addresses.high > range.low && !visit(entry.addresses, *entry.allocation)) return false;
      }
      for (size_t i = children.empty() ? 0 : childFor(range.low); i < children.size(); ++i) {
        if (starts[i] >= range.high || !children[i].forEachMeeting(range, visit)) return false;
      }
      return true;
    }

    void insert(Entry entry);
    void splitChild(size_t index);
    std::unique_ptr<Allocation> take(uint64_t address);
    void moveAllTo(std::vector<std::unique_ptr<Allocation>>& taken);

    std::vector<Entry> entries;    // of a leaf
    std::vector<Node> children;    // of any other node
    std::vector<uint64_t> starts;  // of those
  };

  const Entry* floorEntry(uint64_t address) const;

  Node root_;
};

}  // namespace copyguard
