// A thread per texel block of one area of a staged image: compares the driver's result with the reference's.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "reference.glsl"

DECLARE_ARRAY(StagedArea, 4);
DECLARE_ARRAY(WrongBlocks, 4);

#define WRONG(kind) AT(WrongBlocks, call.differences, kind)

StagedArea area;

// What becomes of any other depth is undefined.
bool isFromZeroToOne(uint bits) { return bits <= floatBitsToUint(1.0) || bits == 0x80000000u; }

uint wordOf(uint64_t image, uint offset, uint word) {
  return loadBytes(image + offset + 4u * word, min(area.blockSize - 4u * word, 4u)) & area.definedBits;
}

bool differs(uint offset) {
  if ((WRITTEN_TWICE(offset) >> (offset % 32u) & 1u) != 0u) return false;
  if (area.isFloatDepth != 0u && !isFromZeroToOne(wordOf(REFERENCE.staged, offset, 0u))) return false;
  uint difference = 0u;
  for (uint word = 0u; 4u * word < area.blockSize; ++word) {
    difference |= wordOf(REFERENCE.staged, offset, word) ^ wordOf(REFERENCE.found, offset, word);
  }
  return difference != 0u;
}

void describe(uint kind, uint block, uint offset) {
  uint slabBlocks = area.columns * area.rows;
  uint first = WRONG(kind).first;
  if (first < area.offset || (first - area.offset) / area.blockSize / slabBlocks != block / slabBlocks) return;
  atomicOr(WRONG(kind).map[cellOf(block % slabBlocks / area.columns, area.rows)],
           1u << cellOf(block % area.columns, area.columns));
  for (uint word = 0u; offset == first && 4u * word < area.blockSize; ++word) {
    WRONG(kind).expected[word] = wordOf(REFERENCE.staged, offset, word);
    WRONG(kind).found[word] = wordOf(REFERENCE.found, offset, word);
  }
}

void main() {
  if (!enterReference()) return;
  if (launch.stage == kStageDescribe && (WRONG(0).count | WRONG(1).count) == 0u) return;
  area = AT(StagedArea, REFERENCE.areas, launch.part);
  EACH_THREAD(block, area.columns * area.rows * area.slabs) {
    uint offset = area.offset + block * area.blockSize;
    if (launch.stage == kStageZeroBadDepth) {
      // An image that was never written may hold what must not be copied back to it.
      if (!isFromZeroToOne(AT(uint, REFERENCE.staged + offset, 0))) AT(uint, REFERENCE.staged + offset, 0) = 0u;
    } else if (differs(offset)) {
      uint kind = (~WRITTEN(offset) >> (offset % 32u)) & 1u;
      if (launch.stage == kStageDescribe) {
        describe(kind, block, offset);
      } else {
        atomicMin(WRONG(kind).first, offset);
        atomicAdd(WRONG(kind).count, 1u);
      }
    }
  }
}
