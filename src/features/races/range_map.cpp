#include "features/races/range_map.h"

#include "features/races/access_parts.h"

namespace copyguard {
namespace {

// So many entries can be gone through for each question.
constexpr size_t kFewEntries = 16;

RangeMap::Entry entryOf(const std::shared_ptr<const AccessList>& list, uint32_t index) {
  const Access& access = list->all()[index];
  return {access.bounds, access.position, {list, index, hasParts(access) ? RangeMap::kAll : 0}};
}

}  // namespace

void RangeMap::add(const std::shared_ptr<const AccessList>& list) {
  if (list->hasOne()) return add(list, 0);
  add({list->bounds, list->last, {list, kAll, kAll}});
}

void RangeMap::add(const std::shared_ptr<const AccessList>& list, uint32_t index) { add(entryOf(list, index)); }

void RangeMap::add(Entry entry) {
  if (entry.extent.isEmpty()) return;
  bounds_.cover(entry.extent);
  last_ = std::max(last_, entry.position);
  oldestUnsorted_ = std::min(oldestUnsorted_, entry.position);
  ++addedSinceSweep_;
  unsorted_.push_back(std::move(entry));
}

// The smaller goes into the larger, so no entry moves more than a logarithmic number of times.
void RangeMap::merge(RangeMap&& other) {
  if (other.size() > size()) std::swap(*this, other);
  for (auto& [start, entry] : other.sorted_) add(std::move(entry));
  for (Entry& entry : other.unsorted_) add(std::move(entry));
  forgotten_ = std::max(forgotten_, other.forgotten_);
}

RangeMap RangeMap::take(const Extent& extent) {
  if (extent.holds(bounds_)) return std::exchange(*this, {});
  RangeMap taken;
  if (!mayMeet(extent)) return taken;
  const auto straddles = [&](const Entry& entry) { return extent.meets(entry.extent) && !extent.holds(entry.extent); };
  if (unsorted_.size() > kFewEntries || std::ranges::any_of(unsorted_, straddles)) sort();
  const auto inside =
      std::ranges::partition(unsorted_, [&](const Entry& entry) { return !extent.holds(entry.extent); });
  for (Entry& entry : inside) taken.add(std::move(entry));
  unsorted_.erase(inside.begin(), inside.end());
  cutAt(extent.low);
  cutAt(extent.high);
  for (auto entry = sorted_.lower_bound(extent.low); entry != sorted_.end() && entry->first < extent.high;
       entry = sorted_.erase(entry)) {
    taken.add(std::move(entry->second));
  }
  return taken;
}

bool RangeMap::mayMeet(const Extent& extent) const {
  if (!bounds_.meets(extent)) return false;
  const auto meets = [&](const Entry& entry) { return entry.extent.meets(extent); };
  if (unsorted_.size() > kFewEntries || std::ranges::any_of(unsorted_, meets)) return true;
  const auto after = sorted_.lower_bound(extent.high);
  return after != sorted_.begin() && meets(std::prev(after)->second);
}

void RangeMap::find(const Extent& extent, Position from, const std::function<bool(const Entry&)>& found) {
  sort();
  for (auto entry = firstEndingAfter(extent.low); entry != sorted_.end() && entry->first < extent.high;) {
    if (entry->second.position < from) {
      entry = entry->second.position < forgotten_ ? sorted_.erase(entry) : std::next(entry);
    } else if (!entry->second.isExact()) {
      const uint64_t start = std::max(extent.low, entry->first);
      refine(entry);
      entry = firstEndingAfter(start);
    } else if (found(entry++->second)) {
      return;
    }
  }
}

void RangeMap::forgetBefore(Position position) {
  forgotten_ = std::max(forgotten_, position);
  if (swept_ == forgotten_ || size() > 4 * kFewEntries + 2 * addedSinceSweep_) return;
  std::erase_if(sorted_, [&](const auto& entry) { return entry.second.position < forgotten_; });
  std::erase_if(unsorted_, [&](const Entry& entry) { return entry.position < forgotten_; });
  oldestUnsorted_ = std::max(oldestUnsorted_, forgotten_);
  swept_ = forgotten_;
  addedSinceSweep_ = 0;
}

void RangeMap::sortBefore(Position position) {
  if (oldestUnsorted_ < position) sort();
}

RangeMap::Iterator RangeMap::firstEndingAfter(uint64_t location) {
  const auto after = sorted_.upper_bound(location);
  return after != sorted_.begin() && std::prev(after)->second.extent.high > location ? std::prev(after) : after;
}

// Oldest first, since it is cheaper to replace entries than to fill the gaps between them.
void RangeMap::sort() {
  if (unsorted_.size() > 1) std::ranges::stable_sort(unsorted_, {}, &Entry::position);
  for (Entry& entry : unsorted_) insert(std::move(entry));
  unsorted_.clear();
  oldestUnsorted_ = UINT64_MAX;
}

void RangeMap::insert(Entry entry) {
  const Extent extent = entry.extent;
  if (extent.isEmpty() || entry.position < forgotten_) return;
  auto next = firstEndingAfter(extent.low);
  while (next != sorted_.end() && next->first < extent.high && next->second.position < forgotten_) {
    next = sorted_.erase(next);
  }
  if (next == sorted_.end() || next->first >= extent.high) {
    sorted_.emplace_hint(next, extent.low, std::move(entry));
    return;
  }
  if (!entry.isExact()) return insertParts(entry);

  cutAt(extent.low);
  cutAt(extent.high);
  const auto fillUpTo = [&](uint64_t end) {
    entry.extent.high = end;
    if (!entry.extent.isEmpty()) sorted_.emplace_hint(next, entry.extent.low, entry);
  };
  for (next = sorted_.lower_bound(extent.low); next != sorted_.end() && next->first < extent.high;) {
    if (next->second.position <= entry.position) {
      next = sorted_.erase(next);
    } else if (next->second.isExact()) {
      fillUpTo(next->first);
      entry.extent.low = next++->second.extent.high;
    } else {
      const uint64_t start = next->first;
      refine(next);
      next = sorted_.lower_bound(start);
    }
  }
  fillUpTo(extent.high);
}

void RangeMap::insertParts(const Entry& entry) {
  const auto& [list, index, record] = entry.ref;
  if (index == kAll) {
    addedSinceSweep_ += list->all().size();
    for (uint32_t each = 0; each < list->all().size(); ++each) insert(entryOf(list, each));
    return;
  }
  std::vector<Part> parts;
  addParts(list->all()[index], list->usage, parts);
  addedSinceSweep_ += parts.size();
  for (const Part& part : parts) insert({part.extent, entry.position, {list, index, part.record}});
}

void RangeMap::refine(Iterator entry) {
  const auto node = sorted_.extract(entry);
  if (node.mapped().position >= forgotten_) insertParts(node.mapped());
}

// Afterwards no sorted entry lies on both sides of `location`.
void RangeMap::cutAt(uint64_t location) {
  for (auto entry = firstEndingAfter(location); entry != sorted_.end() && entry->first < location;
       entry = firstEndingAfter(location)) {
    if (entry->second.isExact()) {
      sorted_.emplace_hint(std::next(entry), location, entry->second)->second.extent.low = location;
      entry->second.extent.high = location;
      return;
    }
    refine(entry);
  }
}

}  // namespace copyguard
