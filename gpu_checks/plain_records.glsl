// The fast path for the memory records of a large call. A record is plain if it copies something, breaks no rule, and
// lies in the same two ValidRanges and pools as the first of its chunk. These loops take plain records without a branch
// of their own, and leave every round that has another kind to the general code. They need kAlignedTo8.

// In a short chunk, most of a CPU's threads have no record to set out for.
bool takesFastPaths() { return (call.flags & kAlignedTo8) != 0u && (kIsGpuShape || stretchStart() < chunkEnd()); }

MemoryRecord loadAligned(uint index) { return READ(MemoryRecord, recordAddress(index), 0); }

// `round` is a set of one. The call's last record has no next one, and is left out.
#define FOR_PLAIN_ROUNDS(index, round)                                                                  \
  for (uint index = ownRecord(0u), round = 1u, stop = min(stretchEnd(), call.count - 1u); index < stop; \
       index += kNeighbours, round <<= 1)

const uint kFar = 0x80000000u;

// Up to 2 GiB of a ValidRange, so that offsets into it fit in 32 bits.
uint nearSize(ValidRange valid) { return uint(min(saturatingSubtract(valid.end, valid.start), kFar - 1u)); }

// `value` if that is less than kFar, else at least kFar.
uint narrow(uint64_t value) { return uint(value) | when(uint(value >> 32) != 0u, kFar); }

bool fits(uint offset, uint size, uint limit) { return max((offset | size) & kFar, offset + size) <= limit; }

// Bounds say nothing about the order of the records, so each record looks at the next.
bool precedesNext(uint index, Footprint written) {
  if (isEmpty(written)) return false;
  uint64_t next = loadPair(recordAddress(min(index + 1u, call.count - 1u)), 2u);
  ValidRange valid = validRanges.written;
  return index + 1u == call.count || (covers(valid, next, 0ul) && next + valid.toBacking >= written.high);
}

Footprint footprintAt(ValidRange valid, uvec2 offsets) {
  uint64_t start = valid.start + valid.toBacking;
  return offsets.y == 0u ? noFootprint() : Footprint(start + offsets.x, start + offsets.y);
}

// `known` has offsets into `valid` that lie in one allocation. On one side of a call, all records often share that.
bool isAllocated(inout uvec2 known, PoolInfo pool, ValidRange valid, uint offset, uint size) {
  if (offset < known.x || offset + size > known.y) {
    known = uvec2(offset, offset + min(allocatedFrom(pool, valid.start - pool.start + offset), kFar));
  }
  return offset + size <= known.y;
}

Summary checkPlainRecords(inout uint rounds) {
  MemoryRecord model = loadAligned(chunkStart());
  ValidRange from;
  ValidRange to;
  lookUpInTree(from, model.source, 0ul, false);
  lookUpInTree(to, model.destination, 0ul, true);
  PoolInfo fromPool;
  PoolInfo toPool;
  bool readsPool = kChecksAnnotations && narrowToAnnotations(from, call.expectedSource, model.source, fromPool);
  bool writesPool = kChecksAnnotations && narrowToAnnotations(to, call.expectedDestination, model.destination, toPool);
  uvec2 fromAllocated = uvec2(0u);
  uvec2 toAllocated = uvec2(0u);
  uint fromSize = nearSize(from);
  uint toSize = nearSize(to);
  uint toBacking = uint(to.start + to.toBacking);

  uvec2 read = uvec2(kNone, 0u);
  uvec2 written = uvec2(kNone, 0u);
  uint edges = 0u;
  uint extents = 0u;
  uint traits = 0u;
  FOR_PLAIN_ROUNDS(index, round) {
    MemoryRecord record = loadAligned(index);
    uint next = narrow(loadAligned(index + 1u).destination - to.start);
    CheckedRecord(checkedAddress(index)).record = record;

    uint source = narrow(record.source - from.start);
    uint destination = narrow(record.destination - to.start);
    uint size = narrow(record.size);
    bool breaksRule = breaksAny(faultsOf(record, lookUpWithin(from, record.source, record.size),
                                         lookUpWithin(to, record.destination, record.size)));
    uint plain = when(fits(source, size, fromSize), kNone) & when(fits(destination, size, toSize), kNone) &
                 when(size != 0u, kNone) & when(!breaksRule, kNone);
    if (readsPool && plain != 0u) plain = when(isAllocated(fromAllocated, fromPool, from, source, size), kNone);
    if (writesPool && plain != 0u) plain = when(isAllocated(toAllocated, toPool, to, destination, size), kNone);
    uint end = destination + size;
    rounds &= ~(plain & round);
    read = uvec2(min(read.x, source | ~plain), max(read.y, (source + size) & plain));
    written = uvec2(min(written.x, destination | ~plain), max(written.y, end & plain));
    edges |= ((destination + toBacking) | (end + toBacking)) & plain;
    extents |= (size - 1u) & plain;
    traits |= (when(next < end, kUnordered) | when(next >= toSize, kUnordered)) & plain;
  }
  validRanges = ValidRanges(from, to);
  return Summary(footprintAt(to, written), footprintAt(from, read), edges, extents, 0u, traits);
}
