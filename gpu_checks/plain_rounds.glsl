// How the fast paths go through memory records that have kAlignedTo8. In a round, each of kNeighbours threads takes
// one record, from `first` on.
//
// lavapipe 26.1 makes a loop's uniform loads once more after the last round, so their indices are kept within the call.

// In a short chunk, most of a CPU's threads have no record to set out for.
bool takesFastPaths() { return (call.flags & kAlignedTo8) != 0u && (kIsGpuShape || stretchStart() < chunkEnd()); }

// A CPU is quicker to load one address for all lanes than an address for each. So there all lanes load each record, and
// each keeps its own. The whole round has to lie within the call.
MemoryRecord loadOwnRecord(uint first, out uint64_t nextDestination) {
  uint start = kIsGpuShape ? first + ownLane() : min(first, call.count - kCpuLanes);
  MemoryRecord own = READ(MemoryRecord, recordAddress(start), 0);
  uint after = min(start + (kIsGpuShape ? 1u : kCpuLanes), call.count - 1u);
  nextDestination = READ(MemoryRecord, recordAddress(after), 0).destination;
  if (kIsGpuShape) return own;
  [[unroll]] for (uint lane = 1u; lane < kCpuLanes; ++lane) {
    MemoryRecord other = READ(MemoryRecord, recordAddress(start) + lane * call.stride, 0);
    own.source = lane == ownLane() ? other.source : own.source;
    own.destination = lane == ownLane() ? other.destination : own.destination;
    own.size = lane == ownLane() ? other.size : own.size;
    nextDestination = lane == ownLane() + 1u ? other.destination : nextDestination;
  }
  return own;
}

MemoryRecord loadOwnRecord(uint first) {
  uint64_t nextDestination;
  return loadOwnRecord(first, nextDestination);
}

// A round is too long for a CPU to wait for the memory of several at once, so this asks for a whole stretch. Returns 0,
// which the caller has to use: a compiler cannot know the value, and so keeps the loads.
uint fetchStretch(uint first) {
  uint words = 0u;
  for (uint part = 0u; !kIsGpuShape && part < kStretchRecords && first + part < call.count; part += kGroupSize) {
    uint64_t address = recordAddress(min(first + part, call.count - kGroupSize));
    [[unroll]] for (uint index = 0u; index < kGroupSize; index += 2u) {
      words |= READ(uint, address + index * call.stride, 0);
    }
  }
  return words & call.checkedStride & 1u;
}

// The call's last record has no next one, and is left out. On a CPU, so is the rest of its round.
uint plainEnd() { return min(stretchEnd(), (call.count - 1u) & ~(kIsGpuShape ? 0u : kCpuLanes - 1u)); }

// `round` is a set of one. The outer loop lets a compiler see that `first` is the same for all neighbours.
#define FOR_PLAIN_ROUNDS(first, round)                                                                                 \
  for (uint stretch = 0u; stretch < kThreads / kNeighbours; ++stretch)                                                 \
    if (kIsGpuShape || stretch == gl_LocalInvocationIndex / kNeighbours)                                               \
      for (uint first = chunkStart() + stretch * kStretchRecords, round = 1u, stop = plainEnd() + fetchStretch(first); \
           first + ownLane() < stop; first += kNeighbours, round <<= 1)
