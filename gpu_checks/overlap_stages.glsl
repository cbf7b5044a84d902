// The overlap search. A bitmap proves most calls free of overlap in linear time. It may raise a false alarm but never
// misses one; after an alarm, a merge sort and a tree of hulls give the exact answer in O(n log n).

#define ORDER(side, position) SCRATCH(uint, order, (side) * params.itemCapacity + (position))

void clearBitmap(uint thread, uint threads) {
  uint words = CONTROL.grid.words;
  for (uint word = thread; word < words; word += threads) BITMAP(word) = 0u;
}

// Takes the cells of the destinations, or tests those of the sources.
void visitItems(uint thread, bool take) {
  Grid grid = CONTROL.grid;
  Footprint written = CONTROL.written;
  bool alarm = false;
  for (uint index = firstRecord(thread); index < endRecord(thread) && !alarm; ++index) {
    Footprint item = SCRATCH(Footprint, items, take ? index : params.count + index);
    if (meets(item, written)) alarm = mayCollide(grid, item, take);
  }
  if (alarm) openGate(kGateSort);
}

void startOrder(uint item) {
  ORDER(0u, item) = item;
  if (item < params.count) SCRATCH(uint, partners, item) = kNone;
}

uint64_t startAt(uint side, uint position) { return SCRATCH(Footprint, items, ORDER(side, position)).low; }

// Each thread finds where its chunk of the merged run starts in the two input runs. The merge is stable.
void mergeRuns(Step current, uint thread) {
  uint total = CONTROL.itemCount;
  uint chunk = min(2u * current.level, kMergeChunk);
  uint position = thread * chunk;
  if (position >= total) return;
  uint side = current.base;
  uint leftStart = position & ~(2u * current.level - 1u);
  uint leftEnd = min(leftStart + current.level, total);
  uint rightEnd = min(leftEnd + current.level, total);
  uint done = position - leftStart;
  uint low = done - min(done, rightEnd - leftEnd);
  uint high = min(done, leftEnd - leftStart);
  while (low < high) {
    uint middle = (low + high) / 2u;
    if (startsBefore(startAt(side, leftEnd + done - 1u - middle), startAt(side, leftStart + middle))) {
      high = middle;
    } else {
      low = middle + 1u;
    }
  }
  uint left = leftStart + low;
  uint right = leftEnd + done - low;
  // The items lie in no order, so each start that is fetched is a cache miss; fetch only the one that is new.
  uint leftItem = ORDER(side, min(left, total - 1u));
  uint rightItem = ORDER(side, min(right, total - 1u));
  uint64_t leftLow = SCRATCH(Footprint, items, leftItem).low;
  uint64_t rightLow = SCRATCH(Footprint, items, rightItem).low;
  for (uint end = min(position + chunk, rightEnd); position < end; ++position) {
    bool takeRight = left >= leftEnd || (right < rightEnd && startsBefore(rightLow, leftLow));
    ORDER(1u - side, position) = takeRight ? rightItem : leftItem;
    right += when(takeRight, 1u);
    left += when(!takeRight, 1u);
    uint item = ORDER(side, min(takeRight ? right : left, total - 1u));
    uint64_t itemLow = SCRATCH(Footprint, items, item).low;
    leftItem = takeRight ? leftItem : item;
    leftLow = takeRight ? leftLow : itemLow;
    rightItem = takeRight ? item : rightItem;
    rightLow = takeRight ? itemLow : rightLow;
  }
}

bool isWritten(uint item) { return ownerOf(item) < params.count; }
uint recordOf(uint item) { return ownerOf(item) - when(!isWritten(item), params.count); }

// Where a level starts in the hull array; level 1 comes first.
uint hullBase(uint level) {
  uint base = 0u;
  for (uint below = 1u; below < level; ++below) base += hullCount(params.itemCapacity, below);
  return base;
}

void buildHull(Step current, uint node) {
  uint end = min((node + 1u) << kHullShift, hullCount(CONTROL.itemCount, current.level - 1u));
  uint childBase = hullBase(current.level - 1u);
  Hull hull = {noFootprint(), noFootprint()};
  for (uint child = node << kHullShift; child < end; ++child) {
    Hull part = {noFootprint(), noFootprint()};
    if (current.level == 1u) {
      uint item = ORDER(current.base, child);
      part.all = SCRATCH(Footprint, items, item);
      if (isWritten(item)) part.written = part.all;
    } else {
      part = SCRATCH(Hull, hulls, childBase + child);
    }
    hull.all = join(hull.all, part.all);
    hull.written = join(hull.written, part.written);
  }
  SCRATCH(Hull, hulls, hullBase(current.level) + node) = hull;
}

// The first item in sorted order that conflicts with `self`, by a walk of the tree that needs no stack.
uint firstConflict(Step current, uint self) {
  Footprint mine = SCRATCH(Footprint, items, self);
  bool writes = isWritten(self);
  uint total = CONTROL.itemCount;
  uint level = current.level;
  uint base = hullBase(level);
  uint node = 0u;
  while ((node << (kHullShift * level)) < total) {
    if (level == 0u) {
      uint other = ORDER(current.base, node);
      if (other != self && (writes || isWritten(other)) && meets(mine, SCRATCH(Footprint, items, other))) return other;
    } else if (meets(mine, SCRATCH(Footprint, hulls, 2u * (base + node) + when(!writes, 1u)))) {
      --level;
      if (level > 0u) base -= hullCount(params.itemCapacity, level);
      node <<= kHullShift;
      continue;
    }
    ++node;
    while (level < current.level && (node & ((1u << kHullShift) - 1u)) == 0u) {
      if (level > 0u) base += hullCount(params.itemCapacity, level);
      ++level;
      node >>= kHullShift;
    }
  }
  return kNone;
}

// A partner is the other record, whether that one reads, and whether this one reads.
void notePartner(uint record, bool reads, uint otherRecord, bool otherReads) {
  atomicMin(SCRATCH(uint, partners, record), (otherRecord << 2) | when(otherReads, 2u) | when(reads, 1u));
  atomicOr(SCRATCH(uint, masks, record), kFaultOverlap | kHasPartner);
}

void queryItem(Step current, uint position) {
  if (position >= CONTROL.itemCount) return;
  uint self = ORDER(current.base, position);
  uint other = firstConflict(current, self);
  if (other == kNone) return;
  notePartner(recordOf(self), !isWritten(self), recordOf(other), !isWritten(other));
  openGate(kGateReport);
}
