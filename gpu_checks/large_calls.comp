// The pre-pass of a group of calls with more than 64 records each. A call of one chunk goes through all stages in its
// one workgroup; for larger ones each stage is a dispatch, but on a CPU the last chunk to be checked goes on to plan.
#version 460
#extension GL_EXT_control_flow_attributes : require
#extension GL_GOOGLE_include_directive : require
#define THREADS_OF_SHAPE
#include "device.glsl"

const bool kKeepsValidRanges = true;
#include "chunk.glsl"

const uint kThreads = gl_WorkGroupSize.x;
const bool kIsGpuShape = kThreads > kGroupSize;

uint chunkCount() { return divideUp(call.count, call.chunkRecords); }
bool isOneChunk() { return call.count <= kLargestChunk; }
uint chunkStart() { return chunk * call.chunkRecords; }
uint chunkEnd() { return min(chunkStart() + call.chunkRecords, call.count); }

// Neighbouring threads take neighbouring records. A CPU takes a few threads at a time through all their rounds, so
// there each few get a stretch of records to themselves.
const uint kNeighbours = kIsGpuShape ? kThreads : kCpuLanes;
const uint kStretchRecords = 32u * kNeighbours;
uint stretchStart() { return chunkStart() + gl_LocalInvocationIndex / kNeighbours * kStretchRecords; }
uint stretchEnd() { return min(stretchStart() + kStretchRecords, chunkEnd()); }
uint ownLane() { return gl_LocalInvocationIndex % kNeighbours; }
uint ownRecord(uint round) { return stretchStart() + round * kNeighbours + ownLane(); }

// A set of a thread's rounds is a bit mask.
uint ownRounds() {
  uint rounds = (max(stretchEnd(), ownRecord(0u)) - ownRecord(0u) + kNeighbours - 1u) / kNeighbours;
  return rounds >= 32u ? kNone : (1u << rounds) - 1u;
}

#define FOR_ROUNDS(left, rounds) for (uint left = rounds; left != 0u; left &= left - 1u)

Summary emptySummary() { return Summary(noFootprint(), noFootprint(), 0ul, 0ul, 0u, 0u); }

#if !IMAGE
#include "plain_records.glsl"
#endif
#include "search.glsl"

shared Summary ofThread[kThreads];
shared uint nextStage;

Summary combine(Summary a, Summary b) {
  return Summary(join(a.written, b.written), join(a.read, b.read), a.edges | b.edges, a.extents | b.extents,
                 a.badRecords + b.badRecords, a.traits | b.traits);
}

Summary checkOwnRecords() {
  Summary summary = emptySummary();
  uint rounds = ownRounds();
#if !IMAGE
  if (mode == kModeCheck && takesFastPaths()) summary = checkPlainRecords(rounds);
#endif
  FOR_ROUNDS(left, rounds) {
    uint index = ownRecord(findLSB(left));
    Verdict verdict = checkRecord(index);
    Footprint written = verdict.written;
    Summary one = Summary(written, verdict.read, 0ul, 0ul, 0u, when(verdict.needsHost, kNeedsHost) | kUnordered);
    if (!isEmpty(written)) {
      one.edges = bool(IMAGE) ? written.low : written.low | written.high;
      one.extents = written.high - written.low - kUnitExtent;
    }
#if IMAGE
    STORED_FOOTPRINT(index) = written;
#else
    if ((summary.traits & kUnordered) == 0u && precedesNext(index, written)) one.traits &= ~kUnordered;
#endif
    summary = combine(summary, one);
  }
  summary.traits |= when(brokeAnnotations, kBreaksAnnotations);
  return summary;
}

Summary sumOwnChunks() {
  flushWrites();
  Summary summary = emptySummary();
  for (uint index = gl_LocalInvocationIndex; index < chunkCount(); index += kThreads) {
    summary = combine(summary, SUMMARY(index));
  }
  return summary;
}

Summary sumOfThreads(uint first, uint end, uint step) {
  Summary summary = emptySummary();
  for (uint thread = first; thread < end; thread += step) summary = combine(summary, ofThread[thread]);
  return summary;
}

// On a GPU these atomics would go to the host's memory, one after the other.
bool isLastToBeChecked() {
  flushWrites();
  if (atomicAdd(COHERENT_HEADER.checkedChunks, 1u) + 1u != chunkCount()) return false;
  atomicAdd(COHERENT_HEADER.checkedChunks, 0u - chunkCount());
  flushWrites();
  return true;
}

// For one thread. Returns the stage that the workgroup goes on with.
uint conclude(Summary summary, bool checks) {
  if (checks) SUMMARY(chunk) = summary;
  if (checks && !isOneChunk()) return !kIsGpuShape && isLastToBeChecked() ? kStagePlan : kStageDone;
  SearchPlan plan = planSearch(summary);
  uint overlap = plan.method == kSearchNone ? kOverlapNone : kOverlapSearching;
  bool needsHost = (summary.traits & kNeedsHost) != 0u;
  writeVerdict(summary.badRecords, needsHost ? kOverlapAskHost : overlap);
  if (!hasHostCopy()) closeHeader();
  bool sends = hostNeedsRecords(summary.badRecords, summary.traits);
  SEARCH_STATE = SearchState(when(needsHost, kMayOverlap) | when(sends, kSendsRecords), 0u);
  return startSearch(plan);
}

uint checkOrPlan(bool checks) {
  if (gl_LocalInvocationIndex == 0u) badInChunk = 0u;
  barrier();
  ofThread[gl_LocalInvocationIndex] = checks ? checkOwnRecords() : sumOwnChunks();
  flushWrites();
  barrier();

  // One thread alone is slow on a GPU, and a barrier is slow on a CPU.
  const uint parts = kIsGpuShape ? 16u : kThreads;
  if (kIsGpuShape) {
    uint own = gl_LocalInvocationIndex;
    if (own < parts) ofThread[own] = sumOfThreads(own, kThreads, parts);
    barrier();
  }
  if (gl_LocalInvocationIndex == 0u) {
    // The threads after these had no record or chunk.
    uint busy = checks ? divideUp(chunkEnd() - chunkStart(), kStretchRecords) * kNeighbours : chunkCount();
    Summary summary = sumOfThreads(0u, min(parts, busy), 1u);
    summary.badRecords += badInChunk;
    nextStage = conclude(summary, checks);
  }
  barrier();
  return nextStage;
}

uint stageAfterSearching(uint stage) {
  return stage == kStageClear ? kStageEnter : (stage == kStageEnter ? kStageProbe : kStageDone);
}

// Once the search is over. The chunk that is the last to be sent closes the header.
void sendChunk() {
  flushWrites();
  barrier();
  uint outcome = SEARCH_STATE.outcome;
  if ((outcome & kSendsRecords) != 0u) sendRecords(chunkStart(), chunkEnd(), kThreads);
  flushWrites();
  barrier();
  if (gl_LocalInvocationIndex != 0u) return;
  flushWrites();
  if (atomicAdd(SEARCH_STATE.sentChunks, 1u) + 1u != chunkCount()) return;
  if ((outcome & kMayOverlap) == 0u) COHERENT_HEADER.overlap = kOverlapNone;
  closeHeader();
}

void main() {
  uint stage = launch.stage;
  Task task = taskIn(stage == kStagePlan ? CALL_GROUP.plans : CALL_GROUP.chunks);
  if (task.records == 0u) return;
  chunk = task.chunk;
  enterCall(task.results);
  for (bool goesOn = stage <= kStagePlan; goesOn; goesOn = !kIsGpuShape && stage == kStagePlan) {
    stage = checkOrPlan(stage == kStageCheck);
  }
  for (; stage < kStageSend; stage = searchesAlone() ? stageAfterSearching(stage) : kStageDone) {
    if (searchesAlone()) {
      flushWrites();
      barrier();
    }
    searchChunk(stage);
  }
  if (hasHostCopy() && (isOneChunk() || stage == kStageSend)) sendChunk();
}
