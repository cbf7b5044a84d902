#include "copies/results/bad_records.h"

#include "copies/results/host_rules.h"
#include "copies/results/linear_aliases.h"
#include "copies/results/overlaps.h"

namespace copyguard {
namespace {

// Calls `visit` with each record's verdict. If the device has checked the records too, its verdict is used.
template <typename Rules>
void judgeAll(Rules& rules, bool listsBad, CallResults& results, auto visit) {
  rules.forEachVerdict([&](uint32_t index, const auto&, const auto& verdict) {
    if (listsBad && gpu::breaksAny(verdict.faults)) results.bad.push_back({index, verdict.faults});
    visit(index, verdict);
  });
}

std::vector<Partner> memoryPartners(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results) {
  auto rules = HostRules<gpu::MemoryRules>(recorded, addresses, results);
  std::vector<Piece> pieces;
  std::vector<Piece> scattered;
  pieces.reserve(recorded.call.count);
  gpu::Footprint written = rules.noFootprint();
  gpu::Footprint read = rules.noFootprint();
  const auto addIfScattered = [&](uint32_t index, uint64_t address, uint64_t size, bool reads) {
    gpu::RangeRules::ValidRange valid{};
    if (!rules.lookUpInTree(valid, address, size, !reads).scattered) return;
    addBacking(scattered, addresses, {{address, address + size}, index, reads});
  };
  judgeAll(rules, recorded.onHost, results, [&](uint32_t index, const gpu::RangeRules::Verdict& verdict) {
    if (!rules.isEmpty(verdict.written)) pieces.push_back({verdict.written, index, false});
    written = rules.join(written, verdict.written);
    read = rules.join(read, verdict.read);
    if (!verdict.needsHost) return;
    const gpu::MemoryRecord record = rules.loadRecord(index);
    addIfScattered(index, record.destination, record.size, false);
    addIfScattered(index, record.source, record.size, true);
  });
  if (rules.meets(read, written) || !scattered.empty()) {
    judgeAll(rules, false, results, [&](uint32_t index, const gpu::RangeRules::Verdict& verdict) {
      if (!rules.isEmpty(verdict.read)) pieces.push_back({verdict.read, index, true});
    });
  }
  pieces.insert(pieces.end(), scattered.begin(), scattered.end());
  return partnersOfRanges(std::move(pieces), recorded.call.count);
}

std::vector<Partner> imagePartners(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results) {
  auto rules = HostRules<gpu::ImageRules>(recorded, addresses, results);
  std::vector<Piece> boxes;
  judgeAll(rules, recorded.onHost, results, [&](uint32_t index, const gpu::RangeRules::Verdict& verdict) {
    if (!rules.isEmpty(verdict.written)) boxes.push_back({verdict.written, index, false});
  });
  std::vector<Partner> partners = partnersOfBoxes(boxes, recorded.call.count);

  std::optional<LinearAliases> aliases;
  for (BadRecord& bad : results.bad) {
    if (!recorded.constants.isLinear || !gpu::breaks(bad.faults, gpu::kSourceMayAliasImage)) continue;
    gpu::unflag(bad.faults, gpu::kSourceMayAliasImage);
    if (!aliases) aliases.emplace(recorded, boxes);
    const Partner writer = aliases->writerOf(rules.loadRecord(bad.index), bad.index, addresses);
    partners[bad.index] = std::min(partners[bad.index], writer);
  }
  return partners;
}

void addPartners(std::vector<BadRecord>& list, std::span<const Partner> partners) {
  std::vector<BadRecord> merged;
  merged.reserve(list.size() + partners.size() - std::ranges::count(partners, gpu::kNone, &Partner::record));
  auto listed = list.begin();
  for (uint32_t index = 0; index < partners.size(); ++index) {
    BadRecord bad = listed != list.end() && listed->index == index ? *listed++ : BadRecord{index};
    bad.partner = partners[index];
    gpu::flag(bad.faults, gpu::kOverlap, bad.partner.record != gpu::kNone);
    if (gpu::breaksAny(bad.faults)) merged.push_back(bad);
  }
  list = std::move(merged);
}

}  // namespace

void completeBadRecords(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results) {
  if (results.mayOverlap) {
    addPartners(results.bad, (recorded.image ? imagePartners : memoryPartners)(recorded, addresses, results));
  }
}

}  // namespace copyguard
