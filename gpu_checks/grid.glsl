// The search for scattered destinations and for image regions: a hash grid whose cell is as large as the largest
// destination. Each is filed under the cell that it starts in, so all that a footprint can meet is in a few cells.

// A link is a record's index plus one.
#define GRID_LINK(index) SEARCH_WORD(bucketCount(call.count) + (index))

// One huge destination among many tiny ones crowds the cells. Then the host's sort is the quicker way.
int stepsLeft = 4096;

uint bitWidth(uint value) { return uint(findMSB(value) + 1); }

#if IMAGE
uint64_t packAxes(uvec3 axes) { return packCorner(axes.x, axes.y, axes.z); }

uint64_t cellOf(uint64_t corner, uint64_t extents) {
  return packAxes(axesOf(corner) >> uvec3(findMSB(axesOf(extents)) + 1));
}

uint64_t stepBack(uint64_t corner, uint64_t extents) { return corner - packAxes(min(axesOf(corner), axesOf(extents))); }

uint64_t nextCell(uint64_t cell, uint64_t first, uint64_t last) {
  if (cornerX(cell) != cornerX(last)) return cell + 1ul;
  if (cornerY(cell) != cornerY(last)) return packCorner(cornerX(first), cornerY(cell) + 1u, cornerZ(cell));
  return packCorner(cornerX(first), cornerY(first), cornerZ(cell) + 1u);
}
#else
uint64_t cellOf(uint64_t corner, uint64_t extents) {
  uint high = uint(extents >> 32);
  return corner >> min(high != 0u ? 32u + bitWidth(high) : bitWidth(uint(extents)), 63u);
}

uint64_t stepBack(uint64_t corner, uint64_t extents) { return saturatingSubtract(corner, extents); }
uint64_t nextCell(uint64_t cell, uint64_t, uint64_t) { return cell + 1ul; }
#endif

uint bucketOf(uint64_t cell) { return uint((((cell * 0x9e3779b97f4a7c15ul) >> 32) * bucketCount(call.count)) >> 32); }

void addToGrid(SearchPlan plan, Footprint destination, uint index) {
  if (!bool(IMAGE)) STORED_FOOTPRINT(index) = destination;
  if (isEmpty(destination)) return;
  GRID_LINK(index) = atomicExchange(SEARCH_WORD(bucketOf(cellOf(destination.low, plan.extents))), index + 1u);
}

// Whether `footprint` meets the destination of any record but `self`, or the steps ran out.
bool mayConflict(SearchPlan plan, Footprint footprint, uint self) {
  if (isEmpty(footprint)) return false;
  uint64_t first = cellOf(stepBack(footprint.low, plan.extents), plan.extents);
  uint64_t last = cellOf(footprint.high - kUnitExtent, plan.extents);
  uint conflicts = 0u;
  for (uint64_t cell = first; --stepsLeft > 0; cell = nextCell(cell, first, last)) {
    for (uint link = SEARCH_WORD(bucketOf(cell)); min(link, uint(max(stepsLeft, 0))) != 0u;
         link = GRID_LINK(link - 1u)) {
      conflicts |= when(meets(footprint, STORED_FOOTPRINT(link - 1u)), (link - 1u) ^ self);
      --stepsLeft;
    }
    if (cell == last) break;
  }
  return conflicts != 0u || stepsLeft <= 0;
}
