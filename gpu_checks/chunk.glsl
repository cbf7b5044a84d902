// What a workgroup does with the records of its chunk: judge them, write their checked copy, and list the bad ones.
// Compiled for memory and for image records (IMAGE).

#include "address_ranges.glsl"

#if IMAGE
#include "image_records.glsl"
#define Record ImageRecord
const uint kRecordWords = 14u;

void storeRecord(uint64_t address, ImageRecord record) { AT(ImageRecord, address, 0) = record; }

ImageRecord emptyRecord(uint index) {
  const uint64_t multipleOfEveryBlockSize = 96ul;
  uint64_t source = (results / multipleOfEveryBlockSize + 1ul) * multipleOfEveryBlockSize;
  return ImageRecord(source, 0u, 0u, targetOf(index).subresource, 0, 0, 0, 0u, when(SHAPE.dimensions == 1u, 1u), 1u);
}
#else
#include "memory_records.glsl"
#define Record MemoryRecord
const uint kRecordWords = 6u;

void storePair(uint64_t address, uint word, uint64_t value) {
  AT(uint, address, word) = uint(value);
  AT(uint, address, word + 1u) = uint(value >> 32);
}

void storeRecord(uint64_t address, MemoryRecord record) {
  if (kLargeCall && (call.flags & kAlignedTo8) != 0u) {
    AT(MemoryRecord, address, 0) = record;
  } else {
    storePair(address, 0u, record.source);
    storePair(address, 2u, record.destination);
    storePair(address, 4u, record.size);
  }
}

// Even a copy of no bytes needs valid addresses.
MemoryRecord emptyRecord(uint) { return MemoryRecord(results, results + 16ul, 0ul); }
#endif

#define RUN AT(RunInfo, launch.subject, 0)
#define SUMMARY(index) AT(Summary, results + kSummariesOffset, index)

uint chunk;
Windows windows = Windows(Window(0ul, 0ul, 0ul), Window(0ul, 0ul, 0ul));
shared uint badInChunk;

// Returns whether there is a task for this workgroup.
bool enterTask(TaskList list) {
  uint index = gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x;
  if (index >= list.count) return false;
  Task task = AT(Task, list.tasks, index);
  chunk = task.chunk;
  enterCall(task.results);
  return true;
}

// Neighbouring threads take neighbouring records.
#define FOR_OWN_RECORDS(index)                                       \
  for (uint index = chunk * kChunkRecords + gl_LocalInvocationIndex, \
            end = min((chunk + 1u) * kChunkRecords, call.count);     \
       index < end; index += kGroupSize)

void listBadRecord(uint index, Faults faults, bool skipped) {
  uint place = chunk * kChunkRecords + atomicAdd(badInChunk, 1u);
  uint64_t entry = call.badList + uint64_t(place) * (4u * (kBadEntryHeadWords + kRecordWords));
  AT(uint, entry, 0) = index | when(skipped, kSkipped);
  for (uint word = 0u; word < kFaultWords; ++word) AT(uint, entry, 1u + word) = faults.words[word];
  copyWords(recordAddress(index), entry + 4u * kBadEntryHeadWords, kRecordWords);
}

Verdict checkRecord(uint index) {
  Verdict verdict = Verdict(noFootprint(), noFootprint(), noFaults(), false, false);
  Record record;
  if (mode != kModeDropAll) record = loadRecord(index);
  if (mode == kModeCheck) verdict = judge(record, index, windows);
  bool skipped = verdict.skipped || isDangerous(verdict.faults);
  if (breaksAny(verdict.faults)) listBadRecord(index, verdict.faults, skipped);
  if (skipped || mode == kModeDropAll) record = emptyRecord(index);
  storeRecord(call.checked + uint64_t(index) * call.checkedStride, record);
  return verdict;
}

Summary emptySummary() { return Summary(noFootprint(), noFootprint(), 0ul, 0ul, 0u, 0u); }

// Destinations in order and clear of all sources need no search.
bool needsSearch(Summary whole) {
  return !isEmpty(whole.written) && ((whole.traits & kUnordered) != 0u || meets(whole.read, whole.written));
}

// A host that finds the ticket while the device is still running takes the results as complete.
void flushWrites() {
#if MEMORY_MODEL
  memoryBarrier(gl_ScopeQueueFamily, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease);
#else
  memoryBarrierBuffer();
#endif
}

void closeHeader(uint badRecords, uint overlap) {
  HEADER.badRecords = badRecords;
  HEADER.overlap = overlap;
  flushWrites();
  HEADER.ticketUsed = HEADER.ticket;
}
