// A thread per texel block of one area of a staged image: compares the driver's result with the reference's.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "reference.glsl"

DECLARE_INPUT(StagedArea, 4);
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

// An atomic on the host's memory is slow, and a wholly wrong image would make one for each block. So a workgroup
// gathers these for both kinds, and passes them on once.
shared uint firstOf[2];
shared uint countOf[2];
shared uint mapOf[2][kMapSide];

void describe(uint kind, uint first, uint block, uint offset) {
  uint slabBlocks = area.columns * area.rows;
  if (first < area.offset || (first - area.offset) / area.blockSize / slabBlocks != block / slabBlocks) return;
  atomicOr(mapOf[kind][cellOf(block % slabBlocks / area.columns, area.rows)],
           1u << cellOf(block % area.columns, area.columns));
  for (uint word = 0u; offset == first && 4u * word < area.blockSize; ++word) {
    WRONG(kind).expected[word] = wordOf(REFERENCE.staged, offset, word);
    WRONG(kind).found[word] = wordOf(REFERENCE.found, offset, word);
  }
}

void zeroBadDepths() {
  EACH_THREAD(block, area.columns * area.rows * area.slabs) {
    uint64_t address = REFERENCE.staged + area.offset + block * area.blockSize;
    // An image that was never written may hold what must not be copied back to it.
    if (!isFromZeroToOne(AT(uint, address, 0))) AT(uint, address, 0) = 0u;
  }
}

void compareOrDescribe(bool describes) {
  uvec2 firsts = describes ? uvec2(WRONG(0).first, WRONG(1).first) : uvec2(0u);
  EACH_THREAD(block, area.columns * area.rows * area.slabs) {
    uint offset = area.offset + block * area.blockSize;
    if (!differs(offset)) continue;
    uint kind = (~WRITTEN(offset) >> (offset % 32u)) & 1u;
    if (describes) {
      describe(kind, firsts[kind], block, offset);
    } else {
      atomicMin(firstOf[kind], offset);
      atomicAdd(countOf[kind], 1u);
    }
  }
}

void main() {
  if (!enterReference()) return;
  area = READ(StagedArea, REFERENCE.areas, launch.part);
  if (launch.stage == kStageZeroBadDepth) {
    zeroBadDepths();
    return;
  }
  if (launch.stage == kStageDescribe && (WRONG(0).count | WRONG(1).count) == 0u) return;

  // The workgroup has a thread for each row of both maps.
  uint kind = gl_LocalInvocationIndex / kMapSide;
  uint row = gl_LocalInvocationIndex % kMapSide;
  mapOf[kind][row] = 0u;
  if (row == 0u) {
    firstOf[kind] = kNone;
    countOf[kind] = 0u;
  }
  barrier();
  compareOrDescribe(launch.stage == kStageDescribe);
  barrier();
  if (mapOf[kind][row] != 0u) atomicOr(WRONG(kind).map[row], mapOf[kind][row]);
  if (row == 0u && countOf[kind] != 0u) {
    atomicMin(WRONG(kind).first, firstOf[kind]);
    atomicAdd(WRONG(kind).count, countOf[kind]);
  }
}
