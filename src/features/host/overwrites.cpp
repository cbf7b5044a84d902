#include "features/host/overwrites.h"

namespace copyguard {

void Overwrites::noteRecorded(const CurrentCall& current, WorkTime now) {
  const SegmentTree tree = current.tracker().addresses.snapshot();
  SavedBytes records = SavedBytes::ofRecords(current.call, tree);
  if (records.isEmpty()) return;
  SavedBytes sources =
      SavedBytes::ofSources(current.recorded, records.bytes(), tree, SourceShare::ofRecording(current.call.count));
  current.recorded.slots.emplace<AsRecorded>(AsRecorded{++lastNumber_, now, std::move(records), std::move(sources)});
}

// Whether the calls are all that were recorded since the first of them, and no two of them can share bytes.
bool Overwrites::areApart(std::span<const FirstRun> runs, uint64_t lastNumber) {
  uint64_t firstNumber = lastNumber + 1;
  RangeSet used;
  for (const auto& [call, recorded] : runs) {
    firstNumber = std::min(firstNumber, recorded->number);
    const std::array both{recorded->records.bounds(), recorded->sources.bounds()};
    if (std::ranges::any_of(both,
                            [&](const Extent& each) { return !each.isEmpty() && used.meets(each.low, each.high); })) {
      return false;
    }
    for (const Extent& each : both) {
      if (!each.isEmpty()) used.add(each.low, each.high);
    }
  }
  return lastNumber + 1 - firstNumber == runs.size();
}

void Overwrites::find(std::span<WatchedCall> calls, WorkTime now) {
  const uint64_t lastNumber = lastNumber_;
  std::vector<FirstRun> firstRuns;
  for (WatchedCall& call : calls) {
    Slots<RecordedCall>& slots = call.execution->recorded().slots;
    if (auto recorded = slots.share<AsRecorded>()) firstRuns.emplace_back(&call, std::move(recorded));
    slots.set<AsRecorded>(nullptr);
  }
  // That spares most batches one reading of their bytes.
  if (lost_.empty() && areApart(firstRuns, lastNumber)) return;
  for (const auto& [call, recorded] : firstRuns) {
    recorded->differences = recorded->records.update();
    // If the records were written later, what they named before means nothing.
    if (!recorded->differences.empty()) recorded->sources = {};
    if (recorded->differences.empty()) recorded->differences = recorded->sources.update();
    for (const Difference& difference : recorded->differences) {
      if (!difference.wasWritten || recorded->number == lastNumber) continue;
      const uint64_t location = difference.range.locationOf(difference.address);
      const Change change{difference, Rule::Overwritten, {recorded->time, now}, false, true};
      lost_.emplace(location, Lost{call, change, recorded->number, lastNumber});
      locations_[call].push_back(location);
    }
  }
  for (const auto& [call, recorded] : firstRuns) {
    if (lost_.empty() || recorded->differences.size() == call->execution->recorded().call.count) continue;
    findUsesBy(*call, *recorded, recorded->records);
    findUsesBy(*call, *recorded, recorded->sources);
  }
}

// Only bytes that the call has had since it was recorded were written for it.
void Overwrites::findUsesBy(const WatchedCall& call, const AsRecorded& recorded, const SavedBytes& bytes) {
  const auto hasChanged = [&](uint32_t record) {
    return std::ranges::binary_search(recorded.differences, record, {}, [](auto& each) { return each.range.record; });
  };
  for (const SavedRange& range : bytes.ranges()) {
    const uint64_t start = range.locationOf(range.address);
    for (auto next = lost_.lower_bound(start); next != lost_.end() && next->first - start < range.size;) {
      const auto entry = next++;
      Lost& lost = entry->second;
      const std::optional<uint32_t> record = range.recordAt(entry->first - start);
      if (!record || hasChanged(*record) || recorded.number <= lost.number || recorded.number > lost.lastNumber) {
        continue;
      }
      lost.change.laterCall = call.execution->occurrence->recorded;
      lost.change.laterRecord = *record;
      lost.call->changes.push_back(std::move(lost.change));
      lost_.erase(entry);
    }
  }
}

void Overwrites::forget(const WatchedCall& call) {
  const auto locations = locations_.extract(&call);
  if (!locations) return;
  for (const uint64_t location : locations.mapped()) {
    const auto [first, last] = lost_.equal_range(location);
    const auto own = std::find_if(first, last, [&](const auto& entry) { return entry.second.call == &call; });
    if (own != last) lost_.erase(own);
  }
}

}  // namespace copyguard
