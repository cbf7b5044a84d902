// The stages that every call runs: judge each record, sum the verdicts up, and decide what else has to run.
// Footprint i is what record i writes, and item count + i what it reads.

Summary emptySummary() {
  Summary summary = {noFootprint(), noFootprint(), 0ul, 0u, 0u};
  return summary;
}

Summary combine(Summary earlier, Summary later) {
  bool bothWrite = !isEmpty(earlier.written) && !isEmpty(later.written);
  Summary both = {join(earlier.written, later.written), join(earlier.read, later.read),
                  earlier.steps | later.steps | (bothWrite ? earlier.written.low ^ later.written.low : 0ul),
                  earlier.faults | later.faults,
                  earlier.traits | later.traits | when(!follows(later.written, earlier.written), kUnordered)};
  return both;
}

void copyWords(uint64_t from, uint64_t to, uint words) {
  for (uint word = 0u; word < words; ++word) AT(uint, to, word) = AT(uint, from, word);
}

void checkRecords(uint thread) {
  uint mode = REPORT.mode;
  uint64_t table = REPORT.addressTree;
  Segment lastRead = noSegment();
  Segment lastWritten = noSegment();
  Summary summary = emptySummary();
  for (uint index = firstRecord(thread); index < endRecord(thread); ++index) {
    uint64_t checked = params.checked + uint64_t(index) * params.checkedStride;
    if (mode == kModeDropAll) {
      storeRecord(checked, emptyRecord(index));
      continue;
    }
    RECORD record = loadRecord(recordAddress(index));
    if (mode == kModeCheck) {
      Verdict verdict = judge(record, index, table, lastRead, lastWritten);
      if ((verdict.faults & (kDangerousFaults | kSkipRecord)) != 0u) {
        verdict.faults |= kSkipRecord;
        record = emptyRecord(index);
      }
      SCRATCH(uint, masks, index) = verdict.faults;
      SCRATCH(Footprint, items, index) = verdict.written;
      if (HAS_READ_ITEMS) SCRATCH(Footprint, items, params.count + index) = verdict.read;
      Summary one = {verdict.written, verdict.read, 0ul, verdict.faults, verdict.traits};
      summary = combine(summary, one);
    }
    storeRecord(checked, record);
    // A driver that ignores the stride has to meet the same bytes as it would without us.
    if ((params.flags & kKeepPadding) != 0u && index + 1u < params.count) {
      copyWords(recordAddress(index) + 4u * RECORD_WORDS, checked + 4u * RECORD_WORDS,
                params.checkedStride / 4u - RECORD_WORDS);
    }
  }
  SCRATCH(Summary, summaries, thread) = summary;
}

Summary sumUp(Step current, uint thread) {
  Summary summary = emptySummary();
  for (uint i = thread * kFanIn; i < min((thread + 1u) * kFanIn, current.level); ++i) {
    summary = combine(summary, SCRATCH(Summary, summaries, current.base + i));
  }
  return summary;
}

void setGate(uint gate, bool open) {
  Gate value = {when(open, groupsFor(recordThreads(params.count))), 1u, 1u, 0u};
  CONTROL.gates[gate] = value;
}

// Destinations in order, clear of all sources, need no search at all.
void plan(Summary whole) {
  bool handOver = (whole.traits & kNeedsHost) != 0u && params.exported != 0ul;
  bool readsWritten = meets(whole.read, whole.written);
  bool search = !handOver && (readsWritten || (whole.traits & kUnordered) != 0u);
  setGate(kGateExport, handOver || ((params.flags & kAlwaysExport) != 0u && REPORT.mode != kModeDropAll));
  setGate(kGateBitmap, search);
  setGate(kGateProbe, search && readsWritten);
  setGate(kGateSort, false);
  setGate(kGateReport, !handOver && whole.faults != 0u);
  setGate(kGateCompare, whole.faults == 0u && REPORT.mode == kModeCheck);
  if (search) {
    CONTROL.written = whole.written;
    CONTROL.grid = gridFor(whole);
    CONTROL.itemCount = readsWritten ? params.itemCapacity : params.count;
  }
  REPORT.needsHost = when(handOver, 1u);
  REPORT.ticketUsed = REPORT.ticket;
}

void exportRecords(uint thread) {
  for (uint index = firstRecord(thread); index < endRecord(thread); ++index) {
    copyWords(recordAddress(index), params.exported + uint64_t(index) * (4u * RECORD_WORDS), RECORD_WORDS);
  }
}
