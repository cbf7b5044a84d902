#include "cli/selftest/expected_findings.h"

#include <fmt/format.h>

#include "copies/checks/record_rules.h"

namespace copyguard {
namespace {

SegmentTree treeOf(const std::vector<GuardedBuffer>& buffers) {
  SegmentTree tree;
  for (const GuardedBuffer& buffer : buffers) {
    const uint64_t end = buffer.address + buffer.bytes.size();
    const auto guard =
        static_cast<uint64_t>(std::to_address(buffer.allocation.end()) - std::to_address(buffer.bytes.end()));
    const SegmentEntry entry{{buffer.address, end, end + guard, end,
                              buffer.usage & VK_BUFFER_USAGE_TRANSFER_SRC_BIT ? end : 0,
                              buffer.usage & VK_BUFFER_USAGE_TRANSFER_DST_BIT ? end : 0, 0, gpu::kNoAddress}};
    tree.replace(buffer.address, end, {&entry, 1});
  }
  return tree;
}

}  // namespace

void ExpectedFindings::add(Rule rule, uint32_t record) {
  const RuleName& name = infoOf(rule).on(command_);
  if (!name.vuid.empty()) records_[std::string(name.vuid)].insert(record);
}

std::vector<bool> ExpectedFindings::judge(const std::vector<gpu::MemoryRecord>& records,
                                          const std::vector<GuardedBuffer>& buffers) {
  const SegmentTree tree = treeOf(buffers);
  gpu::MemoryRules rules;
  rules.addresses = &tree;
  gpu::MemoryRules::ValidRanges validRanges{};
  std::vector<bool> skipped;
  for (uint32_t index = 0; index < records.size(); ++index) {
    const auto verdict = rules.judge(records[index], index, validRanges);
    skipped.push_back(verdict.skipped || gpu::isDangerous(verdict.faults));
    for (uint32_t rule = 0; rule < gpu::kDeviceRuleCount && gpu::breaksAny(verdict.faults); ++rule) {
      if (gpu::breaks(verdict.faults, rule)) add(static_cast<Rule>(rule), index);
    }
  }
  return skipped;
}

// The layer lists a rule's first records, and counts the others.
void ExpectedFindings::compareWith(const std::vector<Message>& messages) const {
  std::map<std::string, uint64_t> counts;
  for (const Message& message : messages) {
    const auto expected = records_.find(message.id);
    if (expected == records_.end() || !expected->second.contains(message.record.value_or(gpu::kNone))) {
      requireSilence({message});
    }
    counts[message.id] += 1 + message.more;
  }
  for (const auto& [id, records] : records_) {
    if (counts[id] == records.size()) continue;
    throw WrongResult(
        fmt::format("the layer reports {} for {} of the {} records that break it", id, counts[id], records.size()),
        Cause::Copyguard);
  }
}

}  // namespace copyguard
