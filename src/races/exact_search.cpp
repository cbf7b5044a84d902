#include "races/exact_search.h"

#include "races/call_accesses.h"
#include "results/radix_sort.h"

namespace copyguard {
namespace {

struct Part {
  Extent extent;
  uint32_t suspect;
  uint32_t record;
};

// Suspects whose bounds overlap, directly or through others.
class Cluster {
 public:
  Cluster(const Past& past, Position interval, std::span<const Suspect> suspects, Budget& budget)
      : past_(past), interval_(interval), suspects_(suspects), budget_(budget) {}

  struct Witness {
    Party earlier;
    Party later;
    Extent shared;
    std::optional<NearMiss> nearMiss;
  };
  // By the later command and its usage, and by whether the earlier one writes.
  using Witnesses = std::map<std::tuple<Position, Usage, bool>, Witness>;

  void sweep(Witnesses& witnesses) {
    std::vector<Part> parts = partsOfAll();
    radixSort(parts, [](const Part& part) { return part.extent.low; });
    std::vector<const Part*> openReads;
    std::vector<const Part*> openWrites;
    for (const Part& part : parts) {
      const auto meet = [&](std::vector<const Part*>& open) {
        budget_.spend(open.size());
        std::erase_if(open, [&](const Part* other) { return other->extent.high <= part.extent.low; });
        for (const Part* other : open) {
          if (other->extent.left < part.extent.right && part.extent.left < other->extent.right) {
            compare(part, *other, witnesses);
          }
        }
      };
      const bool writes = isWrite(accessOf(part).usage);
      meet(openWrites);
      if (writes) meet(openReads);
      (writes ? openWrites : openReads).push_back(&part);
    }
  }

 private:
  const Access& accessOf(const Part& part) const { return *suspects_[part.suspect].access; }

  std::vector<Part> partsOfAll() {
    constexpr uint64_t kStepsPerPart = 16;
    Bounds bounds;
    uint64_t expected = 0;
    for (const Suspect& suspect : suspects_) {
      bounds.cover(*suspect.access);
      expected += suspect.access->call ? suspect.access->call->recorded->call.count : 1;
    }
    budget_.spend(kStepsPerPart * expected);
    std::vector<Part> parts;
    parts.reserve(expected);
    for (uint32_t index = 0; index < suspects_.size(); ++index) {
      const Access& access = *suspects_[index].access;
      const auto add = [&](const Extent& extent, uint32_t record) {
        if (parts.size() >= expected) budget_.spend(kStepsPerPart);
        if (extent.rowsMeet(bounds.written)) parts.push_back({extent, index, record});
      };
      access.call ? forEachPart(access, add) : add(access.extent, 0);
    }
    return parts;
  }

  void compare(const Part& one, const Part& other, Witnesses& witnesses) {
    const auto [first, second] =
        std::ranges::minmax(one, other, {}, [&](const Part& part) { return accessOf(part).position; });
    const Suspect& earlier = suspects_[first.suspect];
    const Suspect& later = suspects_[second.suspect];
    if (!later.isNew || earlier.access->position == later.access->position ||
        (!earlier.access->call && !later.access->call)) {
      return;
    }
    budget_.spend(8);
    const std::tuple key(later.access->position, later.access->usage, isWrite(earlier.access->usage));
    // The lowest record is named, and the nearest command before it.
    const auto known = witnesses.find(key);
    if (known != witnesses.end() &&
        std::tuple(known->second.later.record, earlier.access->position, known->second.earlier.record) <=
            std::tuple(second.record, known->second.earlier.access->position, first.record)) {
      return;
    }
    Witness witness{{earlier.batch, earlier.access, first.record},
                    {later.batch, later.access, second.record},
                    {std::max(one.extent.low, other.extent.low), std::min(one.extent.high, other.extent.high)}};
    if (earlier.isNew || narrowToRace(witness)) witnesses.insert_or_assign(key, std::move(witness));
  }

  // Barriers may each cover some of the shared bytes. Returns whether any are left.
  bool narrowToRace(Witness& witness) {
    const Access& earlier = *witness.earlier.access;
    const Moment later{witness.later.batch->id.queue, interval_, witness.later.access->usage};
    Extent& clear = clear_[{&earlier, later.usage}];
    Extent& shared = witness.shared;
    for (; !shared.isEmpty(); shared.low = clear.high) {
      if (shared.low >= clear.low && shared.low < clear.high) continue;
      Tracer tracer({witness.earlier.batch->id.queue, earlier.position, earlier.usage}, {shared.low, shared.low + 1});
      if (!tracer.isBefore(past_, later, budget_)) {
        shared.high = std::min(shared.high, tracer.nextEdge());
        witness.nearMiss = tracer.nearMiss();
        return true;
      }
      clear = {shared.low, tracer.nextEdge()};
    }
    return false;
  }

  const Past& past_;
  const Position interval_;
  const std::span<const Suspect> suspects_;
  Budget& budget_;
  std::map<std::pair<const Access*, Usage>, Extent> clear_;  // the last locations that were found synchronized
};

bool mayRace(std::span<const Suspect> cluster) {
  const auto any = [&](auto holds) { return std::ranges::any_of(cluster, holds); };
  return any([&](const Suspect& each) { return each.access->position != cluster[0].access->position; }) &&
         any([](const Suspect& each) { return each.isNew; }) &&
         any([](const Suspect& each) { return each.access->call != nullptr; }) &&
         any([](const Suspect& each) { return isWrite(each.access->usage); });
}

}  // namespace

void searchExactly(const Past& past, Position interval, std::vector<Suspect> suspects, Budget& budget,
                   std::vector<FoundHazard>& found) {
  budget.spend(4 * suspects.size());
  radixSort(suspects, [](const Suspect& suspect) { return suspect.access->extent.low; });
  Cluster::Witnesses witnesses;
  for (auto start = suspects.begin(); start != suspects.end();) {
    auto end = start + 1;
    for (uint64_t high = start->access->extent.high; end != suspects.end() && end->access->extent.low < high; ++end) {
      high = std::max(high, end->access->extent.high);
    }
    const std::span<const Suspect> cluster(std::exchange(start, end), end);
    if (mayRace(cluster)) Cluster(past, interval, cluster, budget).sweep(witnesses);
  }
  for (const auto& [key, witness] : witnesses) {
    found.push_back(describeConflict(witness.earlier, witness.later, witness.shared, witness.nearMiss));
  }
}

}  // namespace copyguard
