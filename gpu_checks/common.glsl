// What both kinds of record share: the scratch arrays, and the rules for one range of addresses.

#define CONTROL AT(Control, params.scratch, 0)
#define REPORT AT(ResultsHeader, params.results, 0)
#define SCRATCH(Type, array, index) AT(Type, params.scratch + uint64_t(params.array) * 16ul, index)
#define BITMAP(word) SCRATCH(uint, partners, word)

// A range that needs more bitmap words than this goes to the sort, so no thread loops for long.
#define MAX_WORDS_PER_RANGE 64u

uint firstRecord(uint thread) { return thread * recordsPerThread(params.count); }
uint endRecord(uint thread) { return min(firstRecord(thread + 1u), params.count); }
uint64_t recordAddress(uint index) { return params.records + index * params.stride; }

// Records may be aligned to 4 bytes only.
uint64_t loadPair(uint64_t address, uint word) {
  return uint64_t(AT(uint, address, word)) | (uint64_t(AT(uint, address, word + 1u)) << 32);
}

void storePair(uint64_t address, uint word, uint64_t value) {
  AT(uint, address, word) = uint(value);
  AT(uint, address, word + 1u) = uint(value >> 32);
}

void openGate(uint gate) { atomicMax(CONTROL.gates[gate].groups, groupsFor(recordThreads(params.count))); }

Footprint noFootprint() {
  Footprint item = {kNoAddress, 0ul};
  return item;
}

bool isEmpty(Footprint item) { return item.high == 0ul; }
bool rangesMeet(Footprint a, Footprint b) { return a.low < b.high && b.low < a.high; }

uint when(bool condition, uint bits) { return condition ? bits : 0u; }

uint lowestBit(uint64_t bits) {
  if (uint(bits) != 0u) return uint(findLSB(uint(bits)));
  return bits == 0ul ? 32u : 32u + uint(findLSB(uint(bits >> 32)));
}

struct Verdict {
  Footprint written;
  Footprint read;
  uint faults;
  uint traits;
};

struct Reach {
  Footprint item;
  bool wild;
  bool pastAllocation;
  bool pastBuffer;
  bool startsUnusable;
  bool endsUnusable;
  bool unbound;
  bool scattered;  // spans sparse pages that are not one run of memory
};

bool holds(Segment segment, uint64_t address) { return address >= segment.start && address < segment.end; }
bool isBound(Segment segment) { return segment.boundEnd > segment.start; }

// `segment` is the last one this thread found, which most records share.
Reach reachOf(INOUT(Segment) segment, uint64_t table, uint64_t address, uint64_t size, bool writes) {
  if (!holds(segment, address)) segment = findSegment(table, address);
  uint64_t end = address + size;
  uint64_t usableEnd = writes ? segment.destinationEnd : segment.sourceEnd;
  bool wild = !holds(segment, address);
  bool inside = !wild && size <= segment.allocationEnd - address;
  bool touches = inside && size != 0ul;
  bool scattered = touches && segment.boundEnd != kNoAddress && end > segment.end;
  bool backed = touches && !scattered && isBound(segment);
  Footprint item = {backed ? address + segment.toBacking : kNoAddress, backed ? end + segment.toBacking : 0ul};
  Reach reach = {item,
                 wild,
                 !wild && !inside,
                 inside && end > segment.bufferEnd,
                 inside && address >= usableEnd,
                 inside && end > usableEnd,
                 touches && end > segment.boundEnd,
                 scattered};
  return reach;
}

uint sourceFaults(Reach reach, uint64_t address) {
  uint unbound = (params.flags & kSourceIsSparse) != 0u ? kFaultSourceUnbound : kFaultSourceUnboundUnflagged;
  return when((uint(address) & 3u) != 0u, kFaultSourceAlignment) | when(reach.wild, kFaultSourceAddress) |
         when(reach.pastAllocation, kFaultSourceAllocation) | when(reach.unbound, unbound);
}

// The smallest bitmap that gives each cell its own bit, or the largest there is room for.
uint bitmapWordsFor(uint64_t cells) {
  uint words = 1u;
  while (words < params.bitmapWords && uint64_t(words) * 32ul < cells) words *= 2u;
  return words;
}

// Whether any of the cells first..last was taken; with `take`, they are taken now.
bool visitCells(uint64_t first, uint64_t last, uint words, bool take) {
  uint extraWords = uint((last >> 5) - (first >> 5));
  uint taken = 0u;
  for (uint i = 0u; i <= extraWords; ++i) {
    uint bits = (i == 0u ? kNone << (uint(first) & 31u) : kNone) &
                (i == extraWords ? kNone >> (31u - (uint(last) & 31u)) : kNone);
    uint word = (uint(first >> 5) + i) & (words - 1u);
    if (take) {
      taken |= atomicOr(BITMAP(word), bits) & bits;
    } else {
      taken |= BITMAP(word) & bits;
    }
  }
  return taken != 0u;
}
