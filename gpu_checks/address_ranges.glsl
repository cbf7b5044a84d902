// What both kinds of record share: reading a record, and the rules for one range of addresses.

uint64_t recordAddress(uint index) { return call.records + index * call.stride; }
uint64_t checkedAddress(uint index) { return call.checked + uint64_t(index) * call.checkedStride; }

// Records may be aligned to 4 bytes only.
uint64_t loadPair(uint64_t address, uint word) {
  return uint64_t(READ(uint, address, word)) | (uint64_t(READ(uint, address, word + 1u)) << 32);
}

Footprint noFootprint() {
  Footprint footprint = {kNoAddress, 0ul};
  return footprint;
}

bool isEmpty(Footprint footprint) { return footprint.high == 0ul; }
bool rangesMeet(Footprint a, Footprint b) { return a.low < b.high && b.low < a.high; }

uint lowestBit(uint64_t bits) {
  if (uint(bits) != 0u) return uint(findLSB(uint(bits)));
  return bits == 0ul ? 32u : 32u + uint(findLSB(uint(bits >> 32)));
}

struct Verdict {
  Footprint written;
  Footprint read;
  Faults faults;
  bool skipped;    // for a reason beyond the rules that are always dangerous
  bool needsHost;  // the footprints do not tell all about overlap
};

// Addresses within which any range breaks no rule. Most records lie in the same one as the record before.
struct ValidRange {
  uint64_t start;
  uint64_t end;
  uint64_t toBacking;
};

struct ValidRanges {
  ValidRange read;
  ValidRange written;
};

bool covers(ValidRange valid, uint64_t address, uint64_t size) {
  return address >= valid.start && address < valid.end && size <= valid.end - address;
}

struct RangeLookup {
  Footprint footprint;
  bool wild;
  bool pastAllocation;
  bool pastBuffer;
  bool startsUnusable;
  bool endsUnusable;
  bool unbound;
  bool scattered;  // spans sparse pages that are not one piece of memory
};

bool holds(Segment segment, uint64_t address) { return address >= segment.start && address < segment.end; }
bool isBound(Segment segment) { return segment.boundEnd > segment.start; }

RangeLookup lookUpInTree(INOUT(ValidRange) valid, uint64_t address, uint64_t size, bool writes) {
  Segment segment = findSegment(address);
  uint64_t end = address + size;
  uint64_t usableEnd = writes ? segment.destinationEnd : segment.sourceEnd;
  bool sparse = segment.boundEnd != kNoAddress;
  valid.start = segment.start;
  valid.end = isBound(segment) ? min(usableEnd, sparse ? segment.end : segment.allocationEnd) : 0ul;
  valid.toBacking = segment.toBacking;

  bool wild = !holds(segment, address);
  bool inside = !wild && size <= segment.allocationEnd - address;
  bool touches = inside && size != 0ul;
  bool scattered = touches && sparse && end > segment.end;
  bool backed = touches && !scattered && isBound(segment);
  RangeLookup lookup = {{backed ? address + segment.toBacking : kNoAddress, backed ? end + segment.toBacking : 0ul},
                        wild,
                        !wild && !inside,
                        inside && end > segment.bufferEnd,
                        inside && address >= usableEnd,
                        inside && end > usableEnd,
                        touches && end > segment.boundEnd,
                        scattered};
  return lookup;
}

RangeLookup lookUpWithin(ValidRange valid, uint64_t address, uint64_t size) {
  uint64_t start = address + valid.toBacking;
  Footprint footprint = {size != 0ul ? start : kNoAddress, size != 0ul ? start + size : 0ul};
  RangeLookup lookup = {footprint, false, false, false, false, false, false, false};
  return lookup;
}

RangeLookup lookUpRange(INOUT(ValidRange) valid, uint64_t address, uint64_t size, bool writes) {
  RangeLookup lookup = lookUpWithin(valid, address, size);
  if (!kKeepsValidRanges || !covers(valid, address, size)) lookup = lookUpInTree(valid, address, size, writes);
  return lookup;
}

void judgeSource(INOUT(Faults) faults, RangeLookup lookup, uint64_t address) {
  bool declaredSparse = (call.flags & kSourceIsSparse) != 0u;
  flag(faults, kSourceAlignment, (uint(address) & 3u) != 0u);
  flag(faults, kSourceAddress, lookup.wild);
  flag(faults, kSourceAllocation, lookup.pastAllocation);
  flag(faults, kSourceUnbound, lookup.unbound && declaredSparse);
  flag(faults, kSourceUnboundUnflagged, lookup.unbound && !declaredSparse);
}
