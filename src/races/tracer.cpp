#include "races/tracer.h"

#include <algorithm>
#include <bit>

namespace copyguard {
namespace {

uint8_t unless(bool has, Lack lack) { return has ? 0 : lack; }

}  // namespace

Tracer::Tracer(const Moment& earlier, const Extent& probe, bool anyPart)
    : usage_(earlier.usage), passed_(earlier.position), probe_(probe), anyPart_(anyPart) {
  stateOf(earlier.queue).direct = accepted(usage_).stages;
}

Tracer::QueueState& Tracer::stateOf(size_t queue) {
  if (queues_.size() <= queue) queues_.resize(queue + 1);
  return queues_[queue];
}

bool Tracer::isClear(const Moment& later) {
  const QueueState& state = stateOf(later.queue);
  const Stages stages = accepted(later.usage).stages;
  if (!isWrite(usage_)) return (state.ordered & stages) != 0;
  return (state.visible & bitOf(later.usage)) || (state.flushed & stages) ||
         (isWrite(later.usage) && (state.relayed & stages));
}

bool Tracer::isBefore(const Past& past, const Moment& later, Budget& budget) {
  if (isClear(later)) return true;
  auto batch = std::ranges::upper_bound(past, passed_, {}, [](const auto& each) { return each->last; });
  for (; batch != past.end() && (*batch)->first < later.position; ++batch) {
    const size_t queue = (*batch)->id.queue;
    const std::vector<SyncOp>& ops = (*batch)->ops;
    budget.spend(1);
    auto op = std::ranges::upper_bound(ops, passed_, {}, &SyncOp::position);
    while (op != ops.end() && op->position < later.position) {
      // The dependencies of one command do not chain with each other.
      const QueueState before = stateOf(queue);
      for (passed_ = op->position; op != ops.end() && op->position == passed_; ++op) {
        budget.spend(4);
        pass(*op, before, stateOf(queue), queue == later.queue ? &later : nullptr);
      }
      if (isClear(later)) return true;
    }
  }
  passed_ = std::max(passed_, later.position - 1);
  return false;
}

bool Tracer::holdsProbe(const SyncOp& op) {
  for (const uint64_t edge : {op.range.low, op.range.high}) {
    if (edge > probe_.low) nextEdge_ = std::min(nextEdge_, edge);
  }
  return anyPart_ ? op.range.rowsMeet(probe_) : op.range.low <= probe_.low && op.range.high >= probe_.high;
}

void Tracer::pass(const SyncOp& op, const QueueState& before, QueueState& state, const Moment* later) {
  switch (op.kind) {
    case SyncOp::Kind::Barrier:
      return passDependency(op, &before, state, later);
    case SyncOp::Kind::SetEvent:
      events_[op.object] = before;
      return;
    case SyncOp::Kind::WaitEvent: {
      const auto set = events_.find(op.object);
      return passDependency(op, set == events_.end() ? nullptr : &set->second, state, later);
    }
    case SyncOp::Kind::Signal:
      state.signalled |= (op.first & (before.direct | before.ordered)) != 0;
      if (state.signalled) {
        uint64_t& lowest = signals_.try_emplace(op.object, op.value).first->second;
        lowest = std::min(lowest, op.value);
      }
      return;
    case SyncOp::Kind::Wait: {
      const auto signal = signals_.find(op.object);
      if (op.object != 0 && (signal == signals_.end() || signal->second > op.value)) return;
      state.ordered |= op.second;
      state.flushed |= op.second;
      state.signalled = true;
      if (later && op.object != 0) noteNearMiss(op, LacksDestinationStage);
    }
  }
}

// `from` is null for an event that has not been set since the access.
void Tracer::passDependency(const SyncOp& op, const QueueState* from, QueueState& state, const Moment* later) {
  if (!from) return later ? noteNearMiss(op, LacksEvent) : void();
  const bool inRange = holdsProbe(op);
  const bool ordered = op.first & (from->direct | from->ordered);
  const bool chained = op.first & from->available;
  const bool flushed = op.first & from->flushed;
  const bool named = from->direct != 0 && (op.makesAvailable & bitOf(usage_));
  const bool available = chained || (inRange && (named || (ordered && op.transitions)));
  if (ordered) state.ordered |= op.second;
  if (available) state.available |= op.second;
  if (chained) state.relayed |= op.second;
  if (flushed) state.flushed |= op.second;
  if (available && inRange) state.visible |= op.makesVisible;

  // No barrier reaches another queue.
  if (!later || (from->direct == 0 && !from->signalled)) return;
  const Scope own = accepted(usage_);
  const Scope wanted = accepted(later->usage);
  if (!isWrite(usage_) || from->direct == 0) {
    return noteNearMiss(op,
                        unless(ordered, LacksSourceStage) | unless(op.second & wanted.stages, LacksDestinationStage));
  }
  noteNearMiss(op, unless(available || (spelledOut(op.source.stages) & own.stages), LacksSourceStage) |
                       unless(available || (op.source.access & own.access), LacksSourceAccess) |
                       unless(spelledOut(op.destination.stages) & wanted.stages, LacksDestinationStage) |
                       unless(op.destination.access & wanted.access, LacksDestinationAccess) |
                       unless(inRange, LacksRange));
}

// A barrier for something else altogether is the least likely to have been meant.
void Tracer::noteNearMiss(const SyncOp& op, uint8_t lacks) {
  const auto distance = [](uint8_t bits) { return std::popcount(bits) + ((bits & (LacksRange | LacksEvent)) ? 1 : 0); };
  if (lacks == 0 || (nearest_ && distance(lacks) > distance(nearestLacks_))) return;
  nearest_ = &op;
  nearestLacks_ = lacks;
}

std::optional<NearMiss> Tracer::nearMiss() const {
  if (!nearest_) return std::nullopt;
  const LoggedCommand* command = nearest_->command;
  return NearMiss{command ? command->name : nullptr, command ? command->copyOfStack() : nullptr, nearest_->source,
                  nearest_->destination, nearestLacks_};
}

}  // namespace copyguard
