// Follows one access through the barriers, events and semaphores after it, to see what they order after it.
#pragma once

#include "races/hazard.h"
#include "races/past.h"

namespace copyguard {

// Bounds the work for one batch. Throws Unavailable.
class Budget {
 public:
  static constexpr uint64_t kSteps = uint64_t{1} << 27;

  void spend(uint64_t steps) {
    spent_ += steps;
    if (spent_ > kSteps) throw Unavailable("one submission takes too many comparisons");
  }

 private:
  uint64_t spent_ = 0;
};

// When and how something accesses memory.
struct Moment {
  size_t queue;
  Position position;
  Usage usage;
};

class Tracer {
 public:
  // A barrier's range counts if it holds all of `probe`; with `anyPart`, if it holds some.
  Tracer(const Moment& earlier, const Extent& probe, bool anyPart = false);

  // Whether `later` is properly ordered after the access. The positions that are asked about must not go back.
  bool isBefore(const Past& past, const Moment& later, Budget& budget);

  // From here on, the answers so far may not hold for the locations after a probe of one.
  uint64_t nextEdge() const { return nextEdge_; }

  // Of what has been passed, once isBefore has said no.
  std::optional<NearMiss> nearMiss() const;

 private:
  // Each mask has the stages of a queue's later commands that come after something.
  struct QueueState {
    Stages direct = 0;     // the access's own stages, on its own queue
    Stages ordered = 0;    // after the access
    Stages available = 0;  // after its write has been made available
    Stages relayed = 0;    // after that, and after a further barrier, which may have followed a read
    Stages flushed = 0;    // after a semaphore, which makes it visible to every access
    Usages visible = 0;
    bool signalled = false;  // so every later signal of the queue follows the access
  };

  QueueState& stateOf(size_t queue);
  bool isClear(const Moment& later);
  bool holdsProbe(const SyncOp& op);
  void pass(const SyncOp& op, const QueueState& before, QueueState& state, const Moment* later);
  void passDependency(const SyncOp& op, const QueueState* from, QueueState& state, const Moment* later);
  void noteNearMiss(const SyncOp& op, uint8_t lacks);

  Usage usage_;
  Position passed_;
  Extent probe_;
  bool anyPart_;
  uint64_t nextEdge_ = gpu::kNoAddress;
  std::vector<QueueState> queues_;
  std::map<uint64_t, QueueState> events_;  // as their queues were when they were set
  std::map<uint64_t, uint64_t> signals_;   // the lowest value of each semaphore that follows the access
  const SyncOp* nearest_ = nullptr;
  uint8_t nearestLacks_ = 0;
};

}  // namespace copyguard
