#include "copies/results/call_results.h"

#include <algorithm>
#include <cstring>

#include "copies/results/host_rules.h"

namespace copyguard {
namespace {

template <typename T>
std::span<const T> arrayAt(const std::byte* results, uint64_t offset, size_t count) {
  return {reinterpret_cast<const T*>(results + offset), count};
}

const gpu::ResultsHeader& headerAt(const std::byte* results) { return arrayAt<gpu::ResultsHeader>(results, 0, 1)[0]; }

bool mayOverlap(const gpu::ResultsHeader& header, bool finished) {
  return header.overlap == gpu::kOverlapAskHost || (header.overlap == gpu::kOverlapSearching && !finished);
}

std::span<const gpu::Difference> differencesAt(const RecordedCall& recorded, const std::byte* results, bool finished) {
  const bool has = recorded.verified && finished && !recorded.image;
  return arrayAt<gpu::Difference>(results, recorded.layout.differences, has ? recorded.call.count : 0);
}

std::span<const gpu::WrongBlocks> wrongBlocksAt(const RecordedCall& recorded, const std::byte* results, bool finished) {
  const bool has = recorded.verified && finished && recorded.image;
  return arrayAt<gpu::WrongBlocks>(results, recorded.layout.differences, has ? 2 : 0);
}

// A chunk lists its bad records in any order. What a lost device has left may be anything.
void copyBadRecords(const RecordedCall& recorded, const std::byte* results, uint32_t chunk, CallResults& out) {
  const uint32_t first = chunk * recorded.chunkRecords;
  const uint32_t size = std::min(recorded.chunkRecords, recorded.call.count - first);
  const uint32_t listed =
      std::min(size, arrayAt<gpu::Summary>(results, gpu::kSummariesOffset, chunk + 1)[chunk].badRecords);
  if (listed == 0) return;
  std::vector<BadRecord> byIndex(size);
  for (uint32_t place = first; place < first + listed; ++place) {
    const std::byte* entry = results + recorded.layout.badList + place * recorded.badEntryBytes();
    const auto head = arrayAt<uint32_t>(entry, 0, gpu::kBadEntryHeadWords);
    BadRecord bad{.index = head[0] & ~gpu::kSkipped, .skipped = (head[0] & gpu::kSkipped) != 0};
    if (bad.index - first >= size) continue;
    std::ranges::copy(head.subspan(1), bad.faults.words);
    std::memcpy(&out.records[size_t{bad.index} * out.recordSize], entry + head.size_bytes(), out.recordSize);
    byIndex[bad.index - first] = bad;
  }
  std::ranges::copy_if(byIndex, std::back_inserter(out.bad), gpu::breaksAny, &BadRecord::faults);
}

void copyVerdicts(const RecordedCall& recorded, const std::byte* results, bool finished, CallResults& out) {
  const uint32_t count = recorded.call.count;
  out.bad.reserve(std::min(count, headerAt(results).badRecords));
  for (uint32_t chunk = 0; chunk < recorded.chunkCount(); ++chunk) copyBadRecords(recorded, results, chunk, out);
  const auto differences = differencesAt(recorded, results, finished);
  out.differences.assign(differences.begin(), differences.end());
  std::ranges::copy(wrongBlocksAt(recorded, results, finished), std::back_inserter(out.wrongBlocks));
}

}  // namespace

bool isClean(const RecordedCall& recorded, const std::byte* results, bool finished) {
  return !recorded.onHost && headerAt(results).badRecords == 0 && !mayOverlap(headerAt(results), finished) &&
         std::ranges::all_of(
             differencesAt(recorded, results, finished),
             [](const gpu::Difference& found) { return found.firstWrongByte == gpu::kNone && found.margins == 0; }) &&
         std::ranges::all_of(wrongBlocksAt(recorded, results, finished),
                             [](const gpu::WrongBlocks& wrong) { return wrong.count == 0; });
}

std::optional<gpu::Summary> summaryOf(const RecordedCall& recorded, const std::byte* results) {
  if (recorded.onHost || headerAt(results).overlap == gpu::kOverlapAskHost) return std::nullopt;
  const auto chunks = arrayAt<gpu::Summary>(results, gpu::kSummariesOffset, recorded.chunkCount());
  gpu::Summary whole{.written = chunks[0].written, .read = chunks[0].read};
  for (const gpu::Summary& chunk : chunks.subspan(1)) {
    whole.written = gpu::MemoryRules().join(whole.written, chunk.written);
    whole.read = gpu::MemoryRules().join(whole.read, chunk.read);
  }
  return whole;
}

bool hasRecords(const RecordedCall& recorded, const std::byte* results) {
  return !recorded.keepsRecordsOnDevice || headerAt(results).hostReadsRecords != 0 || !isClean(recorded, results, true);
}

CallResults copyResults(const RecordedCall& recorded, const std::byte* results, bool finished) {
  const uint32_t count = recorded.call.count;
  CallResults out{.recordSize = recorded.call.recordSize()};
  const std::byte* records = results + recorded.layout.records;
  if (recorded.layout.stride == out.recordSize) {
    out.records.assign(records, records + size_t{count} * out.recordSize);
  } else {
    out.records.resize(size_t{count} * out.recordSize);
    for (size_t i = 0; i < count; ++i) {
      std::memcpy(&out.records[i * out.recordSize], records + i * recorded.layout.stride, out.recordSize);
    }
  }
  out.mayOverlap = recorded.onHost || mayOverlap(headerAt(results), finished);
  if (!recorded.onHost) copyVerdicts(recorded, results, finished, out);
  // Last, since a driver that is still running may overwrite the records at any time.
  out.differsFromBackup = std::memcmp(results + ResultsLayout::kBackupStart, results + recorded.layout.backup,
                                      recorded.layout.backupBytes) != 0;
  return out;
}

}  // namespace copyguard
