// A search for CPUs, where an atomic costs more than all else that is done for a record, and a dispatch as much as
// thousands of records. The workgroup that has planned it gives each of kCpuLanes threads a bitmap to itself. It is for
// memory records of up to 32 bits of a bitmap, whose destinations fill much of a range in one buffer. Without it,
// a call of 60,000 shuffled records takes over a fifth longer on lavapipe.

// lavapipe 22.3 cuts a thread's loops short after 65,535 turns in all. These limits keep below that.
const uint kMostLaneRecords = 3u << 18;
const uint kMostLaneWords = 1u << 15;
const uint kUnrolledRounds = 4u;

void preferLaneBitmaps(inout SearchPlan plan) {
  if (plan.method != kSearchBitmap || plan.probesSources != 0u || (call.flags & kAlignedTo8) == 0u) return;
  // Beyond a quarter, clearing and comparing the bitmaps would take the time that is saved.
  if (plan.words > min(call.count / 4u, kMostLaneWords) || call.count > kMostLaneRecords) return;
  if ((plan.extents >> plan.shiftX) >= 32ul) return;
  Window window = windowAround(plan, 0u);
  if (window.start != 0u || window.end != plan.written.high - plan.written.low) return;
  plan.method = kSearchLaneBitmaps;
  plan.words *= kCpuLanes;
}

uint ownBitmap;  // its first word

uint takeLaneBits(uint word, uint bits) {
  uint before = SEARCH_WORD(ownBitmap + word);
  SEARCH_WORD(ownBitmap + word) = before | bits;
  return before & bits;
}

// Not 0 if a bit was taken already, or the destination is reached through an alias, which is left to the host.
uint enterLaneRecord(SearchPlan plan, Window window, uint index) {
  MemoryRecord record = loadAligned(min(index, call.count - 1u));
  uint start = narrow(record.destination - window.boundsStart);
  uint size = when(index < call.count, narrow(record.size));
  uint inside = isInWindow(window, start, size);
  uint firstBit = (start & inside) >> plan.shiftX;
  uint lastBit = ((start + size - 1u) & inside) >> plan.shiftX;
  uint taken = takeLaneBits(firstBit >> 5, bitsBetween(firstBit, min(lastBit, firstBit | 31u)) & inside);
  if ((firstBit ^ lastBit) >= 32u) taken |= takeLaneBits(lastBit >> 5, bitsBetween(0u, lastBit));
  return taken | (size & ~inside);
}

bool fillLaneBitmap(SearchPlan plan) {
  Window window = windowAround(plan, 0u);
  ownBitmap = ownLane() * (plan.words / kCpuLanes);
  uint alarm = 0u;
  for (uint first = 0u; first < call.count; first += kUnrolledRounds * kCpuLanes) {
    [[unroll]] for (uint round = 0u; round < kUnrolledRounds; ++round) {
      alarm |= enterLaneRecord(plan, window, first + round * kCpuLanes + ownLane());
    }
  }
  return alarm != 0u;
}

bool lanesShareABit(SearchPlan plan) {
  uint twice = 0u;
  FOR_OWN_WORDS(word, plan.words / kCpuLanes) {
    uint once = 0u;
    for (uint place = word; place < plan.words; place += plan.words / kCpuLanes) {
      uint bits = SEARCH_WORD(place);
      twice |= once & bits;
      once |= bits;
    }
  }
  return twice != 0u;
}
