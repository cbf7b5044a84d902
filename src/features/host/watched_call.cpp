#include "features/host/watched_call.h"

#include <cstring>

namespace copyguard {

void WatchedCall::start(const SegmentTree& tree, SourceShare share, WorkTime now, bool checksFlushes) {
  hasStarted = true;
  since = now;
  records = SavedBytes::ofRecords(execution->recorded().call, tree);
  firstRecords.assign(records.bytes().begin(), records.bytes().end());
  sources = SavedBytes::ofSources(execution->recorded(), firstRecords, tree, share);
  if (!checksFlushes) return;
  addUnflushed(records, now);
  addUnflushed(sources, now);
}

void WatchedCall::addUnflushed(const SavedBytes& bytes, WorkTime now) {
  for (Difference& difference : bytes.findUnflushed()) {
    const WorkTime mappedAt = mappedMemoryOf(difference.buffer->memory.get())->mappedAt;
    changes.push_back({std::move(difference), Rule::NotFlushed, {mappedAt, now}});
  }
}

void WatchedCall::look(WorkTime now, bool isInsideCall) {
  const Period period{std::exchange(since, now), now, isInsideCall};
  for (SavedBytes* bytes : {&records, &sources}) {
    for (Difference& difference : bytes->update()) {
      changes.push_back({std::move(difference), Rule::WriteAfterRead, period, mayBePolled});
    }
  }
}

bool WatchedCall::useResults(CheckedCall& call, SourceShare share, WorkTime now, bool isInsideCall) {
  hasResults = true;
  const CallResults& results = call.results();
  const std::vector<std::byte> first = std::exchange(firstRecords, {});
  if (first.size() == results.records.size() && std::memcmp(first.data(), results.record(0), first.size()) == 0) {
    return false;
  }
  look(now, isInsideCall);
  // What the old records named was never read.
  std::erase_if(changes, [&](const Change& change) {
    const size_t record = change.range.record;
    return change.range.isSource && std::memcmp(&first[record * results.recordSize],
                                                results.record(change.range.record), results.recordSize) != 0;
  });
  sources = SavedBytes::ofSources(call.recorded, results.records, call.tree, share);
  addUnflushed(sources, now);
  return true;
}

void WatchedCall::addReads(RangeSet& locations) const {
  // Records that a shader has yet to write name the sources of an earlier frame.
  bool areSourcesKnown = true;
  for (const SavedRange& range : records.ranges()) {
    const uint64_t start = offsetInMemory(*range.buffer, range.address);
    areSourcesKnown = hasResults || !mappedMemoryOf(range.buffer->memory.get())->isDevices({start, start + range.size});
  }
  for (const std::span ranges : {records.ranges(), areSourcesKnown ? sources.ranges() : sources.ranges().first(0)}) {
    for (const SavedRange& range : ranges) locations.add(range.locations().low, range.locations().high);
  }
}

std::vector<Change> WatchedCall::takeChanges() {
  if (!hasResults) std::erase_if(changes, [](const Change& change) { return change.range.isSource; });
  std::ranges::stable_sort(changes, {}, [](const Change& change) { return change.period.until; });
  return std::move(changes);
}

}  // namespace copyguard
