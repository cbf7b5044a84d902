// Finds the sources that hold nothing but the pattern of new memory. Each thread looks at the first word of one source,
// which settles nearly all. The whole workgroup then reads the rest of the others.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "device.glsl"

const bool kKeepsValidRanges = false;
#include "address_ranges.glsl"
#if IMAGE
#include "image_records.glsl"
#else
#include "memory_records.glsl"
#endif

// For a workgroup. It bounds the time, and keeps each thread within the 65,535 turns that lavapipe allows its loops.
const uint kMostWords = 1u << 21;

shared uint64_t starts[kGroupSize];
shared uint64_t sizes[kGroupSize];
shared uint states[kGroupSize];
shared uint suspects[kGroupSize];
shared uint suspectCount;

// The last word of a source for an image may be a part of one.
bool isPattern(uint64_t start, uint64_t size, uint word) {
  uint64_t left = size - 4ul * word;
  uint mask = left >= 4ul ? kNone : (1u << (8u * uint(left))) - 1u;
  return ((READ(uint, start, word) ^ kUnwrittenWord) & mask) == 0u;
}

void main() {
  uint own = gl_LocalInvocationIndex;
  uint index = taskNumber() * kGroupSize + own;
  enterCall(launch.subject);
  call.records = call.checked;
  call.stride = call.checkedStride;
  if (own == 0u) suspectCount = 0u;
  states[own] = kSourceWritten;
  barrier();

  // No record of the checked copy can fault.
  if (index < call.count && mode == kModeCheck) {
    uint64_t start = loadRecord(index).source;
    uint64_t size = sourceSize(loadRecord(index), index);
    // lavapipe 26.1 may make a uniform load in a branch that is not taken, so this loads from a good address either
    // way.
    bool hasWord = size >= 4ul && (uint(start) & 3u) == 0u;
    if (READ(uint, hasWord ? start : results, 0) == kUnwrittenWord && hasWord) {
      starts[own] = start;
      sizes[own] = size;
      states[own] = kSourceUnwritten;
      suspects[atomicAdd(suspectCount, 1u)] = own;
    }
  }
  barrier();

  // Each gets an equal share, whatever their order.
  uint share = kMostWords / max(suspectCount, 1u);
  for (uint next = 0u; next < suspectCount; ++next) {
    uint suspect = suspects[next];
    uint64_t words = (sizes[suspect] + 3ul) / 4ul;
    bool isWhole = words <= share;
    uint count = isWhole ? uint(words) : share;
    uint step = isWhole ? 1u : uint(min(words, 1ul << 30)) / share;
    bool isWritten = false;
    for (uint word = own; word < count && !isWritten; word += kGroupSize) {
      isWritten = !isPattern(starts[suspect], sizes[suspect], word * step);
    }
    if (isWritten || !isWhole) atomicMin(states[suspect], isWritten ? kSourceWritten : kSourcePartlyRead);
  }
  barrier();

  uint64_t listed = uint64_t(launch.stage) | uint64_t(launch.part) << 32;
  if (index < call.count) AT(uint, listed, index) = states[own];
}
