#include "copies/results/decode.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "copies/results/guesses.h"
#include "copies/results/unlisted.h"

namespace copyguard {
namespace {

template <typename T>
T load(const std::byte* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof(value));
  return value;
}

void addImageValues(Finding& finding, const Region& region) {
  const gpu::ImageRecord& record = region.record;
  finding.limit = region.target.blockSize;
  if (finding.rule == Rule::RowLength) std::tie(finding.got, finding.limit) = std::pair(record.rowLength, record.width);
  if (finding.rule == Rule::SliceHeight) {
    std::tie(finding.got, finding.limit) = std::pair(record.imageHeight, record.height);
  }
}

bool isAboutUnboundPage(Rule rule) {
  return rule == Rule::SourceUnbound || rule == Rule::SourceUnboundUnflagged || rule == Rule::DestinationUnbound ||
         rule == Rule::DestinationUnboundUnflagged;
}

bool isAboutBounds(Rule rule) {
  return rule == Rule::SourceBuffer || rule == Rule::DestinationBuffer || rule == Rule::SourceLeavesBuffer ||
         rule == Rule::SourceAllocation || rule == Rule::DestinationAllocation;
}

// The first buffer or image of the same memory that the span runs into.
void addNeighbour(Span& span, const SegmentTree& addresses) {
  if (!span.buffer || !span.buffer->memory) return;
  const Buffer& buffer = *span.buffer;
  Extent overrun{buffer.end(), std::min(gpu::saturatingAdd(span.address, span.size), buffer.allocationEnd())};
  if (overrun.isEmpty()) return;
  const SegmentEntry* next = addresses.find(overrun.low);
  if (!next) next = addresses.after(overrun.low);
  if (next && next->segment.start < overrun.high && next->widest->memory == buffer.memory) {
    span.nearby = {{NearbyRange::Kind::Neighbour, {next->widest->address, next->widest->end()}, {}, {}, next->widest}};
    overrun.high = next->segment.start;
  }
  const uint64_t base = buffer.address - buffer.memoryOffset;
  if (const auto other = buffer.memory->occupants.firstIn({overrun.low - base, overrun.high - base});
      other && other->object) {
    const Extent range{base + other->offsets.low, base + other->offsets.high};
    span.nearby = {{NearbyRange::Kind::Neighbour, range, {}, {}, other->object}};
  }
}

// Hints about an address that was never meant as one would mislead. Those that suppressions match on stay.
void dropOtherGuesses(Finding& finding) {
  for (std::optional<Span>* span : {&finding.span, &finding.otherSpan}) {
    std::optional<AddressHint>* hint = *span ? &(*span)->hint : nullptr;
    if (hint && *hint && !(*hint)->namesFormerOwner() && (*hint)->kind != AddressHint::Kind::Null) hint->reset();
  }
}

void forEachRule(const gpu::Faults& faults, auto visit) {
  for (uint32_t word = 0; word < gpu::kFaultWords; ++word) {
    for (uint32_t bits = faults.words[word]; bits != 0; bits &= bits - 1) {
      const uint32_t rule = 32 * word + std::countr_zero(bits);
      if (rule < gpu::kDeviceRuleCount) visit(rule);
    }
  }
}

struct Decoder {
  std::vector<Finding> decode(bool groupsUnlisted) const {
    struct Tally {
      uint32_t count = 0;
      size_t carrier = 0;  // the last finding that repeats no pair; reports leave out those that do
      size_t firstUnlisted = 0;
    };
    std::array<Tally, gpu::kDeviceRuleCount> tallies{};
    std::vector<Finding> findings;
    for (size_t i = 0; i < results.bad.size(); ++i) {
      forEachRule(results.bad[i].faults, [&](uint32_t rule) {
        Tally& tally = tallies[rule];
        if (++tally.count > gpu::kListedPerRule) return;
        Finding finding = findingOf(static_cast<Rule>(rule), results.bad[i]);
        const auto isMirror = [&](const Finding& earlier) {
          return earlier.record == finding.otherRecord && earlier.otherRecord == finding.record;
        };
        finding.repeatsPair = finding.otherRecord && std::ranges::any_of(findings, isMirror);
        if (!finding.repeatsPair) tally.carrier = findings.size();
        tally.firstUnlisted = i + 1;
        findings.push_back(std::move(finding));
      });
    }
    for (const Tally& tally : tallies) {
      if (tally.count <= gpu::kListedPerRule) continue;
      Finding& carrier = findings[tally.carrier];
      carrier.more = tally.count - gpu::kListedPerRule;
      if (groupsUnlisted) carrier.unlisted = group(carrier.rule, std::span(results.bad).subspan(tally.firstUnlisted));
    }
    return findings;
  }

  Finding findingOf(Rule rule, const BadRecord& bad) const {
    Finding finding = resolveRecord(recorded, addresses, results, bad.index);
    finding.rule = rule;
    finding.action = recorded.skipsBadRecords && bad.skipped ? Action::RecordSkipped : Action::RecordExecuted;
    if (rule == Rule::Overlap) {
      addConflict(finding, bad.partner);
    } else {
      addValues(finding, bad.index);
    }
    addHints(finding, addresses, history);
    if (!blamesDriver(rule)) finding.guess = guesses.about(bad.index);
    if (finding.guess) {
      dropOtherGuesses(finding);
    } else if (finding.span && isAboutBounds(rule)) {
      addNeighbour(*finding.span, addresses);
    }
    return finding;
  }

  // With no partner, the record's source covers all of the image's memory.
  void addConflict(Finding& finding, const Partner& partner) const {
    finding.conflictReads = partner.record == gpu::kNone || partner.ownReads;
    if (!finding.conflictReads) finding.span = finding.otherSpan;
    finding.otherSpan.reset();
    if (partner.record == gpu::kNone) return;
    finding.otherRecord = partner.record;
    const Finding other = resolveRecord(recorded, addresses, results, partner.record);
    finding.otherSpan = partner.reads ? other.span : other.otherSpan;
    finding.otherRegion = other.region;
  }

  void addValues(Finding& finding, uint32_t index) const {
    if (infoOf(finding.rule).about == About::Destination) finding.span = finding.otherSpan;
    finding.otherSpan.reset();
    if (finding.region) addImageValues(finding, *finding.region);
    if (isAboutUnboundPage(finding.rule) && finding.span && finding.span->buffer) {
      const uint64_t address = finding.span->address;
      finding.got = std::max(addresses.floor(address).segment.boundEnd, address) - finding.span->buffer->address;
    }
    if (!blamesDriver(finding.rule) || results.differences.empty() || !finding.span) return;
    const gpu::Difference& found = results.differences[index];
    finding.action = Action::None;
    finding.got = finding.rule == Rule::DriverMismatch
                      ? found.firstWrongByte
                      : marginAddress(finding.span->address, finding.span->size, std::countr_zero(found.margins));
  }

  std::vector<Finding> group(Rule rule, std::span<const BadRecord> unlisted) const {
    UnlistedGroups groups;
    for (const BadRecord& bad : unlisted) {
      if (gpu::breaks(bad.faults, static_cast<uint32_t>(rule))) groups.add([&] { return findingOf(rule, bad); });
    }
    return groups.take();
  }

  const RecordedCall& recorded;
  const SegmentTree& addresses;
  const AddressHistory& history;
  const CallResults& results;
  const Guesses guesses{recorded, addresses, results};
};

}  // namespace

Span resolveSpan(const SegmentTree& addresses, uint64_t address, uint64_t size, bool written) {
  Span span{address, size, written, nullptr};
  if (const SegmentEntry* entry = addresses.find(address)) {
    const auto& usable = written ? entry->destination : entry->source;
    span.buffer = usable && usable->holds(address, size) ? usable : entry->widest;
  }
  return span;
}

Finding resolveRecord(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results,
                      uint32_t index) {
  Finding finding{.record = index};
  if (recorded.image) {
    const Region region{load<gpu::ImageRecord>(results.record(index)), recorded.targets.of(index)};
    finding.span =
        resolveSpan(addresses, region.record.source, gpu::sourceLayout(region.record, region.target).size, false);
    finding.subresource = region.target.subresource;
    finding.region = region;
  } else {
    const auto copy = load<gpu::MemoryRecord>(results.record(index));
    finding.span = resolveSpan(addresses, copy.source, copy.size, false);
    finding.otherSpan = resolveSpan(addresses, copy.destination, copy.size, true);
  }
  return finding;
}

std::vector<Finding> decodeResults(const RecordedCall& recorded, const SegmentTree& addresses,
                                   const AddressHistory& history, const CallResults& results, bool groupsUnlisted) {
  return Decoder{recorded, addresses, history, results}.decode(groupsUnlisted);
}

}  // namespace copyguard
