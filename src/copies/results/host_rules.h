// The record rules, applied on the host to the records of one execution.
#pragma once

#include "copies/checks/record_rules.h"
#include "copies/results/call_results.h"

namespace copyguard {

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
