#include "features/pools/freed_index.h"

namespace copyguard {

FreedIndex::Run::Run(const FreedList& list, uint64_t from) : first(from), end(list.endNumber()) {
  entries.reserve(end - first);
  for (uint32_t offset = 0; offset < end - first; ++offset) {
    entries.push_back({list.at(first + offset).addresses, offset});
    bounds.cover(entries.back().addresses);
  }
  std::ranges::sort(entries, {}, [](const Entry& each) { return std::pair(each.addresses.low, each.addresses.high); });
  constexpr uint64_t kCellsPerEntry = 32;
  constexpr uint64_t kMostCells = 1 << 20;
  shift = static_cast<int>(
      std::bit_width((bounds.high - bounds.low) / std::min<uint64_t>(kCellsPerEntry * entries.size(), kMostCells)));
  const size_t cells = cellOf(bounds.high - 1) + 1;
  countBeforeCell.reserve(cells + 1);
  for (uint32_t index = 0; index < entries.size(); ++index) {
    Entry& entry = entries[index];
    uint32_t count = index;
    while (count != 0 && entries[count - 1].addresses.high <= entry.addresses.high) {
      count = entries[count - 1].countToLonger;
    }
    entry.countToLonger = count;
    countBeforeCell.resize(cellOf(entry.addresses.low) + 1, index);
  }
  countBeforeCell.resize(cells + 1, static_cast<uint32_t>(entries.size()));
}

void FreedIndex::update(const FreedList& list, uint64_t first) {
  std::erase_if(runs_, [&](const Run& run) { return run.end <= first; });
  uint64_t from = runs_.empty() ? first : runs_.back().end;
  if (from == list.endNumber()) return;
  while (!runs_.empty() && runs_.back().entries.size() <= 2 * (list.endNumber() - from)) {
    from = std::max(first, runs_.back().first);
    runs_.pop_back();
  }
  runs_.emplace_back(list, from);
}

}  // namespace copyguard
