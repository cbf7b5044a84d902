#include "copies/results/early_reads.h"

#include "copies/results/host_rules.h"

namespace copyguard {

std::optional<Finding> findWriteInto(const std::shared_ptr<const Buffer>& records, const RecordedCall& recorded,
                                     const SegmentTree& addresses, const std::byte* results) {
  const auto meets = [&](const gpu::Footprint& written) {
    return records->locations().meets({written.low, written.high});
  };
  if (const auto summary = summaryOf(recorded, results); summary && !meets(summary->written)) return std::nullopt;
  const CallResults copied = copyResults(recorded, results, true);
  std::optional<uint32_t> first;
  HostRules<gpu::MemoryRules>(recorded, addresses, copied)
      .forEachVerdict([&](uint32_t index, const auto&, const auto& verdict) {
        const bool wasSkipped = recorded.skipsBadRecords && (verdict.skipped || gpu::isDangerous(verdict.faults));
        if (!first && !wasSkipped && meets(verdict.written)) first = index;
      });
  if (!first) return std::nullopt;
  Finding notice = lose(Check::Records, "a copy has written records that had been read beforehand",
                        "writes into a buffer that holds the records of a later call. No valid copy could do that "
                        "when the calls were recorded, so Copyguard has read those records beforehand: the later "
                        "call may have been checked and run with old ones, and its results may be wrong. Give that "
                        "buffer VK_BUFFER_USAGE_TRANSFER_DST_BIT, or record the command buffer again");
  notice.record = first;
  notice.span = Span{records->address, records->size, true, records};
  return notice;
}

}  // namespace copyguard
