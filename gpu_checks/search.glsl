// Whether any two footprints of a large call conflict, in linear time. Which ones do is left to the host.

// Coherent, because the threads of a call of one chunk pass it on within their dispatch.
layout(buffer_reference, std430, buffer_reference_align = 8) coherent buffer Scratch {
  SearchPlan plan;
  SearchState state;
  uint words[];
};
layout(buffer_reference, std430, buffer_reference_align = 8) coherent buffer Footprints { Footprint at[]; };

#define SEARCH_STATE Scratch(call.scratch).state
#define SEARCH_WORD(index) Scratch(call.scratch).words[index]
#define STORED_FOOTPRINT(index) \
  Footprints(call.scratch + kSearchHeadBytes + 4ul * firstFootprintWord(call.count)).at[index]

// Whether this workgroup has planned the search, and goes through all its stages. Otherwise each has a dispatch.
bool searchesAlone() { return launch.stage <= kStagePlan; }

#define FOR_OWN_WORDS(word, words)                                                                     \
  for (uint word = when(!searchesAlone(), chunk) * kThreads + gl_LocalInvocationIndex; word < (words); \
       word += (searchesAlone() ? 1u : chunkCount()) * kThreads)

#include "bitmap.glsl"
#include "grid.glsl"

// The arguments stay set for later executions, whose workgroups then find that their call has nothing to search.
#define ENABLE_DISPATCH(arguments) atomicMax(CALL_GROUP.arguments.x, CALL_GROUP.chunks.groups.x)

// Destinations in order and clear of all sources need no search.
SearchPlan planSearch(Summary whole) {
  bool probesSources = meets(whole.read, whole.written);
  SearchPlan plan =
      SearchPlan(whole.written, whole.extents, kSearchNone, when(probesSources, 1u), bucketCount(call.count), 0u, 0u);
  bool isInOrder = (whole.traits & kUnordered) == 0u && !probesSources;
  if ((whole.traits & kNeedsHost) != 0u || isEmpty(whole.written) || isInOrder) return plan;
  plan.method = kSearchGrid;
  preferBitmap(plan, whole.edges);
  return plan;
}

// Returns the stage that this workgroup goes on with.
uint startSearch(SearchPlan plan) {
  Scratch(call.scratch).plan = plan;
  if (plan.method == kSearchNone) return kStageDone;
  if (isOneChunk()) return kStageClear;
  ENABLE_DISPATCH(enterArguments);
  if (plan.method == kSearchGrid || plan.probesSources != 0u) ENABLE_DISPATCH(probeArguments);
  return kStageDone;
}

// A skipped record still counts, so this reads the application's records and not their checked copy.
Footprint footprintOf(uint index, bool written) {
#if IMAGE
  return written ? STORED_FOOTPRINT(index) : noFootprint();
#else
  uint64_t address = loadPair(recordAddress(index), written ? 2u : 0u);
  return lookUpRange(validRanges.written, address, loadPair(recordAddress(index), 4u), written).footprint;
#endif
}

// Enters each destination. Or probes with each source, and in the grid each destination too.
bool enterOrProbe(SearchPlan plan, bool enters) {
  bool byBitmap = plan.method == kSearchBitmap;
  bool alarm = false;
  uint rounds = when(enters || !byBitmap || plan.probesSources != 0u, ownRounds());
#if !IMAGE
  if (enters && byBitmap && takesFastPaths()) alarm = takePlainBits(plan, rounds);
#endif
  validRanges.written.end = 0ul;  // it may be of the other side
  FOR_ROUNDS(left, rounds) {
    uint index = ownRecord(findLSB(left));
    Footprint footprint = noFootprint();
    if (enters || plan.probesSources != 0u) footprint = footprintOf(index, enters);
    if (!meets(footprint, plan.written)) footprint = noFootprint();
    if (byBitmap) {
      if (!alarm && !isEmpty(footprint)) alarm = visitBitsOf(plan, footprint, enters);
    } else if (enters) {
      addToGrid(plan, footprint, index);
    } else {
      for (uint side = 0u; side <= plan.probesSources && !alarm; ++side) {
        alarm = mayConflict(plan, side == 0u ? STORED_FOOTPRINT(index) : footprint, side == 0u ? index : kNone);
      }
    }
  }
  return alarm;
}

void searchChunk(uint stage) {
  SearchPlan plan = Scratch(call.scratch).plan;
  if (plan.method == kSearchNone) return;
  if (stage == kStageClear) {
    FOR_OWN_WORDS(word, plan.words) SEARCH_WORD(word) = 0u;
  } else if (enterOrProbe(plan, stage == kStageEnter)) {
    // The header may lie across a bus, so only the first thread to see a conflict writes there.
    uint before = atomicOr(SEARCH_STATE.outcome, kMayOverlap | kSendsRecords);
    if ((before & kMayOverlap) == 0u) COHERENT_HEADER.overlap = kOverlapAskHost;
  }
}
