// Whether any two footprints of a large call conflict, in linear time. Which ones do is left to the host.

#define PLAN AT(SearchPlan, call.scratch, 0)
#define SEARCH_WORD(index) AT(uint, call.scratch + kSearchPlanBytes, index)

#include "bitmap.glsl"
#include "grid.glsl"

// A gate stays open for later executions, whose workgroups then find that their call has nothing to search.
#define OPEN_GATE(gate) atomicMax(RUN.gate.x, RUN.chunks.groups.x)

// Returns what is known about overlap so far.
uint planSearch(Summary whole) {
  bool needsHost = (whole.traits & kNeedsHost) != 0u;
  if (needsHost || !needsSearch(whole)) {
    PLAN.method = kSearchNone;
    return needsHost ? kOverlapAskHost : kOverlapNone;
  }
  SearchPlan plan = SearchPlan(whole.written, whole.extents, kSearchGrid, when(meets(whole.read, whole.written), 1u),
                               0u, bucketCount(call.count));
  if (!bool(IMAGE)) preferBitmap(plan, whole.edges);
  PLAN = plan;
  OPEN_GATE(markGate);
  if (plan.method == kSearchGrid || plan.probesSources != 0u) OPEN_GATE(probeGate);
  return kOverlapSearching;
}

// A skipped record still counts, so this reads the application's records and not their checked copy.
Footprint footprintOf(uint index, bool written) {
#if IMAGE
  ImageRecord record = loadRecord(index);
  ImageTarget target = targetOf(index);
  Faults ignored = noFaults();
  bool placed = judgeRegion(ignored, record, target, SHAPE.dimensions);
  return placed && touchesTexels(record, target) ? boxOf(record, target) : noFootprint();
#else
  uint64_t address = loadPair(recordAddress(index), written ? 2u : 0u);
  return reachOf(windows.written, address, loadPair(recordAddress(index), 4u), written).footprint;
#endif
}

void searchChunk() {
  SearchPlan plan = PLAN;
  if (plan.method == kSearchNone) return;
  if (launch.stage == kStageClear) {
    uint threads = chunkCount(call.count) * kGroupSize;
    for (uint word = chunk * kGroupSize + gl_LocalInvocationIndex; word < plan.wordsToClear; word += threads) {
      SEARCH_WORD(word) = 0u;
    }
    return;
  }
  bool marks = launch.stage == kStageMark;
  bool byBitmap = !bool(IMAGE) && plan.method == kSearchBitmap;
  if (byBitmap && !marks && plan.probesSources == 0u) return;
  bool alarm = false;
  FOR_OWN_RECORDS(index) {
    // Marking takes the destination, and probing the source.
    Footprint footprint = noFootprint();
    if (marks || plan.probesSources != 0u) footprint = footprintOf(index, marks);
    if (!meets(footprint, plan.written)) footprint = noFootprint();
    if (byBitmap) {
      alarm = alarm || (!isEmpty(footprint) && visitBits(plan, footprint, marks));
    } else if (marks) {
      addToGrid(plan, footprint, index);
    } else {
      for (uint side = 0u; side <= plan.probesSources && !alarm; ++side) {
        alarm = mayConflict(plan, side == 0u ? GRID_FOOTPRINT(index) : footprint, side == 0u ? index : kNone);
      }
    }
  }
  if (alarm) atomicMax(HEADER.overlap, kOverlapAskHost);
}
