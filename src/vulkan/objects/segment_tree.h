// An immutable B-tree of address segments. An edit copies only the nodes on its path, so every batch in flight can
// keep the tree it was given, on the host and on the device, for the price of a pointer.
#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "vulkan/objects/buffer.h"
#include "vulkan/objects/gpu_layout.h"

namespace copyguard {

struct SegmentEntry {
  gpu::Segment segment{};
  // The buffers behind the segment's three ends; the last two may be null.
  std::shared_ptr<const Buffer> widest;
  std::shared_ptr<const Buffer> source;
  std::shared_ptr<const Buffer> destination;
  std::shared_ptr<const Buffer> indirect;  // the one with that usage that reaches furthest, or null
};

struct SegmentNode {
  uint64_t start = 0;
  std::vector<SegmentEntry> entries;                         // of a leaf
  std::vector<std::shared_ptr<const SegmentNode>> children;  // of any other node
  // The address of this node's copy on the device, made on first use under the timeline's event lock.
  mutable std::shared_ptr<const uint64_t> deviceCopy;
};

class SegmentTree {
 public:
  // Starts with an empty segment at address 0, so that every search finds something.
  SegmentTree();

  // The last segment that starts at or before `address`; it need not reach it.
  const SegmentEntry& floor(uint64_t address) const;
  // The segment that holds `address`, or null.
  const SegmentEntry* find(uint64_t address) const;
  // The first segment that starts after `address`, or null.
  const SegmentEntry* after(uint64_t address) const;

  // Calls `visit` with the backing of each bound part of a range that lies in one allocation or sparse buffer, and
  // with the address of that part.
  void forEachBacking(uint64_t address, uint64_t size, auto visit) const {
    for (const uint64_t end = address + size; address < end;) {
      const SegmentEntry* entry = find(address);
      if (!entry) return;
      const gpu::Segment& segment = entry->segment;
      const uint64_t partEnd = segment.boundEnd == gpu::kNoAddress ? end : std::min(end, segment.end);
      if (segment.boundEnd > segment.start) {
        visit(gpu::Footprint{address + segment.toBacking, partEnd + segment.toBacking}, address);
      }
      address = partEnd;
    }
  }

  // Swaps the segments that start in [low, high) for `fresh`, which is sorted and starts in that range. low > 0.
  void replace(uint64_t low, uint64_t high, std::span<const SegmentEntry> fresh);

  const SegmentNode& root() const { return *root_; }
  bool operator==(const SegmentTree&) const = default;

  uint64_t losses = 0;  // how many buffers had lost their addresses when this version was taken

 private:
  std::shared_ptr<const SegmentNode> root_;
};

}  // namespace copyguard
