// VkCopyMemoryToImageIndirectCommandKHR: its rules, and its destinations' footprints as boxes of texel blocks.

#define CONSTANTS READ(ImageConstants, call.image, 0)

ImageRecord loadRecord(uint index) {
  uint64_t address = recordAddress(index);
  ImageRecord record = {
      loadPair(address, 0u),
      READ(uint, address, 2),
      READ(uint, address, 3),
      {READ(uint, address, 4), READ(uint, address, 5), READ(uint, address, 6), READ(uint, address, 7)},
      int(READ(uint, address, 8)),
      int(READ(uint, address, 9)),
      int(READ(uint, address, 10)),
      READ(uint, address, 11),
      READ(uint, address, 12),
      READ(uint, address, 13)};
  return record;
}

// lavapipe 26.1 may make a uniform load in a branch that is not taken, so this loads from a good address either way.
uint targetIndexOf(uint index) {
  bool hasMany = call.targetIndices != 0ul;
  uint listed = READ(uint, hasMany ? call.targetIndices : call.image, hasMany ? index : 0u);
  return hasMany ? listed : 0u;
}

// Geometry follows pImageSubresources, which the host has checked, whatever the record says.
ImageTarget targetOf(uint index) { return READ(ImageTarget, call.image + kImageConstantsBytes, targetIndexOf(index)); }

bool outside(int64_t position, uint size) { return position < 0l || position > int64_t(size); }

bool breaksUnit(int offset, uint extent, uint size, uint unit) {
  if (unit == 0u) return offset != 0 || extent != size;
  uint distance = offset < 0 ? 0u - uint(offset) : uint(offset);
  return distance % unit != 0u || (extent % unit != 0u && int64_t(offset) + int64_t(extent) != int64_t(size));
}

// Returns whether the region lies where it may.
bool judgeRegion(INOUT(Faults) faults, ImageRecord record, ImageTarget target, uint dimensions) {
  bool startX = outside(int64_t(record.x), target.width);
  bool startY = outside(int64_t(record.y), target.height);
  bool startZ = dimensions == 3u && outside(int64_t(record.z), target.depth);
  bool endX = outside(int64_t(record.x) + int64_t(record.width), target.width);
  bool endY = outside(int64_t(record.y) + int64_t(record.height), target.height);
  bool endZ = dimensions == 3u && outside(int64_t(record.z) + int64_t(record.depth), target.depth);
  bool start = startX || startY || startZ;
  bool end = endX || endY || endZ;
  bool notOneRow = dimensions == 1u && (record.y != 0 || record.height != 1u);
  bool notOneSlice = dimensions != 3u && (record.z != 0 || record.depth != 1u);
  flag(faults, kRegionOffset, start);
  flag(faults, kRegionExtent, end);
  flag(faults, kRegionColumns, startX || endX);
  flag(faults, kRegionRows, startY || endY);
  flag(faults, kRegion1D, notOneRow);
  flag(faults, kRegion2D, notOneSlice);
  return !(start || end || notOneRow || notOneSlice);
}

void judgeSubresource(INOUT(Faults) faults, Subresource given, Subresource expected) {
  bool same = given.aspect == expected.aspect && given.mipLevel == expected.mipLevel &&
              given.baseLayer == expected.baseLayer && given.layerCount == expected.layerCount;
  flag(faults, kSubresourceMismatch, !same);
  flag(faults, kRecordSubresource, !isValidSubresource(given, CONSTANTS.maintenance5 != 0u));
}

// With an opaque tiling, shared bytes are certain only if the source reads every byte of the image's memory.
void judgeAlias(INOUT(Faults) faults, Footprint source, bool readsEveryByte) {
  Footprint bound = noFootprint();
  bool mayAlias = false;
  for (uint plane = 0u; plane < kMaxPlanes && !isEmpty(CONSTANTS.memory[plane]); ++plane) {
    bound.low = min(bound.low, CONSTANTS.memory[plane].low);
    bound.high = max(bound.high, CONSTANTS.memory[plane].high);
    if (rangesMeet(source, CONSTANTS.memory[plane])) mayAlias = true;
  }
  bool certain = mayAlias && readsEveryByte && source.low <= bound.low && source.high >= bound.high;
  flag(faults, kOverlap, certain);
  flag(faults, kSourceMayAliasImage, mayAlias && !certain);
}

void judgeScatteredAlias(INOUT(Faults) faults, uint64_t address, uint64_t end) {
  while (address < end) {
    Segment segment = findSegment(address);
    if (!holds(segment, address)) break;
    Footprint piece = {address + segment.toBacking, min(end, segment.end) + segment.toBacking};
    if (isBound(segment)) judgeAlias(faults, piece, false);
    address = segment.end;
  }
}

// Drivers take a 3D region's slices from layerCount, even if its depth is 0.
bool touchesTexels(ImageRecord record, ImageTarget target) {
  return record.width != 0u && record.height != 0u && target.slabCount != 0u &&
         (record.depth != 0u || CONSTANTS.dimensions == 3u);
}

uint64_t sourceSize(ImageRecord record, uint index) {
  ImageTarget target = targetOf(index);
  return touchesTexels(record, target) ? sourceLayout(record, target).size : 0ul;
}

Footprint boxOf(ImageRecord record, ImageTarget target) {
  Footprint box = {
      packCorner(uint(record.x) / target.blockWidth, uint(record.y) / target.blockHeight, target.firstSlab),
      packCorner(divideUp(uint(record.x) + record.width, target.blockWidth),
                 divideUp(uint(record.y) + record.height, target.blockHeight), target.firstSlab + target.slabCount)};
  return box;
}

Verdict judge(ImageRecord record, uint index, INOUT(ValidRanges) validRanges) {
  ImageTarget target = targetOf(index);
  SourceLayout inMemory = sourceLayout(record, target);
  bool touches = touchesTexels(record, target);
  RangeLookup source = lookUpRange(validRanges.read, record.source, touches ? inMemory.size : 0ul, false);
  bool coarse = breaksUnit(record.x, record.width, target.width, target.unitWidth) ||
                breaksUnit(record.y, record.height, target.height, target.unitHeight) ||
                target.slicesBreakGranularity != 0u;
  bool offBlock = record.source % target.blockSize != 0ul;
  Faults faults = noFaults();
  bool placed = judgeRegion(faults, record, target, CONSTANTS.dimensions);
  judgeSource(faults, source, record.source);
  judgeSubresource(faults, record.subresource, target.subresource);
  flag(faults, kSourceBlockAlignment, offBlock && target.alignmentRule == kSourceBlockAlignment);
  flag(faults, kSourcePlaneAlignment, offBlock && target.alignmentRule == kSourcePlaneAlignment);
  flag(faults, kRowLength, record.rowLength != 0u && record.rowLength < record.width);
  flag(faults, kSliceHeight, record.imageHeight != 0u && record.imageHeight < record.height);
  flag(faults, kGranularity, touches && coarse);
  flag(faults, kSourceBuffer, source.startsUnusable);
  flag(faults, kSourceLeavesBuffer, source.pastBuffer);
  judgeAlias(faults, source.footprint,
             touches && placed && inMemory.size == inMemory.rowBytes * inMemory.rows * inMemory.slabs);
  if (source.scattered) judgeScatteredAlias(faults, record.source, record.source + inMemory.size);

  // No access needs more alignment than the largest power of two in the block size, which is 4 for 12 bytes.
  bool misaligned = target.alignmentRule != kNone && lowestBit(record.source | 256ul) < uint(findLSB(target.blockSize));
  bool aliases = breaks(faults, kOverlap) || breaks(faults, kSourceMayAliasImage);
  Verdict verdict = {noFootprint(), noFootprint(), faults, misaligned, aliases && CONSTANTS.isLinear != 0u};
  if (touches && placed) verdict.written = boxOf(record, target);
  return verdict;
}

bool meets(Footprint a, Footprint b) {
  return cornerX(a.low) < cornerX(b.high) && cornerX(b.low) < cornerX(a.high) && cornerY(a.low) < cornerY(b.high) &&
         cornerY(b.low) < cornerY(a.high) && cornerZ(a.low) < cornerZ(b.high) && cornerZ(b.low) < cornerZ(a.high);
}

Footprint join(Footprint a, Footprint b) {
  Footprint both = {packCorner(min(cornerX(a.low), cornerX(b.low)), min(cornerY(a.low), cornerY(b.low)),
                               min(cornerZ(a.low), cornerZ(b.low))),
                    packCorner(max(cornerX(a.high), cornerX(b.high)), max(cornerY(a.high), cornerY(b.high)),
                               max(cornerZ(a.high), cornerZ(b.high)))};
  return both;
}
