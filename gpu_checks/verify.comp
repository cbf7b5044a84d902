// verify_copies, for one call: after a copy whose records were all valid, compares each destination with its source.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"

const bool kKeepsWindows = false;
#include "address_ranges.glsl"

const uint kRecordBytes = 24u;

// A driver that ignores the stride has to meet the same bytes between the records as it would without us.
void prepareRecord(uint index) {
  AT(uint, call.differences, index) = kNone;
  if (mode == kModeDropAll || index + 1u == call.count) return;
  copyWords(recordAddress(index) + kRecordBytes, checkedAddress(index) + kRecordBytes,
            (call.checkedStride - kRecordBytes) / 4u);
}

void compareRecord(uint index, uint lane, uint lanes) {
  uint64_t source = loadPair(checkedAddress(index), 0u);
  uint64_t destination = loadPair(checkedAddress(index), 2u);
  uint64_t size = loadPair(checkedAddress(index), 4u);
  for (uint64_t offset = 4u * lane; offset < size; offset += 4u * lanes) {
    uint difference = AT(uint, source + offset, 0) ^ AT(uint, destination + offset, 0);
    if (difference == 0u) continue;
    uint64_t first = offset + uint(findLSB(difference)) / 8u;
    atomicMin(AT(uint, call.differences, index), uint(min(first, uint64_t(kNone - 1u))));
    return;
  }
}

void main() {
  enterCall(launch.subject);
  bool compares = launch.stage == kStageAfterCopy;
  if (compares && (mode != kModeCheck || HEADER.badRecords != 0u)) return;
  uint lanes = compares ? compareLanes(call.count) : 1u;
  for (uint thread = gl_GlobalInvocationID.x; thread < call.count * lanes; thread += gl_NumWorkGroups.x * kGroupSize) {
    if (compares) {
      compareRecord(thread / lanes, thread % lanes, lanes);
    } else {
      prepareRecord(thread);
    }
  }
}
