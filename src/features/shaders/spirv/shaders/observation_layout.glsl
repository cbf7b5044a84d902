// The memory through which an instrumented shader tells the host what it has touched. This file is GLSL and C++.
//
// A *site* is one access of a shader, as one chain of calls reaches it. A *tag* numbers the sites of a batch's
// shaders. A *place* is where an access starts: an address, or for a descriptor the three fields below.

// The high half of such a place has the resource and the element of its array. The low half is the offset.
const uint kElementBits = 22u;
const uint kOutOfBounds = 0xffff0000u;  // stands for any larger offset

// In an image, the low half numbers the texels of a view's mip level, row by row. It has a leading 1 for each level
// before that one. A sample has no level. If its coordinate lies outside, it has a leading 1, then three bits that say
// on which sides, and then the number of the texel that it would wrap to.
const uint kMostTexels = 0x7ff00000u;
const uint kNoTexel = 0x7ffffe00u;
const uint kSomeTexel = 0x7fffff00u;  // of any level
const uint kOutside = 0x80000000u;
const uint kSideShift = 28u;
// The sides are x + 3 * y - 1, of these.
const uint kWithin = 0u;
const uint kBefore = 1u;
const uint kBeyond = 2u;

// What the host wants of a shader.
const uint kNoteReads = 1u;
const uint kNoteWrites = 2u;
const uint kListAddressStores = 4u;
const uint kListBoundStores = 8u;
const uint kFlush = 16u;  // turns on the flush that follows it, if it has one

// The host fills one in for each execution of a command's shader. A push constant has the address of the command's
// first, and those of a draw's other stages follow that.
struct DispatchInfo {
  uint wanted;
  uint firstTag;
  uint slotMask;  // of the table
  uint salt;      // sets its descriptors apart from those of other dispatches in the filter
  uint64_t table;
  uint64_t stores;
  uint64_t storeFilter;
  uint filterMask;
  uint storeCapacity;
  uint stamp;
  uint unused;
  uint64_t ring;
};

// Each site has two tags. The odd one says that its places are counted in bytes, and not in words.
inline uint unitShiftOf(const uint tag) { return (tag & 1u) == 0u ? 2u : 0u; }

// The table lies in the device's memory. It has counters, then a key for each slot, then each slot's bit for each unit
// of a block, then a word for each slot that has the hash of a recent entry of the log, and then that log. It has as
// many entries as there are slots, and one more. These are indices of words.
const uint kLogCounter = 0u;
const uint kFlushedCounter = 1u;
const uint kTouchCounter = 32u;
const uint kRingWasFull = 33u;
const uint kStoreCounter = 34u;
const uint kFirstKey = 64u;
const uint kBlockMasks = 8u;
inline uint firstMaskOf(const uint slotMask, const uint slot) { return kFirstKey + slotMask + 1u + kBlockMasks * slot; }
inline uint recentOf(const uint slotMask, const uint index) { return firstMaskOf(slotMask, slotMask + 1u) + index; }
inline uint logEntryOf(const uint slotMask, const uint index) { return recentOf(slotMask, slotMask + 1u) + 4u * index; }
inline uint tableWordsOf(const uint slotMask) { return logEntryOf(slotMask, slotMask + 2u); }

// An entry of the log has a place, a tag and the bits of 32 units, or 0 for that of the place alone. With this bit in
// its tag it says whose a slot is, since a key is only a hash. Any other is a touch that found both its slots taken.
const uint kClaimBit = 0x80000000u;

inline uint entryHashOf(const uint low, const uint high, const uint tag, const uint units) {
  const uint mixed = low * 0xcc9e2d51u + high * 0x27d4eb2fu + tag * 0x1b873593u + units * 0x9e3779b1u;
  return (mixed ^ mixed >> 15u) * 0xc2b2ae35u | 1u;
}

// The blocks of a group have their slots in a row.
const uint kGroupBlocks = 16u;
inline uint blockOf(const uint low, const uint tag) { return low >> (unitShiftOf(tag) + 8u); }
inline uint keyOf(const uint block, const uint high, const uint tag) {
  return (block + tag * 0x9e3779b1u + high * 0x85ebca6bu) * 2u + 1u;
}
inline uint hashOf(const uint block, const uint high, const uint tag) {
  const uint mixed = block / kGroupBlocks * 0xcc9e2d51u + tag * 0x1b873593u + high * 0x27d4eb2fu;
  return (mixed ^ mixed >> 15u) * 0xc2b2ae35u;
}
inline uint firstSlotOf(const uint hash, const uint block, const uint slotMask) {
  return ((hash >> 10u) + block) & slotMask;
}
inline uint secondSlotOf(const uint hash, const uint block, const uint slotMask) {
  return firstSlotOf(hash * 0x165667b1u, block, slotMask);
}

// A flush moves the table to a ring in the host's memory. That starts with the number of entries that have been read.
struct Touch {
  uint64_t place;  // its lowest five bits are the number of whole blocks in which `units` repeats, or 0
  uint tag;
  uint units;  // a bit for each of 32 at which the site has started; 0 says that the table overflowed up to this tag
};
const uint kTouchRingEntries = 1u << 20u;

// Stores to memory that may hold records are listed in the host's memory too, in the order in which they happen.
struct Store {
  uint64_t place;
  uint tag;
  uint stamp;  // of the batch, which shows that the entry has been written
  uint invocation[3];
  uint unused;
  uint value[4];
};

// The filter says which pages of places that is. Each sets four bits of one word, so few others pass for one.
const uint kFilterPageShift = 10u;
const uint kAtomicSalt = 0x68e31da4u;  // atomic operations have their own pages
inline uint filterHashOf(const uint page, const uint high, const uint salt) {
  const uint mixed = page * 0xcc9e2d51u + high * 0x27d4eb2fu + salt;
  return (mixed ^ mixed >> 15u) * 0xc2b2ae35u;
}
inline uint filterIndexOf(const uint hash, const uint filterMask) { return (hash >> 12u) & filterMask; }
inline uint filterBitsOf(const uint hash) {
  const uint more = hash * 0x165667b1u;
  return 1u << (more >> 27u) | 1u << (more >> 22u & 31u) | 1u << (more >> 17u & 31u) | 1u << (more >> 12u & 31u);
}

// So many sites of a shader can hold their touches back while these stay within 32 units.
const uint kHeldSites = 4u;
// So many touches of one block share their code, and so many stores.
const uint kTouchesInGroup = 8u;
const uint kStoresInGroup = 4u;
