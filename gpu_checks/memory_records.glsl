// VkCopyMemoryIndirectCommandKHR: its rules, and its items as ranges of backing locations.

#define RECORD_WORDS 6u
#define HAS_READ_ITEMS true

MemoryRecord loadRecord(uint64_t address) {
  if ((params.flags & kAlignedTo8) != 0u) return AT(MemoryRecord, address, 0);
  MemoryRecord record = {loadPair(address, 0u), loadPair(address, 2u), loadPair(address, 4u)};
  return record;
}

void storeRecord(uint64_t address, MemoryRecord record) {
  if ((params.flags & kAlignedTo8) != 0u) {
    AT(MemoryRecord, address, 0) = record;
  } else {
    storePair(address, 0u, record.source);
    storePair(address, 2u, record.destination);
    storePair(address, 4u, record.size);
  }
}

// Even a copy of no bytes needs valid addresses.
MemoryRecord emptyRecord(uint) {
  MemoryRecord record = {params.scratch, params.scratch + 16ul, 0ul};
  return record;
}

Verdict judge(MemoryRecord record, uint, uint64_t table, INOUT(Segment) lastRead, INOUT(Segment) lastWritten) {
  Reach source = reachOf(lastRead, table, record.source, record.size, false);
  Reach destination = reachOf(lastWritten, table, record.destination, record.size, true);
  uint unbound =
      (params.flags & kDestinationIsSparse) != 0u ? kFaultDestinationUnbound : kFaultDestinationUnboundUnflagged;
  uint faults =
      sourceFaults(source, record.source) | when((uint(record.destination) & 3u) != 0u, kFaultDestinationAlignment) |
      when((uint(record.size) & 3u) != 0u, kFaultSizeAlignment) | when(destination.wild, kFaultDestinationAddress) |
      when(destination.pastAllocation, kFaultDestinationAllocation) | when(destination.unbound, unbound) |
      when(source.startsUnusable || source.endsUnusable, kFaultSourceBuffer) |
      when(destination.startsUnusable || destination.endsUnusable, kFaultDestinationBuffer) |
      when(source.pastBuffer || destination.pastBuffer, kSkipRecord);
  Verdict verdict = {destination.item, source.item, faults,
                     when(source.scattered || destination.scattered, kNeedsHost)};
  return verdict;
}

bool meets(Footprint a, Footprint b) { return rangesMeet(a, b); }
bool startsBefore(uint64_t a, uint64_t b) { return a < b; }

Footprint join(Footprint a, Footprint b) {
  Footprint both = {min(a.low, b.low), max(a.high, b.high)};
  return both;
}

// Whether all that `later` writes is known to lie after all that `earlier` writes.
bool follows(Footprint later, Footprint earlier) { return later.low >= earlier.high; }

// All destinations start on a cell boundary, so two that share a cell share a byte.
Grid gridFor(Summary whole) {
  uint shift = lowestBit(whole.steps);
  uint words = bitmapWordsFor(((whole.written.high - whole.written.low) >> shift) + 1ul);
  Grid grid = {whole.written.low, words, shift, 0u, 0u, 0u, 0u};
  return grid;
}

bool mayCollide(Grid grid, Footprint item, bool take) {
  uint64_t first = (max(item.low, grid.origin) - grid.origin) >> grid.shiftX;
  uint64_t last = (item.high - 1ul - grid.origin) >> grid.shiftX;
  if (last - first >= uint64_t(32u * MAX_WORDS_PER_RANGE)) return true;
  return visitCells(first, last, grid.words, take);
}
