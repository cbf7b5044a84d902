// The order of the stages. No stage has a barrier inside, so one schedule serves a dispatch per step, a single
// workgroup and the host.

const uint kStageCheck = 0u;
const uint kStageReduce = 1u;
const uint kStagePlan = 2u;
const uint kStageExport = 3u;
const uint kStageClear = 4u;
const uint kStageMark = 5u;
const uint kStageProbe = 6u;
const uint kStageOrder = 7u;
const uint kStageMerge = 8u;
const uint kStageHulls = 9u;
const uint kStageQuery = 10u;
const uint kStageReset = 11u;
const uint kStageTally = 12u;
const uint kStageGather = 13u;
const uint kStageClose = 14u;
const uint kStageDone = 15u;
// After the copy, with verify_copies; these go on to kStageReset.
const uint kStageBeginVerify = 16u;
const uint kStagePrepareVerify = 17u;
const uint kStageCompare = 18u;

const uint kFanIn = 64u;
const uint kMergeChunk = 16u;
const uint kHullShift = 3u;

inline uint divideUp(uint value, uint divisor) { return value == 0u ? 0u : (value - 1u) / divisor + 1u; }

// Consecutive records, so that a thread sees their order and mostly stays in one buffer.
inline uint recordsPerThread(uint count) {
  if (count <= 128u) return 2u;
  return count <= 32768u ? 16u : 32u;
}
inline uint recordThreads(uint count) { return divideUp(count, recordsPerThread(count)); }

// Level 0 is the items themselves.
inline uint hullCount(uint items, uint level) { return ((items - 1u) >> (kHullShift * level)) + 1u; }

// Few records may be long ones, so they share more threads.
inline uint compareLanes(uint count) { return count > 4096u ? 4u : 16384u / count; }

inline Step makeStep(uint stage, uint gate, uint threads, uint level, uint base) {
  Step made = {stage, gate, threads, level, base};
  return made;
}

inline Step firstStep(uint count) { return makeStep(kStageCheck, kUngated, recordThreads(count), 0u, 0u); }
inline Step firstVerifyStep() { return makeStep(kStageBeginVerify, kUngated, 1u, 0u, 0u); }

// `level` summaries start at `base`.
inline Step reduceStep(uint level, uint base) {
  return makeStep(level > kFanIn ? kStageReduce : kStagePlan, kUngated, divideUp(level, kFanIn), level, base);
}

// Merges runs of `level` items from half `base` of the order array into the other half.
inline Step mergeStep(uint items, uint level, uint base) {
  if (level >= items) return makeStep(kStageHulls, kGateSort, hullCount(items, 1u), 1u, base);
  return makeStep(kStageMerge, kGateSort, divideUp(items, level < kMergeChunk ? 2u * level : kMergeChunk), level, base);
}

inline Step nextStep(Step last, uint count, uint items) {
  uint threads = recordThreads(count);
  switch (last.stage) {
    case kStageCheck:
    case kStageReduce:
      return reduceStep(last.threads, last.base + last.level);
    case kStagePlan:
      return makeStep(kStageExport, kGateExport, threads, 0u, 0u);
    case kStageExport:
    case kStageClear:
      return makeStep(last.stage + 1u, kGateBitmap, threads, 0u, 0u);
    case kStageMark:
      return makeStep(kStageProbe, kGateProbe, threads, 0u, 0u);
    case kStageProbe:
      return makeStep(kStageOrder, kGateSort, items, 0u, 0u);
    case kStageOrder:
      return mergeStep(items, 1u, 0u);
    case kStageMerge:
      return mergeStep(items, 2u * last.level, 1u - last.base);
    case kStageHulls:
      if (last.threads == 1u) return makeStep(kStageQuery, kGateSort, items, last.level, last.base);
      return makeStep(kStageHulls, kGateSort, hullCount(items, last.level + 1u), last.level + 1u, last.base);
    case kStageQuery:
    case kStageCompare:
      return makeStep(kStageReset, kGateReport, kDeviceRuleCount, 0u, 0u);
    case kStageReset:
    case kStageTally:
      return makeStep(last.stage + 1u, kGateReport, threads, 0u, 0u);
    case kStageGather:
      return makeStep(kStageClose, kGateReport, 1u, 0u, 0u);
    case kStageBeginVerify:
      return makeStep(kStagePrepareVerify, kGateCompare, count, 0u, 0u);
    case kStagePrepareVerify:
      return makeStep(kStageCompare, kGateCompare, count * compareLanes(count), 0u, 0u);
    default:
      return makeStep(kStageDone, kUngated, 0u, 0u, 0u);
  }
}

// Enough workgroups for a thread per run of records, within what every device can dispatch.
inline uint groupsFor(uint threads) {
  uint groups = divideUp(threads, kGroupSize);
  return groups < 65535u ? groups : 65535u;
}

inline uint evidenceCapacity(uint count) {
  return count < kDeviceRuleCount * kListedPerRule ? count : kDeviceRuleCount * kListedPerRule;
}

// A multiple of 8.
inline uint evidenceEnd(uint count, uint recordBytes) {
  return (kResultsHeaderBytes + evidenceCapacity(count) * (4u * kEvidenceHeadWords + 2u * recordBytes) + 7u) & ~7u;
}
