// Spreads records of any size over the device. The includer has a Work with `words`, workOf(index), and
// doWords(work, first, words, lane, lanes). No thread loops for long, since lavapipe cuts a loop short and a GPU may be
// reset.

DECLARE_ARRAY(SizeClass, 4);

#define CLASS(number) AT(SizeClass, REFERENCE.classes, number)
#define LISTED(number, place) AT(uint, REFERENCE.lists + 4ul * number * call.count, place)

void sortIntoClass(uint index, uint64_t words) {
  uint pieces = uint(min((words - 1ul) / kPieceWords + 1ul, uint64_t(kMostGroups)));
  uint number = uint(pieces > 1u) + uint(pieces > 16u) + uint(pieces > 256u);
  uint place = atomicAdd(CLASS(number).records, 1u);
  LISTED(number, place) = index;
  atomicMax(CLASS(number).pieces, pieces);
  atomicMax(CLASS(number).rows, min(place + 1u, kMostGroups));
}

void doOrSort(uint index) {
  Work work = workOf(index);
  if (work.words > kWordsOfOneThread) {
    sortIntoClass(index, work.words);
  } else {
    doWords(work, 0ul, uint(work.words), 0u, 1u);
  }
}

// The record that this workgroup takes pieces of in this round.
uint listedRecord(uint place, uint records) {
  // lavapipe 26.1 makes a loop's uniform loads once more after the last round.
  return LISTED(launch.part, min(place, records - 1u));
}

#define EACH_LISTED(place, records)                                                          \
  for (uint place = gl_WorkGroupID.y, records = CLASS(launch.part).records; place < records; \
       place += gl_NumWorkGroups.y)

void doPieces(uint index) {
  Work work = workOf(index);
  for (uint64_t first = gl_WorkGroupID.x * kPieceWords; first < work.words; first += gl_NumWorkGroups.x * kPieceWords) {
    doWords(work, first, uint(min(work.words - first, uint64_t(kPieceWords))), gl_LocalInvocationIndex, kGroupSize);
  }
}
