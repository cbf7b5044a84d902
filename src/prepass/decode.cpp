#include "prepass/decode.h"

#include <algorithm>
#include <cstring>
#include <map>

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
  const std::byte* own;
  const std::byte* other;  // its partner's record
};

void addConflict(Finding& finding, const RecordedCall& recorded, const SegmentTree& addresses,
                 const Evidence& evidence) {
  finding.conflictReads = !(evidence.mask & gpu::kHasPartner) || (evidence.partner & 1);
  if (!finding.conflictReads) finding.span = finding.otherSpan;
  finding.otherSpan.reset();
  if (!(evidence.mask & gpu::kHasPartner) || evidence.partner >> 2 >= recorded.call.count) return;
  finding.otherRecord = evidence.partner >> 2;
  const Finding other = resolveRecord(recorded, addresses, *finding.otherRecord, evidence.other);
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

Finding findingOf(Rule rule, const RecordedCall& recorded, const SegmentTree& addresses, const Evidence& evidence) {
  constexpr uint32_t kAboutDestination = gpu::kFaultDestinationAlignment | gpu::kFaultSizeAlignment |
                                         gpu::kFaultDestinationAddress | gpu::kFaultDestinationAllocation |
                                         gpu::kFaultDestinationBuffer | gpu::kFaultDestinationUnbound |
                                         gpu::kFaultDestinationUnboundUnflagged | gpu::kFaultDriverMismatch;
  constexpr uint32_t kAboutUnboundPage = gpu::kFaultSourceUnbound | gpu::kFaultSourceUnboundUnflagged |
                                         gpu::kFaultDestinationUnbound | gpu::kFaultDestinationUnboundUnflagged;
  const uint32_t fault = 1U << static_cast<uint32_t>(rule);
  Finding finding = resolveRecord(recorded, addresses, evidence.record, evidence.own);
  finding.rule = rule;
  finding.action =
      recorded.guarded && (evidence.mask & gpu::kSkipRecord) ? Action::RecordSkipped : Action::RecordExecuted;
  if (rule == Rule::Overlap) {
    addConflict(finding, recorded, addresses, evidence);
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

class Decoder {
 public:
  // `results` is a report's header, evidence and RecordResults, and `records` are its exported records.
  Decoder(const RecordedCall& recorded, const SegmentTree& addresses, const AddressHistory& history,
          const std::byte* results, const std::byte* records)
      : recorded_(recorded), addresses_(addresses), history_(history), results_(results), records_(records) {}

  std::vector<Finding> decode() const {
    const auto header = load<gpu::ResultsHeader>(results_);
    std::vector<Finding> findings;
    std::array<uint32_t, gpu::kDeviceRuleCount> shown{};
    std::array<size_t, gpu::kDeviceRuleCount> lastShown{};  // results leave out a finding that repeats a pair
    for (const Evidence& evidence : listed(header)) {
      for (uint32_t rule = 0; rule < gpu::kDeviceRuleCount; ++rule) {
        if (!(evidence.mask & (1U << rule)) || shown[rule] == gpu::kListedPerRule) continue;
        Finding finding = findingOf(static_cast<Rule>(rule), recorded_, addresses_, evidence);
        addHints(finding, addresses_, history_);
        const auto isMirror = [&](const Finding& earlier) {
          return earlier.record == finding.otherRecord && earlier.otherRecord == finding.record;
        };
        finding.repeatsPair = finding.otherRecord && std::ranges::any_of(findings, isMirror);
        if (!finding.repeatsPair) lastShown[rule] = findings.size();
        findings.push_back(std::move(finding));
        if (++shown[rule] < gpu::kListedPerRule) continue;
        Finding& last = findings[lastShown[rule]];
        last.more = header.counts[rule] - gpu::kListedPerRule;
        if (last.more != 0 && recorded_.tellsAll) last.unlisted = unlistedAfter(last.rule, evidence.record);
      }
    }
    return findings;
  }

 private:
  std::vector<Evidence> listed(const gpu::ResultsHeader& header) const {
    std::vector<Evidence> list;
    for (uint32_t i = 0; i < std::min(header.evidenceCount, gpu::evidenceCapacity(recorded_.call.count)); ++i) {
      const std::byte* entry = results_ + sizeof(header) + i * recorded_.evidenceEntryBytes();
      const auto head = load<std::array<uint32_t, gpu::kEvidenceHeadWords>>(entry);
      const std::byte* own = entry + sizeof(head);
      if (head[0] < recorded_.call.count)
        list.push_back({head[0], head[1], head[2], own, own + recorded_.call.recordSize()});
    }
    std::ranges::sort(list, {}, &Evidence::record);
    return list;
  }

  std::vector<Finding> unlistedAfter(Rule rule, uint32_t lastListed) const {
    constexpr size_t kMostSets = 1024;
    const auto recordAt = [&](uint32_t index) {
      return records_ + std::min(index, recorded_.call.count - 1) * recorded_.exportStride;
    };
    const auto nameOf = [](const std::optional<Span>& span) {
      const Object* buffer = span ? span->owner().get() : nullptr;
      return buffer ? buffer->name() : "";
    };
    std::vector<Finding> firsts;
    std::map<std::pair<std::string, std::string>, size_t> indices;
    for (uint32_t index = lastListed + 1; index < recorded_.call.count; ++index) {
      const auto [mask, partner] =
          load<gpu::RecordResult>(results_ + recorded_.evidenceEnd() + index * sizeof(gpu::RecordResult));
      if (!(mask & (1U << static_cast<uint32_t>(rule)))) continue;
      if (firsts.size() > kMostSets) {
        ++firsts.back().more;
        continue;
      }
      Finding finding =
          findingOf(rule, recorded_, addresses_, {index, mask, partner, recordAt(index), recordAt(partner >> 2)});
      addHints(finding, addresses_, history_);
      finding.hasMixedBuffers = firsts.size() == kMostSets;
      const auto [entry, isNew] = indices.try_emplace({nameOf(finding.span), nameOf(finding.otherSpan)}, firsts.size());
      if (isNew) {
        firsts.push_back(std::move(finding));
      } else {
        ++firsts[entry->second].more;
      }
    }
    return firsts;
  }

  const RecordedCall& recorded_;
  const SegmentTree& addresses_;
  const AddressHistory& history_;
  const std::byte* results_;
  const std::byte* records_;
};

}  // namespace

Finding resolveRecord(const RecordedCall& recorded, const SegmentTree& addresses, uint32_t index,
                      const std::byte* record) {
  Finding finding{.record = index};
  if (recorded.image) {
    const Region region{load<gpu::ImageRecord>(record), recorded.targets.of(index)};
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

std::vector<Finding> decodeReport(const RecordedCall& recorded, const SegmentTree& addresses,
                                  const AddressHistory& history, const std::byte* results) {
  const std::byte* records = results + recorded.exportOffset();
  if (recorded.onHost || load<gpu::ResultsHeader>(results).needsHost) {
    const std::vector<uint64_t> own = checkOnHost(recorded, addresses, records);
    std::vector<Finding> findings =
        Decoder(recorded, addresses, history, reinterpret_cast<const std::byte*>(own.data()), records).decode();
    // What the device has to add is a driver fault, which counts only if the records were valid.
    if (recorded.onHost || !findings.empty()) return findings;
  }
  return Decoder(recorded, addresses, history, results, records).decode();
}

}  // namespace copyguard
