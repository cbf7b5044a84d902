// The stages of gpu_checks/ compiled as C++, where an address is a host pointer and one thread runs them all.
#pragma once

#include <algorithm>
#include <bit>
#include <utility>
#include <vector>

#include "state/segment_tree.h"

namespace copyguard::gpu {

// NOLINTNEXTLINE(bugprone-macro-parentheses): a type takes none
#define AT(Type, address, index) (reinterpret_cast<Type*>(address)[index])
#define INOUT(Type) Type&

using std::max;
using std::min;

inline int findLSB(uint bits) { return std::countr_zero(bits); }
inline uint atomicAdd(uint& word, uint value) { return std::exchange(word, word + value); }
inline uint atomicOr(uint& word, uint value) { return std::exchange(word, word | value); }
inline uint atomicMin(uint& word, uint value) { return std::exchange(word, uint{min(word, value)}); }
inline uint atomicMax(uint& word, uint value) { return std::exchange(word, uint{max(word, value)}); }

struct HostPlatform {
  static Segment noSegment() { return {}; }
  Segment findSegment(uint64_t /*tree*/, uint64_t address) const { return addresses->floor(address).segment; }
  uint ownerOf(uint item) const { return item < 2 * params.count ? item : pieceOwners[item - 2 * params.count]; }

  Params params{};
  const SegmentTree* addresses = nullptr;
  std::vector<uint> pieceOwners;  // of the items after the records' own

#include "common.glsl"
};

struct MemoryStages : HostPlatform {
#define RECORD MemoryRecord
#include "memory_records.glsl"
#include "stages.glsl"
#undef RECORD
#undef RECORD_WORDS
#undef HAS_READ_ITEMS
};

struct ImageStages : HostPlatform {
#define RECORD ImageRecord
#include "image_records.glsl"
#include "stages.glsl"
};

}  // namespace copyguard::gpu
