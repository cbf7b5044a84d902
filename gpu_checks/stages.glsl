// All stages, for the kind of record that was included before this file.

#include "check_stages.glsl"
#include "overlap_stages.glsl"
#include "report_stages.glsl"
#include "verify_stages.glsl"

bool isOpen(uint gate) { return gate == kUngated || CONTROL.gates[gate].groups != 0u; }

void runThread(Step current, uint thread) {
  switch (current.stage) {
    case kStageCheck:
      checkRecords(thread);
      break;
    case kStageReduce:
    case kStagePlan: {
      Summary summary = sumUp(current, thread);
      SCRATCH(Summary, summaries, current.base + current.level + thread) = summary;
      if (current.stage == kStagePlan) plan(summary);
      break;
    }
    case kStageExport:
      exportRecords(thread);
      break;
    case kStageClear:
      clearBitmap(thread, current.threads);
      break;
    case kStageMark:
    case kStageProbe:
      visitItems(thread, current.stage == kStageMark);
      break;
    case kStageOrder:
      startOrder(thread);
      break;
    case kStageMerge:
      mergeRuns(current, thread);
      break;
    case kStageHulls:
      buildHull(current, thread);
      break;
    case kStageQuery:
      queryItem(current, thread);
      break;
    case kStageReset:
      resetTally(thread);
      break;
    case kStageTally:
      tally(thread);
      break;
    case kStageGather:
      gather(thread);
      break;
    case kStageClose:
      closeReport();
      break;
    case kStageBeginVerify:
      beginVerify();
      break;
    case kStagePrepareVerify:
      SCRATCH(uint, partners, thread) = kNone;
      break;
    case kStageCompare:
      compareRecord(thread);
      break;
    default:
      break;
  }
}
