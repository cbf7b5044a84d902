// The record rules of gpu_checks/ compiled as C++, where an address is a host pointer.
#pragma once

#include <algorithm>
#include <bit>

#include "base/rules/record_kind.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard::gpu {

// NOLINTNEXTLINE(bugprone-macro-parentheses): a type takes none
#define READ(Type, address, index) (reinterpret_cast<const Type*>(address)[index])

using std::max;
using std::min;

inline int findLSB(uint bits) { return std::countr_zero(bits); }

struct RangeRules {
  static constexpr bool kKeepsValidRanges = true;

  Segment findSegment(uint64_t address) const { return addresses->floor(address).segment; }

  CallInfo call{};
  const SegmentTree* addresses = nullptr;

#include "address_ranges.glsl"
};

struct MemoryRules : RangeRules {
#include "memory_records.glsl"
};

struct ImageRules : RangeRules {
#include "image_records.glsl"
};

// Calls `visit` with std::type_identity of the rules for this kind of record.
auto withRulesOf(const RecordKind& kind, auto visit) {
  if (kind.khr == Command::ImageKhr) return visit(std::type_identity<ImageRules>());
  return visit(std::type_identity<MemoryRules>());
}

}  // namespace copyguard::gpu
