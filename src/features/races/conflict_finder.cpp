#include "features/races/conflict_finder.h"

#include <set>

#include "copies/results/radix_sort.h"
#include "features/races/shader_access.h"

namespace copyguard {
namespace {

// A list of a step, and the bounds of those in the same step that it could race with.
struct Suspect {
  std::shared_ptr<const AccessList> list;
  Extent rivals;
  RangeMap passed;
};

// A sparse buffer has an access for each run of pages.
bool coversAllOf(const Access& access, const Extent& record) {
  return access.bytes && access.bytes->touchesSome && !access.buffer->sparse && record.holds(access.bounds);
}

bool mayRaceWithin(const AccessList& one, const AccessList& other) {
  return std::min(one.first, other.first) != std::max(one.last, other.last) &&
         mayRace(one.usage, one.isIndirect, other.usage, other.isIndirect) && one.bounds.meets(other.bounds);
}

void forEachRivalled(std::span<const Suspect> suspects, bool writes, bool byParts, auto visit) {
  std::vector<Part> parts;
  for (const auto& [list, rivals, passed] : suspects) {
    if (isWrite(list->usage) != writes) continue;
    for (const Access& access : list->all()) {
      if (!access.bounds.meets(rivals)) continue;
      parts.clear();
      byParts ? addParts(access, list->usage, parts) : parts.push_back({access.bounds});
      for (const Part& part : parts) visit(part.extent);
    }
  }
}

// Sorting shows this much faster than a map does, and it holds for nearly all valid programs.
bool writesTouchNothingElse(std::span<const Suspect> suspects, bool byParts) {
  std::vector<Extent> writes;
  forEachRivalled(suspects, true, byParts, [&](const Extent& extent) { writes.push_back(extent); });
  radixSort(writes, [](const Extent& extent) { return extent.low; });
  bool apart = std::ranges::adjacent_find(writes, &Extent::meets) == writes.end();
  if (!apart) return false;
  forEachRivalled(suspects, false, byParts, [&](const Extent& read) {
    const auto write = std::ranges::upper_bound(writes, read.low, {}, &Extent::high);
    apart = apart && (write == writes.end() || !write->meets(read));
  });
  return apart;
}

}  // namespace

void ConflictFinder::compare(const std::shared_ptr<const AccessList>& later, RangeMap& earlier, Position from,
                             const Doubts& doubts) {
  if (!earlier.mayMeet(later->bounds)) return;
  const Position beyondDoubt = std::max(doubts.assumed.end, doubts.polledEnd);
  for (AccessRef ref{later}; ref.index < later->all().size(); ++ref.index) {
    // A conflict that is in doubt must not hide one that is not.
    if (beyondDoubt > from && earlier.last() >= beyondDoubt) compare(ref, earlier, beyondDoubt, doubts);
    compare(ref, earlier, from, doubts);
  }
}

void ConflictFinder::compare(const AccessRef& later, RangeMap& earlier, Position from, const Doubts& doubts) {
  const Access& access = later.access();
  if (!earlier.mayMeet(access.bounds)) return;
  parts_.clear();
  addParts(access, later.list->usage, parts_);
  std::optional<Conflict> found;
  const Part* part = nullptr;
  const std::function<bool(const RangeMap::Entry&)> meet = [&](const RangeMap::Entry& entry) {
    // Only one of the two can have a stride, since the other is an indirect copy.
    const Extent shared = touchedIn(entry.ref.access(), touchedIn(access, part->extent.within(entry.extent)));
    if (shared.isEmpty()) return false;
    found = {entry.ref,
             {later.list, later.index, part->record},
             shared,
             entry.position < doubts.assumed.end ? doubts.assumed.why : nullptr,
             entry.position < doubts.polledEnd,
             coversAllOf(access, entry.extent) || coversAllOf(entry.ref.access(), part->extent)};
    return true;
  };
  std::set<uint64_t> racing;
  for (part = parts_.data(); part != parts_.data() + parts_.size(); ++part) {
    const uint64_t resource = access.shader ? access.shader->resourceOf(part->record) : 0;
    if (racing.contains(resource)) continue;
    earlier.find(part->extent, from, meet);
    if (!found) continue;
    keep(*found, resource);
    found.reset();
    if (!access.shader) return;
    racing.insert(resource);
  }
}

void ConflictFinder::keep(const Conflict& found, uint64_t resource) {
  const auto [known, isNew] = conflicts_.try_emplace(
      {found.later.access().position, found.later.list->usage, isWrite(found.earlier.list->usage), found.certainty(),
       found.whyAssumedOrdered || found.mayHaveBeenPolled, resource},
      found);
  const auto rankOf = [](const Conflict& conflict) {
    const bool isOtherQueue = conflict.earlier.list->batch->id.queue != conflict.later.list->batch->id.queue;
    return std::tuple(conflict.later.record, isOtherQueue, ~conflict.earlier.access().position, conflict.shared.low);
  };
  if (rankOf(found) < rankOf(known->second)) known->second = found;
}

void ConflictFinder::compareWithin(std::span<const std::shared_ptr<AccessList>> lists) {
  std::vector<Suspect> suspects;
  for (const auto& list : lists) {
    Extent rivals;
    for (const auto& other : lists) {
      if (mayRaceWithin(*list, *other)) rivals.cover(other->bounds);
    }
    if (!rivals.isEmpty()) suspects.push_back({list, rivals});
  }
  if (suspects.empty() || writesTouchNothingElse(suspects, false) || writesTouchNothingElse(suspects, true)) return;

  std::vector<std::tuple<Position, Suspect*, uint32_t>> order;
  for (Suspect& suspect : suspects) {
    for (uint32_t index = 0; index < suspect.list->all().size(); ++index) {
      const Access& access = suspect.list->all()[index];
      if (access.bounds.meets(suspect.rivals)) order.emplace_back(access.position, &suspect, index);
    }
  }
  std::ranges::sort(order);
  auto unpassed = order.begin();
  for (const auto& [position, later, index] : order) {
    // The accesses of one command do not race with each other here; that is a rule of its own.
    for (; std::get<Position>(*unpassed) < position; ++unpassed) {
      const auto& [passedAt, suspect, passedIndex] = *unpassed;
      if (suspect->list->racesWith.later) suspect->passed.add(suspect->list, passedIndex);
    }
    for (Suspect& earlier : suspects) {
      if (!later->list->racesWith.earlier || !mayRaceWithin(*earlier.list, *later->list)) continue;
      compare({later->list, index}, earlier.passed, 0, {});
    }
  }
}

std::vector<Conflict> ConflictFinder::take() {
  // Two commands that race for certain need no word of what else they may share.
  const auto commandsOf = [](const Conflict& conflict) {
    return std::pair(conflict.earlier.access().position, conflict.later.access().position);
  };
  std::set<std::pair<Position, Position>> racing;
  for (const auto& [key, conflict] : conflicts_) {
    if (conflict.certainty() == Certainty::Certain) racing.insert(commandsOf(conflict));
  }
  std::vector<Conflict> taken;
  for (auto& [key, conflict] : conflicts_) {
    if (conflict.certainty() == Certainty::Certain || !racing.contains(commandsOf(conflict))) {
      taken.push_back(std::move(conflict));
    }
  }
  conflicts_.clear();
  return taken;
}

}  // namespace copyguard
