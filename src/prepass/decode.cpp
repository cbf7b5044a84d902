#include "prepass/decode.h"

#include <algorithm>
#include <cstring>

#include "prepass/host_engine.h"

namespace copyguard {
namespace {

template <typename T>
T load(const std::byte* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof(value));
  return value;
}

// Of aliased buffers, names the one that the copy can use, if that holds the whole range.
Span resolve(const SegmentTree& addresses, uint64_t address, uint64_t size, bool written) {
  Span span{address, size, written, nullptr};
  if (const SegmentEntry* entry = addresses.find(address)) {
    const auto& usable = written ? entry->destination : entry->source;
    span.buffer = usable && usable->holds(address, size) ? usable : entry->widest;
  }
  return span;
}

struct Evidence {
  uint32_t record;
  uint32_t mask;
  uint32_t partner;
  const std::byte* records;  // its own, then its partner's
};

void addConflict(Finding& finding, const Site& site, const SegmentTree& addresses, const Evidence& evidence) {
  finding.conflictReads = !(evidence.mask & gpu::kHasPartner) || (evidence.partner & 1);
  if (!finding.conflictReads) finding.span = finding.otherSpan;
  finding.otherSpan.reset();
  if (!(evidence.mask & gpu::kHasPartner) || evidence.partner >> 2 >= site.call.count) return;
  finding.otherRecord = evidence.partner >> 2;
  const Finding other = resolveRecord(site, addresses, *finding.otherRecord, evidence.records + site.call.recordSize());
  finding.otherSpan = (evidence.partner & 2) ? other.span : other.otherSpan;
  finding.otherRegion = other.region;
}

void addImageValues(Finding& finding, const Region& region) {
  const gpu::ImageRecord& record = region.record;
  finding.limit = region.target.blockSize;
  if (finding.rule == Rule::RowLength) std::tie(finding.got, finding.limit) = std::pair(record.rowLength, record.width);
  if (finding.rule == Rule::SliceHeight) {
    std::tie(finding.got, finding.limit) = std::pair(record.imageHeight, record.height);
  }
}

Finding findingOf(Rule rule, const Site& site, const SegmentTree& addresses, const Evidence& evidence) {
  constexpr uint32_t kAboutDestination = gpu::kFaultDestinationAlignment | gpu::kFaultSizeAlignment |
                                         gpu::kFaultDestinationAddress | gpu::kFaultDestinationAllocation |
                                         gpu::kFaultDestinationBuffer | gpu::kFaultDestinationUnbound |
                                         gpu::kFaultDestinationUnboundUnflagged | gpu::kFaultDriverMismatch;
  constexpr uint32_t kAboutUnboundPage = gpu::kFaultSourceUnbound | gpu::kFaultSourceUnboundUnflagged |
                                         gpu::kFaultDestinationUnbound | gpu::kFaultDestinationUnboundUnflagged;
  const uint32_t fault = 1U << static_cast<uint32_t>(rule);
  Finding finding = resolveRecord(site, addresses, evidence.record, evidence.records);
  finding.rule = rule;
  finding.action = site.guarded && (evidence.mask & gpu::kSkipRecord) ? Action::RecordSkipped : Action::RecordExecuted;
  if (rule == Rule::Overlap) {
    addConflict(finding, site, addresses, evidence);
    return finding;
  }
  if (fault & kAboutDestination) finding.span = finding.otherSpan;
  finding.otherSpan.reset();
  if (finding.region) addImageValues(finding, *finding.region);
  if ((fault & kAboutUnboundPage) && finding.span && finding.span->buffer) {
    const uint64_t address = finding.span->address;
    finding.got = std::max(addresses.floor(address).segment.boundEnd, address) - finding.span->buffer->address;
  }
  if (rule == Rule::DriverMismatch) {
    finding.got = evidence.partner;
    finding.action = Action::None;
  }
  return finding;
}

std::vector<Finding> decodeEvidence(const Site& site, const SegmentTree& addresses, const std::byte* report) {
  const auto header = load<gpu::ReportHeader>(report);
  std::vector<Evidence> listed;
  for (uint32_t i = 0; i < std::min(header.evidenceCount, gpu::evidenceCapacity(site.call.count)); ++i) {
    const std::byte* entry = report + sizeof(header) + i * site.evidenceEntryBytes();
    const auto head = load<std::array<uint32_t, gpu::kEvidenceHeadWords>>(entry);
    if (head[0] < site.call.count) listed.push_back({head[0], head[1], head[2], entry + sizeof(head)});
  }
  std::ranges::sort(listed, {}, &Evidence::record);

  std::vector<Finding> findings;
  std::array<uint32_t, gpu::kDeviceRuleCount> shown{};
  for (const Evidence& evidence : listed) {
    for (uint32_t rule = 0; rule < gpu::kDeviceRuleCount; ++rule) {
      if (!(evidence.mask & (1U << rule)) || shown[rule] == gpu::kListedPerRule) continue;
      findings.push_back(findingOf(static_cast<Rule>(rule), site, addresses, evidence));
      if (++shown[rule] == gpu::kListedPerRule) findings.back().more = header.counts[rule] - gpu::kListedPerRule;
    }
  }
  return findings;
}

}  // namespace

Finding resolveRecord(const Site& site, const SegmentTree& addresses, uint32_t index, const std::byte* record) {
  Finding finding{.record = index};
  if (site.image) {
    const Region region{load<gpu::ImageRecord>(record), site.targets.of(index)};
    finding.span = resolve(addresses, region.record.source, gpu::sourceShape(region.record, region.target).size, false);
    finding.subresource = region.target.subresource;
    finding.region = region;
  } else {
    const auto copy = load<gpu::MemoryRecord>(record);
    finding.span = resolve(addresses, copy.source, copy.size, false);
    finding.otherSpan = resolve(addresses, copy.destination, copy.size, true);
  }
  return finding;
}

std::vector<Finding> decodeReport(const Site& site, const SegmentTree& addresses, const std::byte* report) {
  if (site.onHost || load<gpu::ReportHeader>(report).needsHost) {
    const std::vector<uint64_t> own = checkOnHost(site, addresses, report + site.exportOffset());
    std::vector<Finding> findings = decodeEvidence(site, addresses, reinterpret_cast<const std::byte*>(own.data()));
    // What the device has to add is a driver fault, which counts only if the records were valid.
    if (site.onHost || !findings.empty()) return findings;
  }
  return decodeEvidence(site, addresses, report);
}

}  // namespace copyguard
