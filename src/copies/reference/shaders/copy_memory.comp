// The reference copy of memory records: carries them out, or compares their destinations with their sources.
#version 460
#extension GL_EXT_control_flow_attributes : require
#extension GL_GOOGLE_include_directive : require
#include "reference.glsl"

layout(constant_id = 0) const uint kPurpose = kCopiesOneCall;
layout(constant_id = 1) const uint kThreadsOfShape = kGroupSize;

DECLARE_ARRAY(uint64_t, 8);

#define TASKS AT(CallGroupInfo, REFERENCE.group, 0).chunks

struct Work {
  uint64_t words;
  uint64_t source;
  uint64_t destination;
};

// The records of a group are numbered by their call's task, with kGroupSize for each.
uint64_t addressInGroup(uint index) {
  CallInfo own = READ(CallInfo, READ(Task, TASKS.tasks, index / kGroupSize).results + kResultsHeaderBytes, 0);
  return own.checked + index % kGroupSize * own.checkedStride;
}

Work workOf(uint index) {
  uint64_t address = kPurpose == kCopiesGroup ? addressInGroup(index) : recordAddress(index);
  return Work(loadPair(address, 4u) / 4ul, loadPair(address, 0u), loadPair(address, 2u));
}

// Of the words that this thread has compared since it last said so.
uint firstWrongByte = kNone;

// A CPU runs a workgroup's sets of lanes in turn, and each would set out anew. So there the first set copies a piece.
const bool kOneSetCopies = kThreadsOfShape == kGroupSize && kPurpose != kCompares;

// A CPU is far quicker to load one address for all lanes than an address for each. So the set loads every element, and
// each lane keeps its own. Returns how many words are done.
uint copyBlocksOnCpu(Work work, uint64_t first, uint words, uint lane) {
  const uint kBlockWords = kWordsOfOneThread;
  uint blocks = words / kBlockWords;
  for (uint block = 0u; block < blocks; ++block) {
    uint64_t offset = 4ul * (first + block * kBlockWords);
    // lavapipe 26.1 makes a loop's uniform loads once more after the last round. The record has a first block.
    uint64_t from = work.source + (offset + 4ul * kBlockWords <= 4ul * work.words ? offset : 0ul);
    [[unroll]] for (uint row = 0u; row < kBlockWords / 2u; row += kCpuLanes) {
      uint64_t own = 0ul;
      [[unroll]] for (uint other = 0u; other < kCpuLanes; ++other) {
        uint64_t element = READ(uint64_t, from, row + other);
        own = lane == other ? element : own;
      }
      AT(uint64_t, work.destination + offset, row + lane) = own;
    }
  }
  return blocks * kBlockWords;
}

void doWords(Work work, uint64_t first, uint words, uint lane, uint lanes) {
  uint64_t from = work.source + 4ul * first;
  uint64_t to = work.destination + 4ul * first;
  if (kPurpose != kCompares) {
    uint wide = (uint(from | to) & 7u) == 0u ? words & ~1u : 0u;
    uint done = 0u;
    if (kOneSetCopies && lanes > 1u) {
      lanes = kCpuLanes;
      done = copyBlocksOnCpu(work, first, wide, lane);
      if (done == words) return;
    }
    for (uint at = done / 2u + lane; at < wide / 2u; at += lanes) AT(uint64_t, to, at) = READ(uint64_t, from, at);
    for (uint word = wide + lane; word < words; word += lanes) AT(uint, to, word) = READ(uint, from, word);
    return;
  }
  for (uint word = lane; word < words; word += lanes) {
    uint difference = READ(uint, from, word) ^ READ(uint, to, word);
    if (difference == 0u) continue;
    uint64_t offset = 4ul * (first + word) + uint(findLSB(difference)) / 8u;
    firstWrongByte = min(firstWrongByte, uint(min(offset, uint64_t(kNone - 1u))));
    return;
  }
}

#include "size_classes.glsl"

void tellHost(uint index, uint offset) {
  if (offset != kNone) atomicMin(AT(Difference, call.differences, index).firstWrongByte, offset);
  firstWrongByte = kNone;
}

// An atomic on the host's memory is slow, so a workgroup makes one for all its threads.
shared uint firstInGroup;

void comparePieces(uint index) {
  if (gl_LocalInvocationIndex == 0u) firstInGroup = kNone;
  barrier();
  doPieces(index);
  if (firstWrongByte != kNone) atomicMin(firstInGroup, firstWrongByte);
  firstWrongByte = kNone;
  barrier();
  if (gl_LocalInvocationIndex == 0u) tellHost(index, firstInGroup);
}

void main() {
  if (!enterReference()) return;
  if (launch.stage == kStagePieces) {
    if (kOneSetCopies && gl_LocalInvocationIndex >= kCpuLanes) return;
    EACH_LISTED(place, records) {
      uint index = listedRecord(place, records);
      kPurpose == kCompares ? comparePieces(index) : doPieces(index);
    }
  } else if (kPurpose == kCopiesGroup) {
    if (gl_LocalInvocationIndex < taskIn(TASKS).records) doOrSort(taskNumber() * kGroupSize + gl_LocalInvocationIndex);
  } else {
    EACH_THREAD(index, call.count) {
      doOrSort(index);
      if (kPurpose == kCompares) tellHost(index, firstWrongByte);
    }
  }
}
