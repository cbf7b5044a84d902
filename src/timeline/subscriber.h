// What the timeline tells of submitted work. Events come one at a time, under its event lock, and to the subscribers in
// the order in which they have subscribed. Those of one batch come in the order below.
#pragma once

#include "timeline/host_signals.h"

namespace copyguard {

struct Readiness {
  bool late;        // an outside signal released the batch, so it may have run already
  bool orderKnown;  // no other queue was released from outside at the same time
  bool isNew;       // it is being submitted
};

// What the host has seen finish, which is ordered before all that it does later.
struct Seen {
  const Progress& batches;
  std::shared_ptr<HostSignal> signal;  // if set, only what leads up to it, in the last of those batches
  // If set, the host is not known to have looked. It could by polling memory, once it had submitted this batch.
  const Batch* possibleFrom = nullptr;
  bool isOverstated = false;  // a semaphore has forgotten the value, and a later one stands in
};

enum class Ending : uint8_t {
  Refused,   // by the driver
  NeverRan,  // by the end of the device or the process
  DeviceLost
};

class Subscriber {
 public:
  virtual ~Subscriber() = default;

  // The last moment to read what its command buffers have left from an earlier execution, or to leave one out.
  virtual void beforeSubmit(Batch&) {}
  // Before the driver has it: the time to fill in exchanges, add checkpoints and inject commands.
  virtual void onSubmit(Batch&) {}
  // Every signal that it waits for has been given by the host or by a ready batch. Unless it is late, the device cannot
  // have started it yet. Stages that its waits leave free may have run, and so the next two may have come already.
  virtual void onReady(Batch&, Readiness) {}
  // The device has finished a command that has a checkpoint. What is ordered before that has been told before.
  virtual void onReached(Batch&, CommandId) {}
  // After the last of those.
  virtual void onFinished(Batch&) {}
  // For every batch on the timeline, finished or not. No more of its checkpoints will be reached.
  virtual void onAbandon(Batch&, Ending) {}
  // The same at a fatal signal. The program may handle that, so the batch stays.
  virtual void onCrash(Batch&) {}
  // After the batches have been abandoned, at the end of the device or the process.
  virtual void onEnd() {}

  virtual void onSeen(const Seen&) {}
  // Some batch may start at any moment, by a signal that comes without a call that we see.
  virtual void onWaitingForOutside() {}
};

}  // namespace copyguard
