// The reference copy. Memory records are carried out, or compared if the call is verified; image records (IMAGE) are
// applied to the staged image. No thread loops for long, since lavapipe cuts a loop short and a GPU may be reset.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "reference.glsl"

DECLARE_ARRAY(SizeClass, 4);

#if IMAGE
#include "image_records.glsl"

DECLARE_ARRAY(StagedTarget, 4);

struct Work {
  uint64_t words;
  uint64_t source;
  SourceShape shape;
  StagedTarget place;
  uint rowWords;  // the most that a row can touch
};

Work workOf(uint index) {
  ImageRecord record = loadRecord(index);
  ImageTarget target = targetOf(index);
  Work work;
  work.source = record.source;
  work.shape = sourceShape(record, target);
  work.place = AT(StagedTarget, REFERENCE.targets, targetIndexOf(index));
  work.place.offset +=
      uint(record.y) / target.blockHeight * work.place.rowPitch + uint(record.x) / target.blockWidth * target.blockSize;
  work.rowWords = (uint(work.shape.rowBytes) + (target.blockSize % 4u == 0u ? 0u : 6u)) / 4u;
  // An unguarded record must not leave the staged image.
  Faults faults = noFaults();
  bool writes = judgeRegion(faults, record, target, SHAPE.dimensions) && touchesTexels(record, target);
  work.words = writes ? uint64_t(work.rowWords) * work.shape.rows * work.shape.slabs : 0ul;
  return work;
}

void patchWord(Work work, uint word) {
  uint row = word / work.rowWords % work.shape.rows;
  uint slab = word / work.rowWords / work.shape.rows;
  uint rowStart = work.place.offset + slab * work.place.slabPitch + row * work.place.rowPitch;
  uint place = rowStart / 4u + word % work.rowWords;
  uint start = max(4u * place, rowStart);
  uint end = min(4u * place + 4u, rowStart + uint(work.shape.rowBytes));
  if (start >= end) return;
  uint count = end - start;
  uint bytes =
      loadBytes(work.source + slab * work.shape.slabPitch + row * work.shape.rowPitch + (start - rowStart), count);
  if (count == 4u) {
    AT(uint, REFERENCE.staged, place) = bytes;
  } else {
    // Another row or record may have the rest of the word.
    atomicAnd(AT(uint, REFERENCE.staged, place), ~(lowBytes(count) << (8u * (start % 4u))));
    atomicOr(AT(uint, REFERENCE.staged, place), bytes << (8u * (start % 4u)));
  }
  if (results != 0ul) {
    uint bits = ((1u << count) - 1u) << (start % 32u);
    uint again = atomicOr(WRITTEN(start), bits) & bits;
    if (again != 0u) atomicOr(WRITTEN_TWICE(start), again);
  }
}

void doWords(Work work, uint index, uint64_t first, uint words, uint lane, uint lanes) {
  for (uint word = lane; word < words; word += lanes) patchWord(work, uint(first) + word);
}
#else
struct Work {
  uint64_t words;
  uint64_t source;
  uint64_t destination;
};

Work workOf(uint index) {
  uint64_t address = recordAddress(index);
  return Work(loadPair(address, 4u) / 4ul, loadPair(address, 0u), loadPair(address, 2u));
}

void doWords(Work work, uint index, uint64_t first, uint words, uint lane, uint lanes) {
  uint64_t from = work.source + 4ul * first;
  uint64_t to = work.destination + 4ul * first;
  if (results == 0ul) {
    uint wide = (uint(from | to) & 7u) == 0u ? words & ~1u : 0u;
    for (uint at = lane; at < wide / 2u; at += lanes) AT(uint64_t, to, at) = AT(uint64_t, from, at);
    for (uint word = wide + lane; word < words; word += lanes) AT(uint, to, word) = AT(uint, from, word);
    return;
  }
  for (uint word = lane; word < words; word += lanes) {
    uint difference = AT(uint, from, word) ^ AT(uint, to, word);
    if (difference == 0u) continue;
    uint64_t offset = 4ul * (first + word) + uint(findLSB(difference)) / 8u;
    atomicMin(AT(Difference, call.differences, index).firstWrongByte, uint(min(offset, uint64_t(kNone - 1u))));
    return;
  }
}
#endif

#define CLASS(number) AT(SizeClass, REFERENCE.classes, number)
#define LISTED(number, place) AT(uint, REFERENCE.classes + kClassListsOffset + 4ul * number * call.count, place)

void sortIntoClass(uint index, uint64_t words) {
  uint pieces = uint(min((words - 1ul) / kPieceWords + 1ul, uint64_t(kMostGroups)));
  uint number = uint(pieces > 1u) + uint(pieces > 16u) + uint(pieces > 256u);
  uint place = atomicAdd(CLASS(number).records, 1u);
  LISTED(number, place) = index;
  atomicMax(CLASS(number).pieces, pieces);
  atomicMax(CLASS(number).rows, min(place + 1u, kMostGroups));
}

void main() {
  if (!enterReference()) return;
  if (launch.stage == kStageSort) {
    EACH_THREAD(index, call.count) {
      Work work = workOf(index);
      if (work.words > kWordsOfOneThread) {
        sortIntoClass(index, work.words);
      } else {
        doWords(work, index, 0ul, uint(work.words), 0u, 1u);
      }
    }
    return;
  }
  uint records = CLASS(launch.part).records;
  for (uint place = gl_WorkGroupID.y; place < records; place += gl_NumWorkGroups.y) {
    // lavapipe 26.1 makes this body's uniform loads once more after the last round.
    uint index = LISTED(launch.part, min(place, records - 1u));
    Work work = workOf(index);
    for (uint64_t first = gl_WorkGroupID.x * kPieceWords; first < work.words;
         first += gl_NumWorkGroups.x * kPieceWords) {
      doWords(work, index, first, uint(min(work.words - first, uint64_t(kPieceWords))), gl_LocalInvocationIndex,
              kGroupSize);
    }
  }
}
