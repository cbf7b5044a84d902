#include "vulkan/objects/segment_tree.h"

#include <algorithm>
#include <iterator>

namespace copyguard {
namespace {

using NodePtr = std::shared_ptr<const SegmentNode>;
using Nodes = std::vector<NodePtr>;

uint64_t startOf(const SegmentEntry& entry) { return entry.segment.start; }
uint64_t startOf(const NodePtr& node) { return node->start; }

// The last element that starts at or before `address`, else the first.
template <typename T>
auto floorIn(const std::vector<T>& elements, uint64_t address) {
  const auto after = std::ranges::upper_bound(elements, address, {}, [](const T& element) { return startOf(element); });
  return after == elements.begin() ? after : after - 1;
}

// Spreads `elements` evenly over as few nodes as hold them.
template <typename T>
Nodes pack(std::vector<T> elements, std::vector<T> SegmentNode::* member) {
  const auto total = std::ssize(elements);
  const auto count = (total + gpu::kNodeFanOut - 1) / gpu::kNodeFanOut;
  const auto moved = std::make_move_iterator(elements.begin());
  Nodes nodes;
  for (ptrdiff_t i = 0; i < count; ++i) {
    auto node = std::make_shared<SegmentNode>();
    ((*node).*member).assign(moved + i * total / count, moved + (i + 1) * total / count);
    node->start = startOf(((*node).*member).front());
    nodes.push_back(std::move(node));
  }
  return nodes;
}

Nodes replaceIn(const SegmentNode& node, uint64_t low, uint64_t high, std::span<const SegmentEntry> fresh) {
  if (node.children.empty()) {
    std::vector<SegmentEntry> entries;
    entries.reserve(node.entries.size() + fresh.size());
    std::ranges::copy_if(node.entries, std::back_inserter(entries), [&](auto& old) { return startOf(old) < low; });
    std::ranges::copy(fresh, std::back_inserter(entries));
    std::ranges::copy_if(node.entries, std::back_inserter(entries), [&](auto& old) { return startOf(old) >= high; });
    return pack(std::move(entries), &SegmentNode::entries);
  }
  const auto first = floorIn(node.children, low);
  const auto last = floorIn(node.children, high - 1);
  Nodes children(node.children.begin(), first);
  std::ranges::move(replaceIn(**first, low, high, fresh), std::back_inserter(children));
  if (last != first) std::ranges::move(replaceIn(**last, low, high, {}), std::back_inserter(children));
  children.insert(children.end(), last + 1, node.children.end());
  return pack(std::move(children), &SegmentNode::children);
}

}  // namespace

SegmentTree::SegmentTree() : root_(pack(std::vector<SegmentEntry>(1), &SegmentNode::entries).front()) {}

const SegmentEntry& SegmentTree::floor(uint64_t address) const {
  const SegmentNode* node = root_.get();
  while (!node->children.empty()) node = floorIn(node->children, address)->get();
  return *floorIn(node->entries, address);
}

const SegmentEntry* SegmentTree::find(uint64_t address) const {
  const SegmentEntry& entry = floor(address);
  return address < entry.segment.end ? &entry : nullptr;
}

const SegmentEntry* SegmentTree::after(uint64_t address) const {
  const SegmentNode* node = root_.get();
  const SegmentNode* next = nullptr;
  while (!node->children.empty()) {
    const auto child = floorIn(node->children, address);
    if (child + 1 != node->children.end()) next = child[1].get();
    node = child->get();
  }
  const auto entry = floorIn(node->entries, address) + 1;
  if (entry != node->entries.end()) return &*entry;
  return next ? &floor(next->start) : nullptr;
}

void SegmentTree::replace(uint64_t low, uint64_t high, std::span<const SegmentEntry> fresh) {
  Nodes roots = replaceIn(*root_, low, high, fresh);
  while (roots.size() > 1) roots = pack(std::move(roots), &SegmentNode::children);
  root_ = roots.front();
  while (root_->children.size() == 1) root_ = NodePtr(root_->children.front());
}

}  // namespace copyguard
