// The pre-pass of a run of large calls: a dispatch per stage, each for all the calls at once.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"

const bool kLargeCall = true;
#include "chunk.glsl"
#include "search.glsl"

shared Summary ofThread[kGroupSize];

Summary combine(Summary a, Summary b) {
  return Summary(join(a.written, b.written), join(a.read, b.read), a.edges | b.edges, a.extents | b.extents,
                 a.badRecords + b.badRecords, a.traits | b.traits);
}

// A hull says nothing about the order within it, so each record looks at the next.
bool precedesNext(uint index, Footprint written) {
#if IMAGE
  return false;
#else
  if (isEmpty(written)) return false;
  uint64_t next = loadPair(recordAddress(min(index + 1u, call.count - 1u)), 2u);
  return index + 1u == call.count ||
         (covers(windows.written, next, 0ul) && next + windows.written.toBacking >= written.high);
#endif
}

Summary checkOwnRecords() {
  Summary summary = emptySummary();
  FOR_OWN_RECORDS(index) {
    Verdict verdict = checkRecord(index);
    Footprint written = verdict.written;
    bool writes = !isEmpty(written);
    summary = combine(summary, Summary(written, verdict.read, writes ? written.low | written.high : 0ul,
                                       writes ? written.high - written.low - kUnitExtent : 0ul, 0u,
                                       when(verdict.needsHost, kNeedsHost)));
    if ((summary.traits & kUnordered) == 0u && !precedesNext(index, written)) summary.traits |= kUnordered;
  }
  return summary;
}

Summary sumOwnChunks() {
  Summary summary = emptySummary();
  for (uint index = gl_LocalInvocationIndex; index < chunkCount(call.count); index += kGroupSize) {
    summary = combine(summary, SUMMARY(index));
  }
  return summary;
}

void checkOrPlan() {
  bool checks = launch.stage == kStageCheck;
  if (gl_LocalInvocationIndex == 0u) badInChunk = 0u;
  barrier();
  ofThread[gl_LocalInvocationIndex] = checks ? checkOwnRecords() : sumOwnChunks();
  flushWrites();
  barrier();

  if (gl_LocalInvocationIndex != 0u) return;
  Summary summary = emptySummary();
  summary.badRecords = badInChunk;
  for (uint thread = 0u; thread < kGroupSize; ++thread) summary = combine(summary, ofThread[thread]);
  if (checks) SUMMARY(chunk) = summary;
  if (!checks || call.count <= kChunkRecords) closeHeader(summary.badRecords, planSearch(summary));
}

void main() {
  if (!enterTask(launch.stage == kStagePlan ? RUN.plans : RUN.chunks)) return;
  if (launch.stage == kStageCheck || launch.stage == kStagePlan) {
    checkOrPlan();
  } else {
    searchChunk();
  }
}
