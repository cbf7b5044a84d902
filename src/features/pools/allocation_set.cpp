#include "features/pools/allocation_set.h"

#include <utility>

namespace copyguard {
namespace {

// Reads a leaf from its start, which the processor prefetches. A binary search would wait for memory at each step.
auto firstAfter(auto& entries, uint64_t address) {
  return std::ranges::find_if(entries, [&](const auto& entry) { return entry.addresses.low > address; });
}

template <typename T>
std::vector<T> takeUpperHalf(std::vector<T>& elements) {
  if (elements.empty()) return {};
  const auto half = elements.begin() + std::ssize(elements) / 2;
  std::vector<T> upper;
  upper.reserve(elements.size());
  std::move(half, elements.end(), std::back_inserter(upper));
  elements.erase(half, elements.end());
  return upper;
}

}  // namespace

void AllocationSet::Node::insert(Entry entry) {
  const uint64_t address = entry.addresses.low;
  if (children.empty()) {
    entries.insert(firstAfter(entries, address), std::move(entry));
    return;
  }
  const size_t index = childFor(address);
  children[index].insert(std::move(entry));
  starts[index] = std::min(starts[index], address);
  if (children[index].isFull()) splitChild(index);
}

void AllocationSet::Node::splitChild(size_t index) {
  Node& lower = children[index];
  Node upper{takeUpperHalf(lower.entries), takeUpperHalf(lower.children), takeUpperHalf(lower.starts)};
  const auto next = static_cast<ptrdiff_t>(index + 1);
  starts.insert(starts.begin() + next, upper.start());
  children.insert(children.begin() + next, std::move(upper));
}

std::unique_ptr<Allocation> AllocationSet::Node::take(uint64_t address) {
  std::unique_ptr<Allocation> taken;
  if (children.empty()) {
    const auto after = firstAfter(entries, address);
    if (after == entries.begin() || after[-1].addresses.low != address) return nullptr;
    taken = std::move(after[-1].allocation);
    entries.erase(after - 1);
    return taken;
  }
  const size_t index = childFor(address);
  taken = children[index].take(address);
  if (!children[index].isEmpty()) {
    starts[index] = children[index].start();
  } else {
    children.erase(children.begin() + static_cast<ptrdiff_t>(index));
    starts.erase(starts.begin() + static_cast<ptrdiff_t>(index));
  }
  return taken;
}

void AllocationSet::Node::moveAllTo(std::vector<std::unique_ptr<Allocation>>& taken) {
  for (Entry& entry : entries) taken.push_back(std::move(entry.allocation));
  for (Node& child : children) child.moveAllTo(taken);
}

const AllocationSet::Entry* AllocationSet::floorEntry(uint64_t address) const {
  const Node* node = &root_;
  while (!node->children.empty()) node = &node->children[node->childFor(address)];
  const auto after = firstAfter(node->entries, address);
  return after == node->entries.begin() ? nullptr : &after[-1];
}

const Allocation* AllocationSet::add(std::unique_ptr<Allocation> allocation) {
  const Extent addresses = allocation->addresses;
  const Entry* last = floorEntry(addresses.high - 1);
  if (last && last->addresses.meets(addresses)) return last->allocation.get();
  root_.insert({addresses, std::move(allocation)});
  if (!root_.isFull()) return nullptr;
  Node full = std::exchange(root_, {});
  root_.starts.push_back(full.start());
  root_.children.push_back(std::move(full));
  root_.splitChild(0);
  return nullptr;
}

std::unique_ptr<Allocation> AllocationSet::take(uint64_t start) { return root_.take(start); }

std::vector<std::unique_ptr<Allocation>> AllocationSet::takeAll() {
  std::vector<std::unique_ptr<Allocation>> taken;
  std::exchange(root_, {}).moveAllTo(taken);
  return taken;
}

const Allocation* AllocationSet::holding(Extent range) const {
  const Entry* entry = floorEntry(range.low);
  return entry && entry->addresses.holds(range) ? entry->allocation.get() : nullptr;
}

const Allocation* AllocationSet::floor(uint64_t address) const {
  const Entry* entry = floorEntry(address);
  return entry ? entry->allocation.get() : nullptr;
}

}  // namespace copyguard
