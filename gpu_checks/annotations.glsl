// Whether a side of a record keeps to what the application has said through <copyguard/annotations.h>. Which records
// do not is left to the host. A lookup takes two loads, or a short search more where allocations lie close together.

// A program with no annotations gets pipelines without this code, which compile faster.
layout(constant_id = 0) const bool kChecksAnnotations = false;

DECLARE_INPUT(PoolInfo, 8);

// lavapipe 26.1 may make a uniform load in a branch that is not taken, so this loads from a good address either way.
PoolInfo poolAt(uint index) {
  bool exists = index < HEADER.poolCount;
  PoolInfo pool = READ(PoolInfo, exists ? HEADER.pools : results, exists ? index : 0u);
  if (!exists) pool.start = pool.end = kNoAddress;
  return pool;
}

// The index of the first pool that ends after `address`. Past the last lies one that nothing meets.
uint findPool(uint64_t address) {
  uint index = 0u;
  for (uint span = HEADER.poolCount + 1u; span > 1u; span -= span / 2u) {
    if (poolAt(index + span / 2u - 1u).end <= address) index += span / 2u;
  }
  return index;
}

PoolCell cellAt(uint64_t cells, uint index) {
  uint64_t both = READ(uint64_t, cells, index);
  return PoolCell(uint(both), uint(both >> 32));
}

// The bytes from `offset`, which lies in the pool, to the end of its allocation; or 0. It stops at 3 to 4 GiB.
uint allocatedFrom(PoolInfo pool, uint64_t offset) {
  uint page = READ(uint, pool.block + pool.directory, uint(offset >> pool.pageShift));
  uint inPage = uint(offset) & ((1u << pool.pageShift) - 1u);
  uint64_t cells = pool.block + (page & ~(kPoolPageAlignment - 1u));
  uint cellShift = pool.pageShift - (page & kMostCellsLog2);
  uint number = inPage >> cellShift;
  bool areBits = (page & kCellsAreBits) != 0u;
  PoolCell cell = cellAt(cells, areBits ? number / 64u : number);
  uint bit = ((number & 32u) == 0u ? cell.start : cell.end) >> (number % 32u) & 1u;
  cell.start = areBits ? 0u : cell.start;
  cell.end = areBits ? (number + bit) << cellShift : cell.end;
  if (cell.start >= kCellHasList) {
    uint slot = cell.end;
    for (uint span = cell.start - kCellHasList; span > 1u; span -= span / 2u) {
      if (cellAt(cells, slot + span / 2u).start <= inPage) slot += span / 2u;
    }
    cell = cellAt(cells, slot);
  }
  return inPage >= cell.start && inPage < cell.end ? cell.end - inPage : 0u;
}

// The host has the last word, so a side of several GiB may as well be wrong here.
bool keepsAnnotations(Footprint expected, uint64_t address, uint64_t size) {
  if (size == 0ul) return true;
  if (address < expected.low || address >= expected.high || size > expected.high - address) return false;
  PoolInfo pool = poolAt(findPool(address));
  if (address < pool.start) return size <= pool.start - address;
  return size <= allocatedFrom(pool, address - pool.start);
}

// Cuts `valid` down to what is expected, and to the pool or the gap between pools that has `address`. Returns whether
// that is a pool.
bool narrowToAnnotations(inout ValidRange valid, Footprint expected, uint64_t address, out PoolInfo pool) {
  uint index = findPool(address);
  pool = poolAt(index);
  bool inPool = index < HEADER.poolCount && address >= pool.start;
  uint64_t gapStart = index == 0u ? 0ul : poolAt(index - 1u).end;
  valid.start = max(max(valid.start, expected.low), inPool ? pool.start : gapStart);
  valid.end = min(min(valid.end, expected.high), inPool ? pool.end : pool.start);
  return inPool;
}
