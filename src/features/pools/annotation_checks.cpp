#include "features/pools/annotation_checks.h"

#include <cstring>
#include <unordered_set>

#include "copies/results/decode.h"
#include "copies/results/host_rules.h"
#include "copies/results/unlisted.h"
#include "features/pools/pool_reader.h"

namespace copyguard {
namespace {

constexpr size_t kMostReportedResets = 4096;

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

// Whether the allocation went with all of its pool, by a call of the header.
bool wentInReset(const Freed& freed) {
  return freed.release.fate == NearbyRange::Fate::PoolReset || freed.release.fate == NearbyRange::Fate::PoolEnded;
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

// Each call that frees is one mistake, so only the first record that uses what it has freed is listed. After a reset,
// each later copy would name another allocation for the same mistake, so those are left out.
std::vector<Finding> AnnotationChecks::findFreedInUse(const EarlyFrees& frees, ReportedResets& reported) const {
  const PoolReader reader(pools, *snapshot);
  const auto lossUnder = [&](const Extent& used) -> const Freed* {
    const Freed* first = reader.lossUnder(used, frees.until);
    if (!first || first->release.time <= frees.after) return nullptr;
    return wentInReset(*first) && reported.contains({first->release.time, frees.mayHaveBeenSeen}) ? nullptr : first;
  };
  std::unordered_set<PoolTime> known;
  std::vector<Side> firsts;
  std::vector<Side> others;
  const Freed* loss = nullptr;
  forEachSuspect(
      *this, [&](const Side& side) { return (loss = lossUnder(side.addresses)) != nullptr; },
      [&](const Side& side) { (known.insert(loss->release.time).second ? firsts : others).push_back(side); });
  const size_t listed = firsts.size();
  firsts.insert(firsts.end(), others.begin(), others.end());

  std::vector<Finding> findings;
  const CopyCall& call = recorded.call;
  loss = lossUnder(addressesOf(call.records.address, call.recordBytes()));
  if (loss && known.insert(loss->release.time).second) {
    const Span records{call.records.address, call.recordBytes(), false, loss->pool->buffer, {}, {nearbyRangeOf(*loss)}};
    findings.push_back({.rule = Rule::FreedInUse, .span = records, .action = Action::CallPassed});
  }
  addListed(findings, firsts, listed, groupsUnlisted, [&](const Side& side) {
    loss = lossUnder(side.addresses);
    Finding finding = findingAbout(*this, Rule::FreedInUse, side, {nearbyRangeOf(*loss)});
    // By the time that the copy ran, another buffer may have had the address.
    if (finding.span) finding.span->buffer = loss->pool->buffer;
    return finding;
  });
  for (const PoolTime time : known) reported.emplace(time, frees.mayHaveBeenSeen);
  while (reported.size() > kMostReportedResets) reported.erase(reported.begin());
  for (Finding& finding : findings) {
    if (frees.mayHaveBeenSeen) loseCertaintyToPolling(finding, Check::Pools);
  }
  return findings;
}

}  // namespace copyguard
