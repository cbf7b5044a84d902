// Finds an order in which batches may execute, without ever waiting for one. A batch's turn comes when every signal
// it waits for has been given by the host or by a batch whose turn has come. The device cannot have started it
// earlier, so that is the moment to hand it its address tree and to apply its layout changes and sparse binds.
// The submission lock covers all of it.
#pragma once

#include <functional>
#include <map>

#include "queues/batch.h"

namespace copyguard {

struct Readiness {
  bool late;        // an outside signal released the batch, so it may have run already
  bool orderKnown;  // no other queue was released from outside at the same time
};

class QueueOrder {
 public:
  explicit QueueOrder(const Driver& driver) : driver_(driver) {}

  Queue& queue(VkQueue handle) { return queues_.try_emplace(handle, handle, queues_.size()).first->second; }
  std::map<VkQueue, Queue>& queues() { return queues_; }

  static void enqueue(const std::shared_ptr<Batch>& batch);
  void advance(const std::function<void(const std::shared_ptr<Batch>&, Readiness)>& onReady);

  // Whether some batch waits for a signal that may come without a call that we see.
  bool waitsOnOutside() const;
  bool anyWaiting() const;

 private:
  void passOnProgress(const Batch& batch);
  bool pollOutsideSignals(const Batch& batch) const;

  const Driver& driver_;
  std::map<VkQueue, Queue> queues_;
};

}  // namespace copyguard
