#include "sync/hazard_search.h"

#include <ranges>

#include "sync/exact_search.h"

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
class EpochSearch {
 public:
  EpochSearch(const Past& past, PastBatch& batch, const Epoch* direct, const Epoch* indirect, Budget& budget)
      : past_(past), batch_(batch), position_((direct ? direct : indirect)->position), budget_(budget) {
    if (direct) std::tie(direct_, directHulls_) = std::pair(batch.direct.of(*direct), direct->hulls);
    if (indirect) std::tie(indirect_, indirectHulls_) = std::pair(batch.indirect.of(*indirect), indirect->hulls);
  }

  void search(Position horizon, std::vector<FoundHazard>& found) {
    Hulls all = directHulls_;
    all.cover(indirectHulls_);
    for (const auto& earlier : past_) {
      if (earlier->first > batch_.first) break;
      const Position from = earlier->id.queue == batch_.id.queue ? horizon : 0;
      budget_.spend(1);
      if (earlier->last < from) continue;
      gather(*earlier, earlier->indirect, from, all);
      if (!indirect_.empty()) gather(*earlier, earlier->direct, from, indirectHulls_);
    }
    const bool isOneCall = direct_.empty() && !indirect_.empty() && indirect_.front().call == indirect_.back().call;
    if (suspects_.empty() && (indirect_.empty() || isOneCall)) return;

    Hulls ofIndirect = indirectHulls_;
    for (const Suspect& suspect : suspects_) {
      all.cover(*suspect.access);
      if (suspect.access->call) ofIndirect.cover(*suspect.access);
    }
    for (const Access& access : ofIndirect.conflict(directHulls_) ? direct_ : std::span<Access>()) {
      if (ofIndirect.conflict(access)) suspects_.push_back({&batch_, &access, true});
    }
    for (const Access& access : indirect_) {
      if (all.conflict(access)) suspects_.push_back({&batch_, &access, true});
    }
    searchExactly(past_, position_, std::move(suspects_), budget_, found);
  }

 private:
  void gather(PastBatch& earlier, AccessList& list, Position from, const Hulls& hulls) {
    const auto end = std::ranges::lower_bound(list.epochs, position_, {}, &Epoch::position);
    const auto begin = std::ranges::upper_bound(list.epochs.begin(), end, from, {}, &Epoch::position);
    budget_.spend(end - begin);
    for (const Epoch& epoch : std::ranges::subrange(begin, end)) {
      if (!epoch.hulls.conflict(hulls)) continue;
      budget_.spend(epoch.end - epoch.first);
      for (Access& access : list.of(epoch)) {
        if (hulls.conflict(access) && !isWhollyBefore(earlier, access)) suspects_.push_back({&earlier, &access, false});
      }
    }
  }

  bool isWhollyBefore(PastBatch& earlier, Access& access) {
    if (access.tracer == 0) {
      earlier.tracers.push_back(
          std::make_shared<Tracer>(Moment{earlier.id.queue, access.position, access.usage}, access.extent));
      access.tracer = static_cast<uint32_t>(earlier.tracers.size());
    }
    if (!hullsByUsage_) {
      hullsByUsage_.emplace();
      for (const std::span<Access> accesses : {direct_, indirect_}) {
        for (const Access& own : accesses) (*hullsByUsage_)[static_cast<size_t>(own.usage)].cover(own);
      }
    }
    const auto& hulls = *hullsByUsage_;
    return std::ranges::all_of(kTrackedUsages, [&](Usage usage) {
      return !hulls[static_cast<size_t>(usage)].conflict(access) ||
             earlier.tracers[access.tracer - 1]->isBefore(past_, {batch_.id.queue, position_, usage}, budget_);
    });
  }

  const Past& past_;
  PastBatch& batch_;
  const Position position_;
  Budget& budget_;
  std::span<Access> direct_;
  std::span<Access> indirect_;
  Hulls directHulls_;
  Hulls indirectHulls_;
  std::optional<std::array<Hulls, kTrackedUsages.size()>> hullsByUsage_;
  std::vector<Suspect> suspects_;
};

}  // namespace

void searchBatch(const Past& past, PastBatch& batch, Horizons& horizons, std::vector<FoundHazard>& found) {
  Budget budget;
  Position& horizon = horizons[batch.id.queue];
  std::span<const SyncOp> ops = batch.ops;
  std::span<const Epoch> direct = batch.direct.epochs;
  std::span<const Epoch> indirect = batch.indirect.epochs;
  const auto nextOf = [&](std::span<const Epoch> epochs) { return epochs.empty() ? batch.last : epochs[0].position; };
  while (true) {
    const Position position = std::min(nextOf(direct), nextOf(indirect));
    for (; !ops.empty() && ops[0].position < position; ops = ops.subspan(1)) {
      if (ordersEverything(ops[0])) horizon = ops[0].position;
    }
    if (direct.empty() && indirect.empty()) return;
    const auto take = [&](std::span<const Epoch>& epochs) {
      return nextOf(epochs) == position ? std::exchange(epochs, epochs.subspan(1)).data() : nullptr;
    };
    const Epoch* ownDirect = take(direct);
    EpochSearch(past, batch, ownDirect, take(indirect), budget).search(horizon, found);
  }
}

}  // namespace copyguard
