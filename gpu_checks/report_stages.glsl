// From fault masks to the report: exact counts and the lowest-numbered records of each rule, in any order of threads.

#define LOWEST(rule, rank) CONTROL.lowest[(rule) * kListedPerRule + (rank)]

void resetTally(uint rule) {
  CONTROL.counts[rule] = 0u;
  for (uint rank = 0u; rank < kListedPerRule; ++rank) LOWEST(rule, rank) = kNone;
  if (rule == 0u) CONTROL.evidenceCount = 0u;
}

uint ruleBits(uint mask) { return mask & ~(kHasPartner | kSkipRecord); }

// Each slot keeps the smaller index and hands the larger one on, so the slots end up sorted.
void offer(uint rule, uint index) {
  if (atomicOr(LOWEST(rule, kListedPerRule - 1u), 0u) < index) return;
  for (uint rank = 0u; rank < kListedPerRule && index != kNone; ++rank) {
    index = max(index, atomicMin(LOWEST(rule, rank), index));
  }
}

void tally(uint thread) {
  uint broken = 0u;
  for (uint index = firstRecord(thread); index < endRecord(thread); ++index) broken |= SCRATCH(uint, masks, index);
  for (broken = ruleBits(broken); broken != 0u; broken &= broken - 1u) {
    uint rule = uint(findLSB(broken));
    uint count = 0u;
    for (uint index = firstRecord(thread); index < endRecord(thread); ++index) {
      if ((SCRATCH(uint, masks, index) & (1u << rule)) == 0u) continue;
      ++count;
      offer(rule, index);
    }
    atomicAdd(CONTROL.counts[rule], count);
  }
}

void gather(uint thread) {
  bool tellsAll = (params.flags & kTellsAll) != 0u;
  if (tellsAll && params.exported != 0ul) exportRecords(thread);
  for (uint index = firstRecord(thread); index < endRecord(thread); ++index) {
    uint mask = SCRATCH(uint, masks, index);
    RecordResult result = {mask, SCRATCH(uint, partners, index)};
    if (tellsAll) AT(RecordResult, params.results + evidenceEnd(params.count, 4u * RECORD_WORDS), index) = result;
    bool listed = false;
    for (uint rules = ruleBits(mask); rules != 0u; rules &= rules - 1u) {
      if (index <= LOWEST(uint(findLSB(rules)), kListedPerRule - 1u)) listed = true;
    }
    if (!listed) continue;
    uint slot = atomicAdd(CONTROL.evidenceCount, 1u);
    if (slot >= evidenceCapacity(params.count)) continue;
    uint64_t entry = params.results + kResultsHeaderBytes + slot * 4u * (kEvidenceHeadWords + 2u * RECORD_WORDS);
    uint partner = result.partner;
    AT(uint, entry, 0) = index;
    AT(uint, entry, 1) = mask;
    AT(uint, entry, 2) = partner;
    copyWords(recordAddress(index), entry + 4u * kEvidenceHeadWords, RECORD_WORDS);
    if ((mask & kHasPartner) != 0u && (partner >> 2) < params.count) {
      copyWords(recordAddress(partner >> 2), entry + 4u * (kEvidenceHeadWords + RECORD_WORDS), RECORD_WORDS);
    }
  }
}

void closeReport() {
  for (uint rule = 0u; rule < kDeviceRuleCount; ++rule) REPORT.counts[rule] = CONTROL.counts[rule];
  REPORT.evidenceCount = min(CONTROL.evidenceCount, evidenceCapacity(params.count));
}
