// Finds an order in which batches may execute, without ever waiting for one. A batch is ready when every signal that it
// waits for has been given by the host or by a ready batch. The device cannot have started it earlier, so that is the
// moment to hand it its address tree and to apply its layout changes and sparse binds. The submission lock covers all
// of it.
#pragma once

#include <functional>
#include <map>

#include "timeline/queues.h"

namespace copyguard {

struct Readiness {
  bool late;        // an outside signal released the batch, so it may have run already
  bool orderKnown;  // no other queue was released from outside at the same time
};

class QueueOrder {
 public:
  QueueOrder(const Driver& driver, Queues& queues) : driver_(driver), queues_(queues.all()), seen_(queues.seen) {}

  static void enqueue(const std::shared_ptr<Batch>& batch);
  void advance(const std::function<void(const std::shared_ptr<Batch>&, Readiness)>& onReady);

  // Whether some batch waits for a signal that may come without a call that we see.
  bool waitsOnOutside() const;

 private:
  void passOnProgress(const Batch& batch);
  bool pollOutsideSignals(const Batch& batch) const;

  const Driver& driver_;
  std::map<VkQueue, Queue>& queues_;
  const Progress& seen_;
};

}  // namespace copyguard
