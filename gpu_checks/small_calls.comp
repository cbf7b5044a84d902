// The pre-pass of a group of small calls: a workgroup per call and a thread per record, which compares its record with
// every other. Many programs compile only this shader, on their first copy, so it has to stay short.
#version 460
#extension GL_EXT_control_flow_attributes : require
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"

const bool kKeepsValidRanges = false;
#include "chunk.glsl"

shared Footprint written[kGroupSize];
shared Footprint read[kGroupSize];
shared uint overlap;
shared uint traits;

#if IMAGE
bool mayConflict(Verdict own, uint records) {
  uint met = 0u;
  for (uint other = 0u; other < records; ++other) met += when(meets(own.written, written[other]), 1u);
  return met > 1u;
}
#else
shared uvec2 starts[kGroupSize];  // the low halves of where `written` and `read` start

// Two sources may meet.
uint startsWithin(uvec2 other, uvec2 start, uvec2 sizes) {
  return uint(other.x - start.x < sizes.x) + uint(other.y - start.x < sizes.x) + uint(other.x - start.y < sizes.y);
}

// Of two ranges that meet, one holds the start of the other. The low halves of their locations may also seem to meet,
// which only makes the host look.
bool mayConflict(Verdict own, uint records) {
  uvec2 start = uvec2(own.written.low, own.read.low);
  u64vec2 whole = u64vec2(own.written.high, own.read.high) - u64vec2(own.written.low, own.read.low);
  uvec2 sizes = uvec2(when(!isEmpty(own.written), uint(whole.x)), when(!isEmpty(own.read), uint(whole.y)));
  uint met = 0u;
  uint index = 0u;
  for (; index + 4u <= records; index += 4u) {
    [[unroll]] for (uint next = 0u; next < 4u; ++next)
      met += startsWithin(starts[index + next], start, sizes);
  }
  for (; index < records; ++index) met += startsWithin(starts[index], start, sizes);
  return met > when(sizes.x != 0u, 1u) || max(whole.x, whole.y) > kNone;
}
#endif

void main() {
  uint own = gl_LocalInvocationIndex;
  if (own == 0u) {
    badInChunk = 0u;
    overlap = kOverlapNone;
    traits = 0u;
  }
  barrier();

  Task task = taskIn(CALL_GROUP.chunks);
  Verdict verdict = noVerdict();
  if (own < task.records) {
    enterCall(task.results);
    verdict = checkRecord(own);
    if (brokeAnnotations) atomicOr(traits, kBreaksAnnotations);
    written[own] = verdict.written;
#if !IMAGE
    read[own] = verdict.read;
    starts[own] = uvec2(verdict.written.low, verdict.read.low);
#endif
    flushWrites();
  }
  barrier();

  if (own < task.records && (verdict.needsHost || mayConflict(verdict, task.records))) {
    atomicMax(overlap, kOverlapAskHost);
  }
  barrier();

  if (hasHostCopy()) {
    if (task.records != 0u) {
      enterCall(task.results);
      if (hostNeedsRecords(badInChunk | overlap, traits)) sendRecords(0u, task.records, kGroupSize);
    }
    flushWrites();
    barrier();
  }

  if (own != 0u || task.records == 0u) return;
  results = task.results;
  if (!bool(IMAGE)) {
    Footprint allWritten = noFootprint();
    Footprint allRead = noFootprint();
    for (uint index = 0u; index < task.records; ++index) {
      allWritten = join(allWritten, written[index]);
      allRead = join(allRead, read[index]);
    }
    SUMMARY(0).written = allWritten;
    SUMMARY(0).read = allRead;
  }
  SUMMARY(0).badRecords = badInChunk;
  SUMMARY(0).traits = traits;
  writeVerdict(badInChunk, overlap);
  closeHeader();
}
