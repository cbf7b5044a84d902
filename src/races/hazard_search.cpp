#include "races/hazard_search.h"

#include <ranges>

#include "races/exact_search.h"

namespace copyguard {
namespace {

constexpr std::array kTrackedUsages{Usage::RecordsRead, Usage::NvRecordsRead, Usage::CopyRead, Usage::CopyWrite,
                                    Usage::ClearWrite};

bool ordersEverything(const SyncOp& op) {
  return op.kind == SyncOp::Kind::Barrier && op.range.low == 0 && op.range.high == gpu::kNoAddress &&
         std::ranges::all_of(kTrackedUsages, [&](Usage usage) {
           return (op.makesVisible & bitOf(usage)) && (!isWrite(usage) || (op.makesAvailable & bitOf(usage)));
         });
}

// The accesses of a batch between two barriers, and the earlier ones that they may race with.
class IntervalSearch {
 public:
  IntervalSearch(const Past& past, PastBatch& batch, const BarrierInterval* direct, const BarrierInterval* indirect,
                 Budget& budget)
      : past_(past), batch_(batch), position_((direct ? direct : indirect)->position), budget_(budget) {
    if (direct) std::tie(direct_, directBounds_) = std::pair(batch.direct.of(*direct), direct->bounds);
    if (indirect) std::tie(indirect_, indirectBounds_) = std::pair(batch.indirect.of(*indirect), indirect->bounds);
  }

  void search(Position lastFullBarrier, std::vector<FoundHazard>& found) {
    Bounds all = directBounds_;
    all.cover(indirectBounds_);
    for (const auto& earlier : past_) {
      if (earlier->first > batch_.first) break;
      const Position from = earlier->id.queue == batch_.id.queue ? lastFullBarrier : 0;
      budget_.spend(1);
      if (earlier->last < from) continue;
      gather(*earlier, earlier->indirect, from, all);
      if (!indirect_.empty()) gather(*earlier, earlier->direct, from, indirectBounds_);
    }
    const bool isOneCall = direct_.empty() && !indirect_.empty() && indirect_.front().call == indirect_.back().call;
    if (suspects_.empty() && (indirect_.empty() || isOneCall)) return;

    Bounds ofIndirect = indirectBounds_;
    for (const Suspect& suspect : suspects_) {
      all.cover(*suspect.access);
      if (suspect.access->call) ofIndirect.cover(*suspect.access);
    }
    for (const Access& access : ofIndirect.conflict(directBounds_) ? direct_ : std::span<Access>()) {
      if (ofIndirect.conflict(access)) suspects_.push_back({&batch_, &access, true});
    }
    for (const Access& access : indirect_) {
      if (all.conflict(access)) suspects_.push_back({&batch_, &access, true});
    }
    searchExactly(past_, position_, std::move(suspects_), budget_, found);
  }

 private:
  void gather(PastBatch& earlier, AccessList& list, Position from, const Bounds& bounds) {
    const auto end = std::ranges::lower_bound(list.intervals, position_, {}, &BarrierInterval::position);
    const auto begin = std::ranges::upper_bound(list.intervals.begin(), end, from, {}, &BarrierInterval::position);
    budget_.spend(end - begin);
    for (const BarrierInterval& interval : std::ranges::subrange(begin, end)) {
      if (!interval.bounds.conflict(bounds)) continue;
      budget_.spend(interval.end - interval.first);
      for (Access& access : list.of(interval)) {
        if (bounds.conflict(access) && !isWhollyBefore(earlier, access))
          suspects_.push_back({&earlier, &access, false});
      }
    }
  }

  bool isWhollyBefore(PastBatch& earlier, Access& access) {
    if (access.tracer == 0) {
      earlier.tracers.push_back(
          std::make_shared<Tracer>(Moment{earlier.id.queue, access.position, access.usage}, access.extent));
      access.tracer = static_cast<uint32_t>(earlier.tracers.size());
    }
    if (!boundsByUsage_) {
      boundsByUsage_.emplace();
      for (const std::span<Access> accesses : {direct_, indirect_}) {
        for (const Access& own : accesses) (*boundsByUsage_)[static_cast<size_t>(own.usage)].cover(own);
      }
    }
    const auto& bounds = *boundsByUsage_;
    return std::ranges::all_of(kTrackedUsages, [&](Usage usage) {
      return !bounds[static_cast<size_t>(usage)].conflict(access) ||
             earlier.tracers[access.tracer - 1]->isBefore(past_, {batch_.id.queue, position_, usage}, budget_);
    });
  }

  const Past& past_;
  PastBatch& batch_;
  const Position position_;
  Budget& budget_;
  std::span<Access> direct_;
  std::span<Access> indirect_;
  Bounds directBounds_;
  Bounds indirectBounds_;
  std::optional<std::array<Bounds, kTrackedUsages.size()>> boundsByUsage_;
  std::vector<Suspect> suspects_;
};

}  // namespace

void searchBatch(const Past& past, PastBatch& batch, LastFullBarriers& lastFullBarriers,
                 std::vector<FoundHazard>& found) {
  Budget budget;
  Position& lastFullBarrier = lastFullBarriers[batch.id.queue];
  std::span<const SyncOp> ops = batch.ops;
  std::span<const BarrierInterval> direct = batch.direct.intervals;
  std::span<const BarrierInterval> indirect = batch.indirect.intervals;
  const auto nextOf = [&](std::span<const BarrierInterval> intervals) {
    return intervals.empty() ? batch.last : intervals[0].position;
  };
  while (true) {
    const Position position = std::min(nextOf(direct), nextOf(indirect));
    for (; !ops.empty() && ops[0].position < position; ops = ops.subspan(1)) {
      if (ordersEverything(ops[0])) lastFullBarrier = ops[0].position;
    }
    if (direct.empty() && indirect.empty()) return;
    const auto take = [&](std::span<const BarrierInterval>& intervals) {
      return nextOf(intervals) == position ? std::exchange(intervals, intervals.subspan(1)).data() : nullptr;
    };
    const BarrierInterval* ownDirect = take(direct);
    IntervalSearch(past, batch, ownDirect, take(indirect), budget).search(lastFullBarrier, found);
  }
}

}  // namespace copyguard
