// verify_copies: after a copy whose records were all valid, compares each destination with its source.
// Here `records` is the checked copy, and a record's partner word holds the offset of its first differing byte.

void beginVerify() {
  if (CONTROL.gates[kGateReport].groups != 0u) CONTROL.gates[kGateCompare].groups = 0u;
  if (CONTROL.gates[kGateCompare].groups != 0u) {
    CONTROL.gates[kGateCompare].groups = groupsFor(params.count * compareLanes(params.count));
  }
  CONTROL.gates[kGateReport].groups = 0u;
}

void compareRecord(uint thread) {
  uint lanes = compareLanes(params.count);
  uint index = thread / lanes;
  uint64_t source = loadPair(recordAddress(index), 0u);
  uint64_t destination = loadPair(recordAddress(index), 2u);
  uint64_t size = loadPair(recordAddress(index), 4u);
  for (uint64_t offset = 4u * (thread % lanes); offset < size; offset += 4u * lanes) {
    uint difference = AT(uint, source + offset, 0) ^ AT(uint, destination + offset, 0);
    if (difference == 0u) continue;
    uint64_t first = offset + uint(findLSB(difference)) / 8u;
    atomicMin(SCRATCH(uint, partners, index), uint(min(first, uint64_t(kNone))));
    atomicOr(SCRATCH(uint, masks, index), kFaultDriverMismatch);
    openGate(kGateReport);
    return;
  }
}
