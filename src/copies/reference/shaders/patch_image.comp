// The reference copy of image records: applies them to the staged image.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "reference.glsl"

#include "image_records.glsl"

DECLARE_INPUT(StagedTarget, 4);

struct Work {
  uint64_t words;
  uint64_t source;
  SourceLayout inMemory;
  StagedTarget place;
  uint rowWords;  // the most that a row can touch
};

Work workOf(uint index) {
  ImageRecord record = loadRecord(index);
  ImageTarget target = targetOf(index);
  Work work;
  work.source = record.source;
  work.inMemory = sourceLayout(record, target);
  work.place = READ(StagedTarget, REFERENCE.targets, targetIndexOf(index));
  work.place.offset +=
      uint(record.y) / target.blockHeight * work.place.rowPitch + uint(record.x) / target.blockWidth * target.blockSize;
  work.rowWords = (uint(work.inMemory.rowBytes) + (target.blockSize % 4u == 0u ? 0u : 6u)) / 4u;
  // An unguarded record must not leave the staged image.
  Faults faults = noFaults();
  bool writes = judgeRegion(faults, record, target, CONSTANTS.dimensions) && touchesTexels(record, target);
  work.words = writes ? uint64_t(work.rowWords) * work.inMemory.rows * work.inMemory.slabs : 0ul;
  return work;
}

void patchWord(Work work, uint word) {
  uint row = word / work.rowWords % work.inMemory.rows;
  uint slab = word / work.rowWords / work.inMemory.rows;
  uint rowStart = work.place.offset + slab * work.place.slabPitch + row * work.place.rowPitch;
  uint place = rowStart / 4u + word % work.rowWords;
  uint start = max(4u * place, rowStart);
  uint end = min(4u * place + 4u, rowStart + uint(work.inMemory.rowBytes));
  if (start >= end) return;
  uint count = end - start;
  uint bytes = loadBytes(
      work.source + slab * work.inMemory.slabPitch + row * work.inMemory.rowPitch + (start - rowStart), count);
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

void doWords(Work work, uint64_t first, uint words, uint lane, uint lanes) {
  for (uint word = lane; word < words; word += lanes) patchWord(work, uint(first) + word);
}

#include "size_classes.glsl"

void main() {
  if (!enterReference()) return;
  if (launch.stage == kStagePieces) {
    EACH_LISTED(place, records) doPieces(listedRecord(place, records));
  } else {
    EACH_THREAD(index, call.count) doOrSort(index);
  }
}
