// What a workgroup does with the records of its chunk: judge them, write their checked copy, and list the bad ones.
// Compiled for memory and for image records (IMAGE).

#include "address_ranges.glsl"
#include "annotations.glsl"

// The checked copy is coherent, because a record is sent to the host by other threads than the one that has stored it.
layout(buffer_reference, std430, buffer_reference_align = 4) coherent buffer CheckedWords { uint at[]; };
layout(buffer_reference, std430, buffer_reference_align = 8) coherent buffer CheckedRecord { MemoryRecord record; };

// The checked copy may keep a stride that is aligned to 4 bytes only.
void storePair(uint64_t address, uint word, uint64_t value) {
  CheckedWords(address).at[word] = uint(value);
  CheckedWords(address).at[word + 1u] = uint(value >> 32);
}

#if IMAGE
#include "image_records.glsl"
#define Record ImageRecord
const uint kRecordWords = 14u;
const uint64_t kUnitExtent = 1ul | (1ul << 21) | (1ul << 42);

uvec3 axesOf(uint64_t corner) { return uvec3(cornerX(corner), cornerY(corner), cornerZ(corner)); }

void storeRecord(uint64_t address, ImageRecord record) {
  Subresource layers = record.subresource;
  uint words[] = {record.rowLength, record.imageHeight, layers.aspect,  layers.mipLevel,
                  layers.baseLayer, layers.layerCount,  uint(record.x), uint(record.y),
                  uint(record.z),   record.width,       record.height,  record.depth};
  storePair(address, 0u, record.source);
  for (uint word = 0u; word < words.length(); ++word) CheckedWords(address).at[2u + word] = words[word];
}

ImageRecord emptyRecord(uint index) {
  return emptyImageRecord(results, targetOf(index).subresource, CONSTANTS.dimensions);
}
#else
#include "memory_records.glsl"
#define Record MemoryRecord
const uint kRecordWords = 6u;
const uint64_t kUnitExtent = 1ul;

void storeRecord(uint64_t address, MemoryRecord record) {
  storePair(address, 0u, record.source);
  storePair(address, 2u, record.destination);
  storePair(address, 4u, record.size);
}

MemoryRecord emptyRecord(uint) { return emptyMemoryRecord(results); }
#endif

#define CALL_GROUP AT(CallGroupInfo, launch.subject, 0)

// Coherent, because another workgroup of the same dispatch may sum them up.
layout(buffer_reference, std430, buffer_reference_align = 8) coherent buffer Summaries { Summary at[]; };
#define SUMMARY(index) Summaries(results + kSummariesOffset).at[index]

uint chunk = 0u;
ValidRanges validRanges = ValidRanges(ValidRange(0ul, 0ul, 0ul), ValidRange(0ul, 0ul, 0ul));
shared uint badInChunk;
bool brokeAnnotations = false;  // by one of this thread's records

void listBadRecord(uint index, Faults faults, bool skipped) {
  uint place = chunk * call.chunkRecords + atomicAdd(badInChunk, 1u);
  uint64_t entry = call.badList + uint64_t(place) * (4u * (kBadEntryHeadWords + kRecordWords));
  AT(uint, entry, 0) = index | when(skipped, kSkipped);
  for (uint word = 0u; word < kFaultWords; ++word) AT(uint, entry, 1u + word) = faults.words[word];
  copyWords(recordAddress(index), entry + 4u * kBadEntryHeadWords, kRecordWords);
}

Verdict noVerdict() { return Verdict(noFootprint(), noFootprint(), noFaults(), false, false); }

void checkAnnotations(Record record, uint index) {
  if (!keepsAnnotations(call.expectedSource, record.source, sourceSize(record, index))) brokeAnnotations = true;
#if !IMAGE
  if (!keepsAnnotations(call.expectedDestination, record.destination, record.size)) brokeAnnotations = true;
#endif
}

Verdict checkRecord(uint index) {
  Verdict verdict = noVerdict();
  Record record;
  if (mode != kModeDropAll) record = loadRecord(index);
  if (mode == kModeCheck) verdict = judge(record, index, validRanges);
  if (kChecksAnnotations && mode == kModeCheck) checkAnnotations(record, index);
  bool skipped = verdict.skipped || isDangerous(verdict.faults);
  if (breaksAny(verdict.faults)) listBadRecord(index, verdict.faults, skipped);
  if (skipped || mode == kModeDropAll) record = emptyRecord(index);
  storeRecord(checkedAddress(index), record);
  return verdict;
}

// Before a barrier(), for writes to buffers.
void flushWrites() {
#if MEMORY_MODEL
  memoryBarrier(gl_ScopeQueueFamily, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease);
#else
  memoryBarrierBuffer();
#endif
}

// Another thread of this dispatch may raise the overlap afterwards, and the host may read the header meanwhile.
layout(buffer_reference, std430, buffer_reference_align = 8) coherent buffer CoherentHeader { ResultsHeader header; };
#define COHERENT_HEADER CoherentHeader(results).header

void writeVerdict(uint badRecords, uint overlap) {
  COHERENT_HEADER.badRecords = badRecords;
  COHERENT_HEADER.overlap = overlap;
}

// A constant, so that other devices do not compile the code that sends.
layout(constant_id = 2) const bool kHasOwnMemory = false;
bool hasHostCopy() { return kHasOwnMemory && launch.part != 0u; }

bool hostNeedsRecords(uint badRecords, uint traits) {
  return (HEADER.hostReadsRecords | badRecords | (traits & (kNeedsHost | kBreaksAnnotations))) != 0u;
}

// For the whole workgroup. Neighbouring threads take neighbouring words, which cross the bus together.
void sendRecords(uint first, uint end, uint threads) {
  uint64_t from = checkedAddress(first);
  uint64_t to = from - call.checked + call.hostCopy;
  for (uint word = gl_LocalInvocationIndex; word < (end - first) * kRecordWords; word += threads) {
    AT(uint, to, word) = CheckedWords(from).at[word];
  }
}

// The id goes last: a host that finds it while the device is still running takes the verdicts and the records as
// complete.
void closeHeader() {
  flushWrites();
  COHERENT_HEADER.checkedExecutionId = HEADER.executionId;
}
