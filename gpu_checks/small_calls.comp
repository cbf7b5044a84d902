// The pre-pass of a run of small calls: one workgroup does all for one call. Most programs compile only this shader,
// on their first copy, so it has to stay short.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"

const bool kLargeCall = false;
#include "chunk.glsl"

shared Footprint written[kSmallCallRecords];
shared Footprint read[kSmallCallRecords];
shared uint traits;

Summary summarize() {
  Summary whole = emptySummary();
  for (uint index = 0u; index < call.count; ++index) {
    whole.traits |= when(!follows(written[index], whole.written), kUnordered);
    whole.written = join(whole.written, written[index]);
    if (!bool(IMAGE)) whole.read = join(whole.read, read[index]);
  }
  return whole;
}

// Compares this thread's records with all that are not in a later round. Every thread reads the same other at once.
bool findsOverlap() {
  bool found = false;
  for (uint first = 0u; first < call.count; first += kGroupSize) {
    uint own = min(first + gl_LocalInvocationIndex, call.count - 1u);
    Footprint writes = written[own];
    Footprint reads = bool(IMAGE) ? noFootprint() : read[own];
    for (uint other = 0u; other < min(first + kGroupSize, call.count); ++other) {
      Footprint otherWrites = written[other];
      Footprint otherReads = bool(IMAGE) ? noFootprint() : read[other];
      bool conflict =
          (other != own && meets(writes, otherWrites)) || meets(writes, otherReads) || meets(reads, otherWrites);
      found = found || conflict;
    }
  }
  return found;
}

void main() {
  if (!enterTask(RUN.chunks)) return;
  chunk = 0u;
  if (gl_LocalInvocationIndex == 0u) badInChunk = traits = 0u;
  barrier();

  bool needsHost = false;
  FOR_OWN_RECORDS(index) {
    Verdict verdict = checkRecord(index);
    written[index] = verdict.written;
    if (!bool(IMAGE)) read[index] = verdict.read;
    needsHost = needsHost || verdict.needsHost;
  }
  flushWrites();
  barrier();

  Summary whole = emptySummary();
  if (gl_LocalInvocationIndex < call.count) {
    whole = summarize();
    if (needsHost || (needsSearch(whole) && findsOverlap())) atomicOr(traits, kNeedsHost);
  }
  barrier();

  if (gl_LocalInvocationIndex != 0u) return;
  SUMMARY(0).badRecords = badInChunk;
  closeHeader(badInChunk, traits != 0u ? kOverlapAskHost : kOverlapNone);
}
