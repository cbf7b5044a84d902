// The memory through which an instrumented shader tells the host what it has touched. This file is GLSL and C++.
//
// A place is an address, or for a bound buffer its index in the binding (high half) and an offset (low half). A site is
// the number that an instruction got when its shader was instrumented.

// The only address that is built into a shader is that of the device's directory. It has a QueueMemory for each queue,
// then a filter, then a DispatchInfo for each pipeline.
struct QueueMemory {
  uint64_t table;  // 0 in the first, which stands for no queue
  uint64_t rings;
};
const uint kDirectoryQueues = 256u;

// One bit for each page of addresses, round and round. Stores to a page whose bit is set are listed.
const uint kFilterOffset = 16u * kDirectoryQueues;
const uint kFilterWords = 16384u;
const uint kFilterPageShift = 12u;

// A command of ours fills it in before each dispatch.
struct DispatchInfo {
  uint queueAndDispatch;  // 16 bits each; dispatches count from 1 in their batch
  uint watchedBuffers;    // stores to a bound buffer are listed if its descriptorBit() is set
};
const uint kInfoSlotsOffset = kFilterOffset + 4u * kFilterWords;
const uint kInfoSlots = 65536u;

const uint kByAddress = 0xffffffffu;  // in place of the index of a bound resource
const uint kSiteBits = 18u;
const uint kMostDispatches = 16383u;  // of a batch

// The rings are what the host reads. Each has a counter at the start of the table, and is overwritten as it goes round.
struct Touch {
  uint64_t place;
  uint dispatchAndSite;
  uint units;  // a bit for each of the site's words or bytes from `place` on; 0 for all kBlockUnits
};
const uint kTouchRingEntries = 1u << 20u;

struct Store {
  uint64_t place;
  uint passAndDispatch;  // 16 bits each
  uint site;
  uint invocation[3];
  uint unused;
  uint value[4];
};
const uint kStoreRingEntries = 1u << 20u;
const uint kStoreRingOffset = 16u * kTouchRingEntries;
const uint kRingsBytes = kStoreRingOffset + 48u * kStoreRingEntries;

const uint kTouchCounter = 0u;  // these two are indices of words
const uint kStoreCounter = 16u;

// The table gathers the touches of one batch, so that the ring gets each once. An entry is for one dispatch, one site
// and one block of places. A bucket has four slots, which lie kBuckets apart. Each has a head, which is the first word
// of its key, and a body: the other two, and a bit for each unit. A touch may reach up to 31 units past its block.
const uint kBlockUnits = 256u;
const uint kBuckets = 65536u;
const uint kSlots = 4u * kBuckets;
const uint kBodyMasks = kBlockUnits / 32u + 1u;
const uint kBodyWords = 2u + kBodyMasks;
const uint kFirstHead = 64u;  // these two are indices of words too
const uint kFirstBody = kFirstHead + kSlots;
const uint kTableBytes = 4u * (kFirstBody + kBodyWords * kSlots);
const uint kFlushRounds = 32u;      // the buckets of one invocation that empties the table
const uint kKeyMark = 0x80000000u;  // so that no word of a key is 0
const uint kKeyMixer = 0x9e3779b1u;

// So many sites of a shader can hold a touch back until the next does not fit in with it, or the invocation ends.
const uint kHeldTouches = 8u;

// A site's lowest bit says that its units are bytes.
inline uint unitShiftOf(uint site) { return (site & 1u) == 0u ? 2u : 0u; }
inline uint descriptorBit(uint variable, uint element) { return 1u << ((variable * 7u + element) & 31u); }
