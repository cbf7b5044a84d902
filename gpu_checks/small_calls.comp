// The pre-pass of a group of small calls: a workgroup per call and a thread per record, which compares its record with
// every other. Many programs compile only this shader, on their first copy, so it has to stay short.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"

const bool kKeepsValidRanges = false;
#include "chunk.glsl"

shared Footprint written[kGroupSize];
shared Footprint read[kGroupSize];
shared uint overlap;
shared uint traits;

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
    if (!bool(IMAGE)) read[own] = verdict.read;
    flushWrites();
  }
  barrier();

  if (own < task.records) {
    uint conflicts = when(verdict.needsHost, 1u);
    for (uint other = 0u; other < task.records; ++other) {
      conflicts |= when(meets(verdict.written, written[other]), other ^ own);
      if (!bool(IMAGE)) conflicts |= when(meets(verdict.read, written[other]), 1u);
    }
    if (conflicts != 0u) atomicMax(overlap, kOverlapAskHost);
  }
  barrier();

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
  closeHeader(badInChunk, overlap);
}
