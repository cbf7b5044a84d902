#include "races/shader_writes.h"

#include <bit>
#include <cstring>

#include "races/access_parts.h"
#include "races/range_map.h"
#include "races/resolve.h"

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

// Follows the barriers of a batch, to tell up to where the writes of one usage may be visible to a call.
class VisibleWrites {
 public:
  explicit VisibleWrites(Usage writes) : writes_(writes) {}

  // A wait for events brings only what came before `eventsSet`.
  void pass(const Step& step, Position eventsSet) {
    const std::array<Position, 64> before = available_;
    for (const RangedDependency& ranged : step.dependencies) {
      const Dependency& dependency = *ranged.logged;
      if (dependency.whyAssumed && writes_ != Usage::OtherWrite) continue;
      Position end = has(usagesIn(dependency.source), writes_) ? step.position : 0;
      forEachStage(firstScope(dependency.source.stages), [&](int stage) { end = std::max(end, before[stage]); });
      if (dependency.event) end = std::min(end, eventsSet);
      // The host may have written the records before it set the event.
      if (isSetByHost(dependency) && writes_ == Usage::OtherWrite) end = step.position;
      if (end == 0) continue;
      forEachStage(secondScope(dependency.destination.stages),
                   [&](int stage) { available_[stage] = std::max(available_[stage], end); });
      const Usages visible = usagesIn(dependency.destination);
      for (const Usage usage : {Usage::RecordsRead, Usage::NvRecordsRead}) {
        if (!has(visible, usage)) continue;
        for (const Extent& range : ranged.ranges()) mapOf(usage).add({range, end, {}});
      }
    }
  }

  // Writes from here on are visible to no part of the records.
  Position end(Usage usage, const Extent& records) { return lastIn(mapOf(usage), records); }

 private:
  static void forEachStage(Stages stages, auto visit) {
    for (; stages != 0; stages &= stages - 1) visit(std::countr_zero(stages));
  }

  RangeMap& mapOf(Usage usage) { return visible_[usage == Usage::RecordsRead ? 0 : 1]; }

  const Usage writes_;
  std::array<Position, 64> available_{};  // by stage: the writes before this may be available to it
  std::array<RangeMap, 2> visible_;
};

struct OpenSlot {
  SnapshotSlot* slot;
  Position position;
  std::vector<std::pair<PastCall*, size_t>> snapshots;  // each by its call and its index there
};

void fill(const OpenSlot& open, BlockPool& pool) {
  std::vector<const CopyCall*> copies;
  for (const auto& [call, index] : open.snapshots) copies.push_back(&call->recorded->call);
  const std::vector<uint64_t> offsets = open.slot->fill(pool, copies);
  for (size_t i = 0; i < offsets.size(); ++i) {
    Snapshot& snapshot = open.snapshots[i].first->snapshots[open.snapshots[i].second];
    std::tie(snapshot.memory, snapshot.offset) = std::pair(open.slot->memory, offsets[i]);
  }
}

// Of sorted positions, the last that is not after `end`; or 0.
Position lastUpTo(const std::vector<Position>& positions, Position end) {
  const auto after = std::ranges::upper_bound(positions, end);
  return after == positions.begin() ? 0 : *std::prev(after);
}

// Goes through a batch, and chooses the slots for each call.
class SnapshotPlanner {
 public:
  SnapshotPlanner(PastBatch& batch, const SegmentTree& tree, bool mayHaveStarted)
      : batch_(batch), tree_(tree), mayHaveStarted_(mayHaveStarted) {}

  const std::vector<OpenSlot>& plan() {
    using Kind = LoggedCommand::Kind;
    Position position = batch_.start();
    addSlot(batch_.frontSnapshot, position);
    auto step = batch_.steps.begin();
    auto call = batch_.contents->calls.begin();
    for (const auto& log : batch_.contents->logs) {
      auto slot = log->snapshots.begin();
      for (const LoggedCommand& command : log->commands) {
        if (++position == step->position) pass(*step++);
        if (command.kind == Kind::UnloggedWriter) otherWriters_.push_back(position);
        if (command.kind == Kind::Snapshot) addSlot(*slot++, position);
        if (command.kind == Kind::Dispatch) {
          dispatches_.push_back(position);
          lastDispatch_ = &command;
          ownDispatches_.emplace_back(position, command.stack);
        }
        if (command.kind == Kind::IndirectCopy && call != batch_.contents->calls.end()) chooseFor(*call++);
      }
    }
    return slots_;
  }

 private:
  void addSlot(const std::shared_ptr<SnapshotSlot>& slot, Position position) {
    if (slot && slot->isExclusive && !mayHaveStarted_) slots_.push_back({slot.get(), position});
  }

  void pass(const Step& step) {
    for (const auto& list : step.accesses) {
      const bool isStated = !list->isIndirect && !isOfShader(list->usage) && list->certainty == Certainty::Certain;
      if (isStated && isWrite(list->usage)) statedWrites_.add(list);
    }
    Position eventsSet = 0;
    for (const RangedDependency& ranged : step.dependencies) {
      const Dependency& dependency = *ranged.logged;
      if (step.command->kind == LoggedCommand::Kind::SetEvent) events_[dependency.event] = step.position;
      if (dependency.event) eventsSet = std::max(eventsSet, events_[dependency.event]);
      if (dependency.whyAssumed || isSetByHost(dependency)) otherWriters_.push_back(step.position);
    }
    ofDispatches_.pass(step, eventsSet);
    ofOthers_.pass(step, eventsSet);
  }

  void chooseFor(PastCall& call) {
    // A layer above records its own checks of the records from within the application's call.
    const auto isInCall = [&](const CallStack* stack) {
      const CallStack* own = call.recorded->stack.get();
      return stack && own && !own->empty() &&
             std::ranges::equal(*stack, *own, {}, &ReturnAddress::address, &ReturnAddress::address);
    };
    while (!ownDispatches_.empty() && isInCall(ownDispatches_.back().second)) ownDispatches_.pop_back();
    if (!call.tree || call.recorded->layout.bytes == 0 || dispatches_.empty()) return;
    const Usage usage = usageOfRecords(call.recorded->call);
    const Extent records = extentOfRecords(call.recorded->call, tree_);
    const Position visibleEnd = ofDispatches_.end(usage, records);
    if (dispatches_.back() < visibleEnd) return;
    // From before a transfer that has written the records, a snapshot would show only that.
    const Position written = lastIn(statedWrites_, records);
    if (!ownDispatches_.empty() && ownDispatches_.back().first > visibleEnd) {
      call.lastOwnDispatch = ownDispatches_.back().first;
    }
    const Position firstSuspect =
        *std::ranges::upper_bound(dispatches_, std::max(visibleEnd, written < dispatches_.back() ? written : 0));
    const Position lastValidWriter =
        std::max(lastUpTo(dispatches_, visibleEnd), lastUpTo(otherWriters_, ofOthers_.end(usage, records)));
    const auto use = [&](OpenSlot& open) {
      open.snapshots.emplace_back(&call, call.snapshots.size());
      call.snapshots.push_back({.position = open.position,
                                .dispatchPosition = dispatches_.back(),
                                .dispatch = lastDispatch_,
                                .provesRace = open.position > lastValidWriter});
    };
    // One from before the first suspect can clear them all. Only one from after the last valid writer can prove a race.
    const auto tooLate = std::ranges::upper_bound(slots_, firstSuspect, {}, &OpenSlot::position);
    const auto proving = std::ranges::upper_bound(slots_, lastValidWriter, {}, &OpenSlot::position);
    if (proving >= tooLate && proving != slots_.end()) use(*proving);
    if (tooLate != slots_.begin()) return use(*std::prev(tooLate));
    call.whyNoSnapshot = mayHaveStarted_ ? "a signal from outside started the batch before they could be saved"
                                         : "Copyguard could not record the dispatch of its own that saves them first";
  }

  PastBatch& batch_;
  const SegmentTree& tree_;
  const bool mayHaveStarted_;
  std::vector<OpenSlot> slots_;
  std::vector<Position> dispatches_;
  const LoggedCommand* lastDispatch_ = nullptr;
  std::vector<std::pair<Position, const CallStack*>> ownDispatches_;  // less those of a layer above
  std::vector<Position> otherWriters_;                                // whose writes are in no log
  std::map<VkEvent, Position> events_;                                // where each was last set
  RangeMap statedWrites_;
  VisibleWrites ofDispatches_{Usage::ComputeWrite};
  VisibleWrites ofOthers_{Usage::OtherWrite};
};

}  // namespace

void planSnapshots(PastBatch& batch, const SegmentTree& tree, BlockPool& pool, bool mayHaveStarted) {
  const auto hasDispatch = [](const auto& log) { return !log->snapshots.empty() || log->hasDispatchWithoutSnapshot; };
  if (std::ranges::none_of(batch.contents->logs, hasDispatch)) return;
  SnapshotPlanner planner(batch, tree, mayHaveStarted);
  for (const OpenSlot& open : planner.plan()) {
    if (!open.snapshots.empty()) fill(open, pool);
  }
}

std::optional<uint32_t> changedRecordFrom(uint32_t first, PastCall& call, const Snapshot& snapshot) {
  const CallResults* now = snapshot.memory && SnapshotSlot::wasTaken(*snapshot.memory) ? call.results() : nullptr;
  if (!now) return std::nullopt;
  const size_t start = size_t{first} * now->recordSize;
  const std::byte* before = snapshot.memory->mapped + snapshot.offset + start;
  if (std::memcmp(before, now->records.data() + start, now->records.size() - start) == 0) return std::nullopt;
  const auto differs =
      std::mismatch(now->records.begin() + static_cast<ptrdiff_t>(start), now->records.end(), before).first;
  return (differs - now->records.begin()) / now->recordSize;
}

}  // namespace copyguard
