// VkCopyMemoryIndirectCommandKHR: its rules, and its footprints as ranges of backing locations.

MemoryRecord loadRecord(uint index) {
  uint64_t address = recordAddress(index);
  MemoryRecord record = {loadPair(address, 0u), loadPair(address, 2u), loadPair(address, 4u)};
  return record;
}

uint64_t sourceSize(MemoryRecord record, uint) { return record.size; }

Faults faultsOf(MemoryRecord record, RangeLookup source, RangeLookup destination) {
  bool declaredSparse = (call.flags & kDestinationIsSparse) != 0u;
  Faults faults = noFaults();
  judgeSource(faults, source, record.source);
  flag(faults, kSourceBuffer, source.startsUnusable || source.endsUnusable);
  flag(faults, kSizeAlignment, (uint(record.size) & 3u) != 0u);
  flag(faults, kDestinationAlignment, (uint(record.destination) & 3u) != 0u);
  flag(faults, kDestinationAddress, destination.wild);
  flag(faults, kDestinationAllocation, destination.pastAllocation);
  flag(faults, kDestinationBuffer, destination.startsUnusable || destination.endsUnusable);
  flag(faults, kDestinationUnbound, destination.unbound && declaredSparse);
  flag(faults, kDestinationUnboundUnflagged, destination.unbound && !declaredSparse);
  return faults;
}

Verdict judge(MemoryRecord record, uint, INOUT(ValidRanges) validRanges) {
  RangeLookup source = lookUpRange(validRanges.read, record.source, record.size, false);
  RangeLookup destination = lookUpRange(validRanges.written, record.destination, record.size, true);
  Verdict verdict = {destination.footprint, source.footprint, faultsOf(record, source, destination),
                     source.pastBuffer || destination.pastBuffer, source.scattered || destination.scattered};
  return verdict;
}

bool meets(Footprint a, Footprint b) { return rangesMeet(a, b); }

Footprint join(Footprint a, Footprint b) {
  Footprint both = {min(a.low, b.low), max(a.high, b.high)};
  return both;
}
