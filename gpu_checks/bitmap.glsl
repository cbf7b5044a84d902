// The search for destinations that lie close together. Their bounds are cut into pieces with a bit each, so finely that
// two destinations take the same bit only if they overlap.

// No thread is to loop for long.
const uint kMostWordsPerRecord = 64u;

uint bitsBetween(uint first, uint last) { return (kNone << (first & 31u)) & (kNone >> (~last & 31u)); }

// Adding is the cheaper atomic on some devices. It differs from OR only once a bit has been found taken.
uint takeBits(uint word, uint bits) { return atomicAdd(SEARCH_WORD(word), bits) & bits; }

// Whether any of the bits was taken, or they are too many to tell. With `take`, they are taken now.
bool visitBits(uint64_t first, uint64_t last, bool take) {
  uint firstWord = uint(first >> 5);
  uint lastWord = uint(last >> 5);
  uint taken = when(lastWord - firstWord > kMostWordsPerRecord, 1u);
  for (uint word = firstWord; word <= lastWord && taken == 0u; ++word) {
    uint bits = bitsBetween(word == firstWord ? uint(first) : 0u, word == lastWord ? uint(last) : 31u);
    taken = take ? takeBits(word, bits) : SEARCH_WORD(word) & bits;
  }
  return taken != 0u;
}

void useBitmap(inout SearchPlan plan, uint64_t lastBit, uint64_t wordsPerRecord, uint room) {
  if ((lastBit >> 5) >= room || wordsPerRecord > kMostWordsPerRecord) return;
  plan.method = kSearchBitmap;
  plan.words = uint(lastBit >> 5) + 1u;
}

#if IMAGE
uvec3 cellsUpTo(SearchPlan plan, uint64_t distance) { return axesOf(distance) >> uvec3(plan.shiftX, plan.shiftY, 0u); }
uvec3 lastCell(SearchPlan plan) { return cellsUpTo(plan, plan.written.high - plan.written.low - kUnitExtent); }

uint64_t bitOf(uvec3 cell, uvec3 last) { return (uint64_t(cell.z) * (last.y + 1u) + cell.y) * (last.x + 1u) + cell.x; }

void preferBitmap(inout SearchPlan plan, uint64_t edges) {
  plan.shiftX = findLSB(cornerX(edges) | (kAxisMask + 1u));
  plan.shiftY = findLSB(cornerY(edges) | (kAxisMask + 1u));
  uvec3 largest = cellsUpTo(plan, plan.extents);
  useBitmap(plan, bitOf(lastCell(plan), lastCell(plan)),
            uint64_t(largest.x / 32u + 1u) * (largest.y + 1u) * (largest.z + 1u), firstFootprintWord(call.count));
}

bool visitBitsOf(SearchPlan plan, Footprint box, bool take) {
  uvec3 first = cellsUpTo(plan, box.low - plan.written.low);
  uvec3 last = cellsUpTo(plan, box.high - plan.written.low - kUnitExtent);
  bool taken = false;
  for (uint slab = first.z; slab <= last.z; ++slab) {
    for (uint row = first.y; row <= last.y; ++row) {
      uint64_t start = bitOf(uvec3(first.x, row, slab), lastCell(plan));
      if (visitBits(start, start + (last.x - first.x), take)) taken = true;
    }
  }
  return taken;
}
#else
void preferBitmap(inout SearchPlan plan, uint64_t edges) {
  plan.shiftX = findLSB(uint(edges) | kFar);
  useBitmap(plan, (plan.written.high - 1ul - plan.written.low) >> plan.shiftX, (plan.extents >> plan.shiftX >> 5) + 1ul,
            searchWords(call.count));
}

bool visitBitsOf(SearchPlan plan, Footprint range, bool take) {
  return visitBits(saturatingSubtract(range.low, plan.written.low) >> plan.shiftX,
                   (min(range.high, plan.written.high) - 1ul - plan.written.low) >> plan.shiftX, take);
}

// The part of the bounds that one ValidRange has, as offsets from their start. The fast paths stay within it, even if
// the application changes the records meanwhile.
struct Window {
  uint64_t boundsStart;  // as an address
  uint start;
  uint end;
};

Window windowAround(SearchPlan plan, uint index) {
  ValidRange to;
  lookUpInTree(to, loadAligned(index).destination, 0ul, true);
  uint64_t low = plan.written.low;
  uint end = to.end > to.start ? nearSize(ValidRange(low, min(to.end + to.toBacking, plan.written.high), 0ul)) : 0u;
  return Window(low - to.toBacking, narrow(saturatingSubtract(to.start + to.toBacking, low)), end);
}

// All bits, or none. An empty range is not in it.
uint isInWindow(Window window, uint start, uint size) {
  return when(fits(start, size, window.end), kNone) & when(start >= window.start, kNone) & when(size != 0u, kNone);
}

// The fast path of plain_records.glsl, for the destinations in one ValidRange.
bool takePlainBits(SearchPlan plan, inout uint rounds) {
  Window window = windowAround(plan, chunkStart());
  uint shift = plan.shiftX;
  uint taken = 0u;
  FOR_PLAIN_ROUNDS(index, round) {
    MemoryRecord record = loadAligned(index);
    uint start = narrow(record.destination - window.boundsStart);
    uint size = narrow(record.size);
    uint first = start >> shift;
    uint last = (start + size - 1u) >> shift;
    uint plain = isInWindow(window, start, size);
    rounds &= ~(plain & round);
    if (plain != 0u) {
      taken |= takeBits(first >> 5, bitsBetween(first, min(last, first | 31u)));
      if ((first ^ last) >= 32u) taken |= when(visitBits((first | 31u) + 1u, last, true), 1u);
    }
  }
  return taken != 0u;
}
#endif
