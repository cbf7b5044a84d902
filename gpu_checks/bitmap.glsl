// The search for memory destinations that lie close together: a bit for each piece of their hull. Every destination
// starts and ends between two bits, so a bit that is found taken is an overlap.

const uint kMostWordsPerRange = 64u;

void preferBitmap(inout SearchPlan plan, uint64_t edges) {
  uint shift = lowestBit(edges);
  uint64_t lastWord = (plan.written.high - 1ul - plan.written.low) >> shift >> 5;
  if (lastWord >= searchWords(call.count) || (plan.extents >> shift >> 5) >= kMostWordsPerRange) return;
  plan.method = kSearchBitmap;
  plan.bitShift = shift;
  plan.wordsToClear = uint(lastWord) + 1u;
}

// Whether any bit of `range` was taken, or it is too long to tell. With `take`, they are taken now.
bool visitBits(SearchPlan plan, Footprint range, bool take) {
  uint64_t first = (max(range.low, plan.written.low) - plan.written.low) >> plan.bitShift;
  uint64_t last = (min(range.high, plan.written.high) - 1ul - plan.written.low) >> plan.bitShift;
  uint firstWord = uint(first >> 5);
  uint lastWord = uint(last >> 5);
  uint taken = when(lastWord - firstWord > kMostWordsPerRange, 1u);
  for (uint word = firstWord; word <= lastWord && taken == 0u; ++word) {
    uint bits = (word == firstWord ? kNone << (uint(first) & 31u) : kNone) &
                (word == lastWord ? kNone >> (31u - (uint(last) & 31u)) : kNone);
    if (take) {
      taken = atomicOr(SEARCH_WORD(word), bits) & bits;
    } else {
      taken = SEARCH_WORD(word) & bits;
    }
  }
  return taken != 0u;
}
