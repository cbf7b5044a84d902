// The record rules of gpu_checks/ compiled as C++, where an address is a host pointer.
#pragma once

#include <algorithm>
#include <bit>

#include "results/call_results.h"

namespace copyguard::gpu {

// NOLINTNEXTLINE(bugprone-macro-parentheses): a type takes none
#define AT(Type, address, index) (reinterpret_cast<const Type*>(address)[index])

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

}  // namespace copyguard::gpu

namespace copyguard {

// For the records of one execution.
template <typename Rules>
class HostRules : public Rules {
 public:
  HostRules(const RecordedCall& recorded, const SegmentTree& tree, const CallResults& results)
      : constants_(recorded.image ? imageConstantsBytes(recorded) : 0) {
    this->addresses = &tree;
    this->call = callInfoOf(recorded.call);
    this->call.records = handleValue(results.records.data());
    this->call.stride = results.recordSize;
    if (recorded.image) writeImageConstants(recorded, constants_.data(), handleValue(constants_.data()), this->call);
  }
  HostRules(const HostRules&) = delete;
  HostRules& operator=(const HostRules&) = delete;

  // Calls `visit` with each record's index, the record and its verdict.
  void forEachVerdict(auto visit) {
    typename Rules::ValidRanges validRanges{};
    for (uint32_t index = 0; index < this->call.count; ++index) {
      const auto record = this->loadRecord(index);
      visit(index, record, this->judge(record, index, validRanges));
    }
  }

 private:
  std::vector<std::byte> constants_;
};

}  // namespace copyguard
