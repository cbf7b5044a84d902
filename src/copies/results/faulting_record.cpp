#include "copies/results/faulting_record.h"

#include "copies/results/decode.h"

namespace copyguard {

std::optional<Finding> recordCovering(const DeviceFault& fault, const RecordedCall& recorded,
                                      const SegmentTree& addresses, const CallResults& results) {
  const auto wasSkipped = [&](uint32_t index) {
    const auto bad = std::ranges::lower_bound(results.bad, index, {}, &BadRecord::index);
    return recorded.skipsBadRecords && bad != results.bad.end() && bad->index == index && bad->skipped;
  };
  for (uint32_t index = 0; index < recorded.call.count; ++index) {
    const Finding record = resolveRecord(recorded, addresses, results, index);
    const std::optional<Span>& side = fault.written ? record.otherSpan : record.span;
    if (!side || side->address >= fault.addresses.high || wasSkipped(index)) continue;
    if (side->size > std::max(fault.addresses.low, side->address) - side->address) {
      return Finding{.record = index, .otherRecord = index, .otherSpan = side};
    }
  }
  return std::nullopt;
}

Finding withFault(Finding finding, const DeviceFault& fault, const SegmentTree& addresses,
                  const AddressHistory& history) {
  finding.rule = Rule::DeviceFault;
  finding.got = fault.reported;
  finding.limit = fault.addresses.high - fault.addresses.low;
  // A driver reports a page, which may start in another buffer.
  uint64_t address = fault.reported;
  if (const auto& side = finding.otherSpan; side && address - side->address >= side->size) {
    address = std::max(side->address, fault.addresses.low);
  }
  finding.span = resolveSpan(addresses, address, 1, fault.written);
  addHints(finding, addresses, history);
  return finding;
}

}  // namespace copyguard
