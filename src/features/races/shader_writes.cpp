#include "features/races/shader_writes.h"

#include <bit>
#include <cstring>

#include "features/races/access_parts.h"
#include "features/races/event_slots.h"
#include "features/races/queue_accesses.h"
#include "features/races/resolve.h"

namespace copyguard {
namespace {

Position lastIn(RangeMap& map, const Extent& extent) {
  Position last = 0;
  if (!map.mayMeet(extent)) return last;
  map.find(extent, 0, [&](const RangeMap::Entry& entry) {
    last = std::max(last, entry.position);
    return false;
  });
  return last;
}

// Takes each command whose writes are in no log for a write to all records, and follows those through the barriers.
class UnloggedWrites {
 public:
  struct Exposed {
    std::vector<Extent> extents;              // where no barrier makes the last dispatch visible
    Position dispatchesVisible = UINT64_MAX;  // up to here they are visible in all of those
    Position lastVisible = 0;                 // the last writer that is visible in any of them
  };

  explicit UnloggedWrites(const Extent& allRecords) : allRecords_(allRecords) {}

  void add(Usage usage, Position position) {
    const Access write{allRecords_, position};
    writes_.add(std::make_shared<AccessList>(AccessList{.usage = usage, .bounds = allRecords_, .made = {write}}));
  }

  void pass(const Step& step) {
    if (step.command->kind == LoggedCommand::Kind::SetEvent) {
      const Dependency& event = *step.dependencies.front().logged;
      return writes_.setEvent(events_.set(event.event, step.position), event.source.stages);
    }
    std::vector<RangedScopes> barriers;
    for (const RangedDependency& ranged : step.dependencies) {
      const Dependency& dependency = *ranged.logged;
      // The host may have written the records before it set the event.
      if (dependency.whyAssumed || isSetByHost(dependency)) lastUnknown_ = step.position;
      if (dependency.whyAssumed) continue;
      const BarrierScopes scopes(dependency.source, dependency.destination, events_.waitFor(dependency, step));
      for (const Extent& range : ranged.ranges()) barriers.push_back({scopes, range});
    }
    writes_.passBarrier(barriers);
  }

  Exposed exposedTo(Usage read, const Extent& records) {
    Exposed exposed{.lastVisible = lastUnknown_};
    for (AccessGroup& group : writes_.groups()) {
      if (group.usage != Usage::ComputeWrite || group.ordering.isBefore(group.usage, read)) continue;
      group.ranges.find(records, 0, [&](const RangeMap::Entry& entry) {
        exposed.extents.push_back(entry.extent.within(records));
        return false;
      });
    }
    for (const Extent& extent : exposed.extents) {
      Position lastDispatch = 0;
      for (AccessGroup& group : writes_.groups()) {
        const Position last = group.ordering.isBefore(group.usage, read) ? lastIn(group.ranges, extent) : 0;
        if (group.usage == Usage::ComputeWrite) lastDispatch = std::max(lastDispatch, last);
        exposed.lastVisible = std::max(exposed.lastVisible, last);
      }
      exposed.dispatchesVisible = std::min(exposed.dispatchesVisible, lastDispatch);
    }
    return exposed;
  }

 private:
  const Extent allRecords_;
  QueueAccesses writes_{0};
  EventSlots events_;
  Position lastUnknown_ = 0;
};

struct OpenSaver {
  RecordSaver* saver;
  Position position;
  std::vector<std::pair<PastCall*, size_t>> saves;  // each by its call and its index there
};

void fill(const OpenSaver& open, BlockPool& pool) {
  std::vector<const CopyCall*> copies;
  for (const auto& [call, index] : open.saves) copies.push_back(&call->recorded->call);
  const std::vector<uint64_t> offsets = open.saver->fill(pool, copies);
  for (size_t i = 0; i < offsets.size(); ++i) {
    SavedRecords& saved = open.saves[i].first->saves[open.saves[i].second];
    std::tie(saved.memory, saved.offset) = std::pair(open.saver->memory, offsets[i]);
  }
}

Extent boundsOfRecords(const BatchContents& batch, const SegmentTree& tree) {
  Extent bounds;
  for (const PastCall& call : batch.calls) bounds.cover(extentOfRecords(call.recorded->call, tree));
  return bounds;
}

// Goes through a batch, and chooses the savers for each call.
class SavePlanner {
 public:
  SavePlanner(PastBatch& batch, const SegmentTree& tree, bool mayHaveStarted)
      : batch_(batch), tree_(tree), mayHaveStarted_(mayHaveStarted), writes_(boundsOfRecords(*batch.contents, tree)) {}

  const std::vector<OpenSaver>& plan() {
    using Kind = LoggedCommand::Kind;
    Position position = batch_.start();
    addSaver(batch_.frontSaver, position);
    auto step = batch_.steps.begin();
    for (const auto& [log, first] : batch_.contents->logs) {
      for (const LoggedCommand& command : log->commands) {
        if (++position == step->position) pass(*step++);
        if (command.kind == Kind::UnloggedWriter) writes_.add(Usage::OtherWrite, position);
        if (command.kind == Kind::Saver) addSaver(log->savers[command.id], position);
        if (command.kind == Kind::Dispatch) {
          dispatches_.push_back(position);
          lastDispatch_ = &command;
          ownDispatches_.push_back({position, &command});
          writes_.add(Usage::ComputeWrite, position);
        }
        if (command.kind == Kind::IndirectCopy) chooseFor(*findCommand(batch_.contents->calls, first + command.id));
      }
    }
    return savers_;
  }

 private:
  void addSaver(const std::shared_ptr<RecordSaver>& saver, Position position) {
    if (saver && saver->isExclusive && !mayHaveStarted_) savers_.push_back({saver.get(), position});
  }

  void pass(const Step& step) {
    for (const auto& list : step.accesses) {
      const bool isStated = !list->isIndirect && !isOfShader(list->usage) && list->certainty == Certainty::Certain;
      if (isStated && isWrite(list->usage)) statedWrites_.add(list);
    }
    if (!step.dependencies.empty()) writes_.pass(step);
  }

  void chooseFor(PastCall& call) {
    // A layer above records its own checks of the records from within the application's call.
    const auto isInCall = [&](const CallStack* stack) {
      const CallStack* own = call.recorded->stack.get();
      return stack && own && !own->empty() &&
             std::ranges::equal(*stack, *own, {}, &ReturnAddress::address, &ReturnAddress::address);
    };
    while (!ownDispatches_.empty() && isInCall(ownDispatches_.back().command->stack)) ownDispatches_.pop_back();
    if (!call.tree || call.recorded->layout.bytes == 0 || dispatches_.empty()) return;
    const Extent records = extentOfRecords(call.recorded->call, tree_);
    UnloggedWrites::Exposed exposed = writes_.exposedTo(usageOfRecords(call.recorded->call), records);
    if (exposed.extents.empty()) return;
    call.exposedRecords = std::move(exposed.extents);
    if (!ownDispatches_.empty() && ownDispatches_.back().position > exposed.dispatchesVisible) {
      call.lastOwnDispatch = ownDispatches_.back();
    }

    const auto saverAfter = [&](Position position) {
      return std::ranges::upper_bound(savers_, position, {}, &OpenSaver::position);
    };
    const auto dispatchAfter = [&](Position position) {
      return *std::min(std::ranges::upper_bound(dispatches_, position), std::prev(dispatches_.end()));
    };
    const auto use = [&](OpenSaver& open, bool leavesTransfers) {
      open.saves.emplace_back(&call, call.saves.size());
      call.saves.push_back({.position = open.position,
                            .dispatch = {dispatches_.back(), lastDispatch_},
                            .provesRace = open.position > exposed.lastVisible,
                            .leavesTransfers = leavesTransfers});
    };
    // A saver from before the first suspect can clear them all. But what a valid writer has changed since, such as a
    // transfer, only a saver from after that writer can tell about.
    const auto tooLate = saverAfter(dispatchAfter(exposed.dispatchesVisible));
    const Position written = lastIn(statedWrites_, records);
    const Position lastValid = std::max(exposed.lastVisible, written < dispatches_.back() ? written : 0);
    const auto later = saverAfter(lastValid);
    const bool usesLater = later >= tooLate && later != savers_.end();
    if (usesLater) use(*later, false);
    const bool laterCoversRest = usesLater && later->position < dispatchAfter(lastValid);
    if (tooLate != savers_.begin()) return use(*std::prev(tooLate), laterCoversRest);
    call.whyNotSaved = mayHaveStarted_ ? "a signal from outside started the batch before they could be saved"
                                       : "Copyguard could not record the dispatch of its own that saves them first";
  }

  PastBatch& batch_;
  const SegmentTree& tree_;
  const bool mayHaveStarted_;
  std::vector<OpenSaver> savers_;
  std::vector<Position> dispatches_;
  const LoggedCommand* lastDispatch_ = nullptr;
  std::vector<PlacedCommand> ownDispatches_;  // less those of a layer above
  RangeMap statedWrites_;
  UnloggedWrites writes_;
};

}  // namespace

void planSaving(PastBatch& batch, const SegmentTree& tree, BlockPool& pool, bool mayHaveStarted) {
  const auto hasDispatch = [](const auto& log) {
    return !log.first->savers.empty() || log.first->hasDispatchWithoutSaver;
  };
  if (std::ranges::none_of(batch.contents->logs, hasDispatch)) return;
  SavePlanner planner(batch, tree, mayHaveStarted);
  for (const OpenSaver& open : planner.plan()) {
    if (!open.saves.empty()) fill(open, pool);
  }
}

std::optional<size_t> changedByteFrom(size_t first, PastCall& call, const SavedRecords& saved) {
  const CallResults* now = saved.memory && Checkpoint(*saved.memory).isReached() ? call.results() : nullptr;
  if (!now) return std::nullopt;
  const std::span rest = std::span(now->records).subspan(first);
  const std::byte* before = saved.memory->mapped + saved.offset + first;
  if (std::memcmp(before, rest.data(), rest.size()) == 0) return std::nullopt;
  return first + (std::mismatch(rest.begin(), rest.end(), before).first - rest.begin());
}

}  // namespace copyguard
