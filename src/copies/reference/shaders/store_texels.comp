// The reference copy of image records, through one storage view. Records for another view are left out.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "reference.glsl"

#include "image_records.glsl"

layout(binding = 0) uniform writeonly uimage2DArray texels;

DECLARE_INPUT(StorageTarget, 4);

// A word is a texel here.
struct Work {
  uint64_t words;
  uint64_t source;
  SourceLayout inMemory;
  ivec3 corner;
  uint width;
  uint texelSize;
};

Work workOf(uint index) {
  ImageRecord record = loadRecord(index);
  ImageTarget target = targetOf(index);
  StorageTarget place = READ(StorageTarget, REFERENCE.targets, targetIndexOf(index));
  SourceLayout inMemory = sourceLayout(record, target);
  Faults faults = noFaults();
  bool writes = judgeRegion(faults, record, target, 2u) && place.view == READ(uint, REFERENCE.classes + kViewOffset, 0);
  return Work(writes ? uint64_t(record.width) * inMemory.rows * inMemory.slabs : 0ul, record.source, inMemory,
              ivec3(record.x, record.y, place.firstLayer), record.width, target.blockSize);
}

void storeTexel(Work work, uvec3 place) {
  uint64_t address =
      work.source + place.z * work.inMemory.slabPitch + place.y * work.inMemory.rowPitch + place.x * work.texelSize;
  uvec4 value = uvec4(loadBytes(address, min(work.texelSize, 4u)));
  if (work.texelSize >= 8u) value.y = loadBytes(address + 4ul, 4u);
  if (work.texelSize >= 16u) value.zw = uvec2(loadBytes(address + 8ul, 4u), loadBytes(address + 12ul, 4u));
  imageStore(texels, work.corner + ivec3(place), value);
}

void doWords(Work work, uint64_t first, uint words, uint lane, uint lanes) {
  for (uint word = lane; word < words; word += lanes) {
    uint row = uint((first + word) / work.width);
    storeTexel(work, uvec3(uint(first) + word - row * work.width, row % work.inMemory.rows, row / work.inMemory.rows));
  }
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
