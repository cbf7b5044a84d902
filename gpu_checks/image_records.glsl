// VkCopyMemoryToImageIndirectCommandKHR: its rules, and its items as boxes of texel blocks.

#define RECORD_WORDS 14u
#define HAS_READ_ITEMS false
#define SHAPE AT(ImageShape, params.image, 0)

ImageRecord loadRecord(uint64_t address) {
  ImageRecord record = {loadPair(address, 0u),
                        AT(uint, address, 2),
                        AT(uint, address, 3),
                        {AT(uint, address, 4), AT(uint, address, 5), AT(uint, address, 6), AT(uint, address, 7)},
                        int(AT(uint, address, 8)),
                        int(AT(uint, address, 9)),
                        int(AT(uint, address, 10)),
                        AT(uint, address, 11),
                        AT(uint, address, 12),
                        AT(uint, address, 13)};
  return record;
}

void storeRecord(uint64_t address, ImageRecord record) { AT(ImageRecord, address, 0) = record; }

// Geometry follows pImageSubresources, which the host has checked, whatever the record says.
ImageTarget targetOf(uint index) {
  uint target = 0u;
  if (params.targetIndices != 0ul) target = AT(uint, params.targetIndices, index);
  return AT(ImageTarget, params.image + kImageShapeBytes, target);
}

ImageRecord emptyRecord(uint index) {
  const uint64_t multipleOfEveryBlockSize = 96ul;
  uint64_t source = (params.scratch / multipleOfEveryBlockSize + 1ul) * multipleOfEveryBlockSize;
  ImageRecord record = {source, 0u, 0u, targetOf(index).subresource, 0, 0, 0, 0u, when(SHAPE.dimensions == 1u, 1u), 1u};
  return record;
}

bool outside(int64_t position, uint size) { return position < 0l || position > int64_t(size); }

bool breaksUnit(int offset, uint extent, uint size, uint unit) {
  if (unit == 0u) return offset != 0 || extent != size;
  uint distance = offset < 0 ? 0u - uint(offset) : uint(offset);
  return distance % unit != 0u || (extent % unit != 0u && int64_t(offset) + int64_t(extent) != int64_t(size));
}

uint regionFaults(ImageRecord record, ImageTarget target, uint dimensions) {
  bool startX = outside(int64_t(record.x), target.width);
  bool startY = outside(int64_t(record.y), target.height);
  bool startZ = dimensions == 3u && outside(int64_t(record.z), target.depth);
  bool endX = outside(int64_t(record.x) + int64_t(record.width), target.width);
  bool endY = outside(int64_t(record.y) + int64_t(record.height), target.height);
  bool endZ = dimensions == 3u && outside(int64_t(record.z) + int64_t(record.depth), target.depth);
  return when(startX || startY || startZ, kFaultRegionOffset) | when(endX || endY || endZ, kFaultRegionExtent) |
         when(startX || endX, kFaultRegionColumns) | when(startY || endY, kFaultRegionRows) |
         when(dimensions == 1u && (record.y != 0 || record.height != 1u), kFaultRegion1D) |
         when(dimensions != 3u && (record.z != 0 || record.depth != 1u), kFaultRegion2D);
}

uint subresourceFaults(Subresource given, Subresource expected) {
  bool same = given.aspect == expected.aspect && given.mipLevel == expected.mipLevel &&
              given.baseLayer == expected.baseLayer && given.layerCount == expected.layerCount;
  return when(!same, kFaultSubresourceMismatch) |
         when(!isValidSubresource(given, SHAPE.maintenance5 != 0u), kFaultRecordSubresource);
}

// With an opaque tiling, shared bytes are certain only if the source reads every byte of the image's memory.
uint aliasFaults(Footprint source, bool readsEveryByte) {
  Footprint bound = noFootprint();
  uint faults = 0u;
  for (uint plane = 0u; plane < kMaxPlanes && !isEmpty(SHAPE.memory[plane]); ++plane) {
    bound.low = min(bound.low, SHAPE.memory[plane].low);
    bound.high = max(bound.high, SHAPE.memory[plane].high);
    faults |= when(rangesMeet(source, SHAPE.memory[plane]), kFaultSourceMayAliasImage);
  }
  bool certain = faults != 0u && readsEveryByte && source.low <= bound.low && source.high >= bound.high;
  return certain ? kFaultOverlap : faults;
}

uint scatteredAliasFaults(uint64_t table, uint64_t address, uint64_t end) {
  uint faults = 0u;
  while (address < end) {
    Segment segment = findSegment(table, address);
    if (!holds(segment, address)) break;
    Footprint piece = {address + segment.toBacking, min(end, segment.end) + segment.toBacking};
    if (isBound(segment)) faults |= aliasFaults(piece, false);
    address = segment.end;
  }
  return faults;
}

Verdict judge(ImageRecord record, uint index, uint64_t table, INOUT(Segment) lastRead, INOUT(Segment)) {
  ImageTarget target = targetOf(index);
  SourceShape shape = sourceShape(record, target);
  // Drivers take a 3D region's slices from layerCount, even if its depth is 0.
  bool touches = shape.size != 0ul && (record.depth != 0u || SHAPE.dimensions == 3u);
  Reach source = reachOf(lastRead, table, record.source, touches ? shape.size : 0ul, false);
  uint region = regionFaults(record, target, SHAPE.dimensions);
  bool coarse = breaksUnit(record.x, record.width, target.width, target.unitWidth) ||
                breaksUnit(record.y, record.height, target.height, target.unitHeight) ||
                target.slicesBreakGranularity != 0u;
  uint faults = sourceFaults(source, record.source) | region |
                subresourceFaults(record.subresource, target.subresource) |
                when(record.source % target.blockSize != 0ul, target.alignmentFault) |
                when(record.rowLength != 0u && record.rowLength < record.width, kFaultRowLength) |
                when(record.imageHeight != 0u && record.imageHeight < record.height, kFaultSliceHeight) |
                when(touches && coarse, kFaultGranularity) | when(source.startsUnusable, kFaultSourceBuffer) |
                when(source.pastBuffer, kFaultSourceLeavesBuffer);
  // No access needs more alignment than the largest power of two in the block size, which is 4 for 12 bytes.
  faults |= when(target.alignmentFault != 0u && lowestBit(record.source | 256ul) < uint(findLSB(target.blockSize)),
                 kSkipRecord);

  Verdict verdict = {noFootprint(), noFootprint(), faults, 0u};
  if (touches && region == 0u) {
    verdict.written.low =
        packCorner(uint(record.x) / target.blockWidth, uint(record.y) / target.blockHeight, target.firstSlab);
    verdict.written.high =
        packCorner(divideUp(uint(record.x) + record.width, target.blockWidth),
                   divideUp(uint(record.y) + record.height, target.blockHeight), target.firstSlab + target.slabCount);
  }
  uint alias =
      aliasFaults(source.item, !isEmpty(verdict.written) && shape.size == shape.rowBytes * shape.rows * shape.slabs);
  if (source.scattered) alias = scatteredAliasFaults(table, record.source, record.source + shape.size);
  verdict.faults |= alias;
  verdict.traits = when(alias != 0u && SHAPE.isLinear != 0u, kNeedsHost);
  return verdict;
}

bool meets(Footprint a, Footprint b) {
  return cornerX(a.low) < cornerX(b.high) && cornerX(b.low) < cornerX(a.high) && cornerY(a.low) < cornerY(b.high) &&
         cornerY(b.low) < cornerY(a.high) && cornerZ(a.low) < cornerZ(b.high) && cornerZ(b.low) < cornerZ(a.high);
}

bool hasLowerTopBit(uint a, uint b) { return a < b && a < (a ^ b); }

// Z-order, which keeps neighbours in any direction close: the axis with the highest differing bit decides.
bool startsBefore(uint64_t a, uint64_t b) {
  uint x = cornerX(a ^ b);
  uint y = cornerY(a ^ b);
  if (!hasLowerTopBit(cornerZ(a ^ b), x | y)) return cornerZ(a) < cornerZ(b);
  return hasLowerTopBit(y, x) ? cornerX(a) < cornerX(b) : cornerY(a) < cornerY(b);
}

Footprint join(Footprint a, Footprint b) {
  Footprint both = {packCorner(min(cornerX(a.low), cornerX(b.low)), min(cornerY(a.low), cornerY(b.low)),
                               min(cornerZ(a.low), cornerZ(b.low))),
                    packCorner(max(cornerX(a.high), cornerX(b.high)), max(cornerY(a.high), cornerY(b.high)),
                               max(cornerZ(a.high), cornerZ(b.high)))};
  return both;
}

bool follows(Footprint later, Footprint earlier) {
  return cornerX(later.low) >= cornerX(earlier.high) || cornerY(later.low) >= cornerY(earlier.high) ||
         cornerZ(later.low) >= cornerZ(earlier.high);
}

// All regions start on a cell boundary, so two that share a cell share a block.
Grid gridFor(Summary whole) {
  uint64_t size = whole.written.high - whole.written.low;
  uint shiftX = lowestBit(uint64_t(cornerX(whole.steps) | (kAxisMask + 1u)));
  uint shiftY = lowestBit(uint64_t(cornerY(whole.steps) | (kAxisMask + 1u)));
  uint columns = ((cornerX(size) - 1u) >> shiftX) + 1u;
  uint rows = ((cornerY(size) - 1u) >> shiftY) + 1u;
  Grid grid = {
      whole.written.low, bitmapWordsFor(uint64_t(columns) * rows * cornerZ(size)), shiftX, shiftY, columns, rows, 0u};
  return grid;
}

bool mayCollide(Grid grid, Footprint item, bool take) {
  uint64_t low = item.low - grid.origin;
  uint64_t high = item.high - grid.origin;
  uint firstColumn = cornerX(low) >> grid.shiftX;
  uint lastColumn = (cornerX(high) - 1u) >> grid.shiftX;
  uint firstRow = cornerY(low) >> grid.shiftY;
  uint lastRow = (cornerY(high) - 1u) >> grid.shiftY;
  uint64_t rows = uint64_t(lastRow - firstRow + 1u) * (cornerZ(high) - cornerZ(low));
  if (rows * ((lastColumn - firstColumn) / 32u + 1u) > uint64_t(MAX_WORDS_PER_RANGE)) return true;
  bool taken = false;
  for (uint slab = cornerZ(low); slab < cornerZ(high); ++slab) {
    for (uint row = firstRow; row <= lastRow; ++row) {
      uint64_t rowStart = (uint64_t(slab) * grid.rows + row) * grid.columns;
      if (visitCells(rowStart + firstColumn, rowStart + lastColumn, grid.words, take)) taken = true;
    }
  }
  return taken;
}
