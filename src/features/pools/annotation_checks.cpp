#include "features/pools/annotation_checks.h"

#include <cstring>
#include <unordered_set>

#include "copies/results/decode.h"
#include "copies/results/host_rules.h"
#include "copies/results/unlisted.h"
#include "features/pools/pool_reader.h"

namespace copyguard {
namespace {

struct Side {
  uint32_t record;
  bool written;
  Extent addresses;
};

// Calls `visit` with each side that `isSuspect` picks, unless it is empty or its record could fault.
template <typename Rules>
void forEachSuspectOf(const AnnotationChecks& checks, auto isSuspect, auto visit) {
  HostRules<Rules> rules(checks.recorded, checks.addresses, checks.results);
  typename Rules::ValidRanges validRanges{};
  for (uint32_t index = 0; index < rules.call.count; ++index) {
    const auto record = rules.loadRecord(index);
    const auto look = [&](bool written, uint64_t address, uint64_t size) {
      const Side side{index, written, addressesOf(address, size)};
      if (size == 0 || !isSuspect(side)) return;
      const auto verdict = rules.judge(record, index, validRanges);
      if (!verdict.skipped && !gpu::isDangerous(verdict.faults)) visit(side);
    };
    look(false, record.source, rules.sourceSize(record, index));
    if constexpr (std::is_same_v<Rules, gpu::MemoryRules>) look(true, record.destination, record.size);
  }
}

void forEachSuspect(const AnnotationChecks& checks, auto isSuspect, auto visit) {
  gpu::withRulesOf(checks.recorded.call.kind(), [&]<typename Rules>(std::type_identity<Rules>) {
    forEachSuspectOf<Rules>(checks, isSuspect, visit);
  });
}

Finding findingAbout(const AnnotationChecks& checks, Rule rule, const Side& side, std::vector<NearbyRange> nearby) {
  Finding finding = resolveRecord(checks.recorded, checks.addresses, checks.results, side.record);
  finding.rule = rule;
  finding.action = Action::RecordExecuted;
  if (side.written) finding.span = finding.otherSpan;
  finding.otherSpan.reset();
  if (finding.span) finding.span->nearby = std::move(nearby);
  return finding;
}

// The same for all that one call of the application's has taken away.
const void* mistakeOf(const PoolReader::Loss& loss) {
  return loss.allocation->freedAt == kNever ? static_cast<const void*>(loss.pool) : loss.allocation;
}

// Gives the first `listed` of the sides a finding each, and counts the rest.
void addListed(std::vector<Finding>& findings, std::span<const Side> sides, size_t listed, bool groupsUnlisted,
               const std::function<Finding(const Side&)>& findingOf) {
  listed = std::min({listed, sides.size(), size_t{gpu::kListedPerRule}});
  if (listed == 0) return;
  std::ranges::transform(sides.first(listed), std::back_inserter(findings), findingOf);
  findings.back().more = sides.size() - listed;
  if (!groupsUnlisted) return;
  UnlistedGroups groups;
  for (const Side& side : sides.subspan(listed)) groups.add([&] { return findingOf(side); });
  findings.back().unlisted = groups.take();
}

}  // namespace

bool mayBreakAnnotations(const RecordedCall& recorded, const PoolSnapshot* snapshot, const std::byte* results) {
  if (!snapshot && !recorded.expected) return false;
  if (!recorded.prepassChecksAnnotations || (snapshot && !snapshot->onDevice.block)) return true;
  const std::span chunks(reinterpret_cast<const gpu::Summary*>(results + gpu::kSummariesOffset), recorded.chunkCount());
  return std::ranges::any_of(chunks, [](const auto& chunk) { return (chunk.traits & gpu::kBreaksAnnotations) != 0; });
}

// A side that is both unexpected and outside the allocations is one mistake, and gets the finding that says both.
std::vector<Finding> AnnotationChecks::findMisplaced() const {
  std::optional<PoolReader> reader;
  if (snapshot) reader.emplace(pools, *snapshot);
  const ExpectedRanges expected = recorded.expected.value_or(ExpectedRanges());
  const auto isExpected = [&](const Side& side) { return expected.of(side.written).holds(side.addresses); };
  std::map<Rule, std::vector<Side>> byRule;
  forEachSuspect(
      *this, [&](const Side& side) { return !isExpected(side) || (reader && !reader->allows(side.addresses)); },
      [&](const Side& side) {
        const Rule ifExpected = side.written ? Rule::DestinationOutsideAllocation : Rule::SourceOutsideAllocation;
        const Rule otherwise = side.written ? Rule::DestinationUnexpected : Rule::SourceUnexpected;
        byRule[isExpected(side) ? ifExpected : otherwise].push_back(side);
      });

  std::vector<Finding> findings;
  for (const auto& entry : byRule) {
    addListed(findings, entry.second, entry.second.size(), groupsUnlisted, [&](const Side& side) {
      std::vector<NearbyRange> nearby = reader ? reader->surroundingsOf(side.addresses) : std::vector<NearbyRange>();
      if (!isExpected(side)) {
        const Extent range = expected.of(side.written);
        const SegmentEntry* segment = addresses.find(range.low);
        nearby.push_back({NearbyRange::Kind::Expected, range, {}, expected.stack, segment ? segment->widest : nullptr});
      }
      return findingAbout(*this, entry.first, side, std::move(nearby));
    });
  }
  return findings;
}

// Each free is one mistake, so only the first record that uses an allocation is listed.
std::vector<Finding> AnnotationChecks::findFreedInUse(const EarlyFrees& frees) const {
  const PoolReader reader(pools, *snapshot);
  const auto lossUnder = [&](const Extent& used) {
    const PoolReader::Loss first = reader.lossUnder(used, frees.until);
    const bool isInTime = first.allocation && std::min(first.allocation->freedAt, first.pool->endedAt) > frees.after;
    return isInTime ? first : PoolReader::Loss();
  };
  std::unordered_set<const void*> known;
  std::vector<Side> firsts;
  std::vector<Side> others;
  PoolReader::Loss loss;
  forEachSuspect(
      *this, [&](const Side& side) { return (loss = lossUnder(side.addresses)).allocation != nullptr; },
      [&](const Side& side) { (known.insert(mistakeOf(loss)).second ? firsts : others).push_back(side); });
  firsts.insert(firsts.end(), others.begin(), others.end());

  std::vector<Finding> findings;
  const CopyCall& call = recorded.call;
  loss = lossUnder(addressesOf(call.records.address, call.recordBytes()));
  if (loss.allocation && !known.contains(mistakeOf(loss))) {
    const Span records{
        call.records.address, call.recordBytes(), false, loss.pool->buffer, {}, {PoolReader::describeLoss(loss)}};
    findings.push_back({.rule = Rule::FreedInUse, .span = records, .action = Action::CallPassed});
  }
  addListed(findings, firsts, known.size(), groupsUnlisted, [&](const Side& side) {
    loss = lossUnder(side.addresses);
    Finding finding = findingAbout(*this, Rule::FreedInUse, side, {PoolReader::describeLoss(loss)});
    // By the time that the copy ran, another buffer may have had the address.
    if (finding.span) finding.span->buffer = loss.pool->buffer;
    return finding;
  });
  for (Finding& finding : findings) {
    if (frees.mayHaveBeenSeen) loseCertaintyToPolling(finding, Check::Pools);
  }
  return findings;
}

}  // namespace copyguard
