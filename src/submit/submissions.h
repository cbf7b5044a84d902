// Follows a device's batches from submission to their results. Thread-safe: it owns the submission lock, and never
// waits for the device while it holds it.
//
// Each call marks its report when it has finished, before any signal of its batch. So whatever tells the application
// that a batch is done, polling the marks finds every result that it is entitled to.
#pragma once

#include "prepass/table_mirror.h"
#include "submit/outbox.h"
#include "submit/queue_order.h"

namespace copyguard {

class Submissions {
 public:
  Submissions(const Driver& driver, BlockPool& pool, TableMirror& mirror, AddressSpace& addresses, Outbox& outbox)
      : driver_(driver), pool_(pool), mirror_(mirror), addresses_(addresses), outbox_(outbox), order_(driver) {}

  // Call these three before the driver sees the operation, which may set a waiting batch off.
  // submit() gives relays to the commands that need one.
  void submit(VkQueue queue, const std::shared_ptr<Batch>& batch);
  void signalFromHost(Semaphore& semaphore, uint64_t value);
  void forget(Semaphore& semaphore);

  void withdraw(const std::shared_ptr<Batch>& batch);
  void transitionOnHost(const LayoutChange& change);
  void noteNewBuffer();
  void editQueue(VkQueue queue, const std::function<void(Queue&)>& edit);

  void poll();
  // Reports all that is in flight, finished or not; `notice` is for the unfinished.
  void abandon(Rule notice);
  bool anyWaiting();
  // Whether a batch with reports has had its turn and is not done.
  bool anyRunning();

  // After this no table can be trusted, so records pass unchecked.
  void loseTrack() { lostTrack_ = true; }
  bool lostTrack() const { return lostTrack_; }

 private:
  void addExecutions(Batch& batch, SubmittedCommands& commands, bool suspended);
  std::shared_ptr<Relay> relayFor(const Batch& batch, Recording& recording);
  void pin(Batch& batch);
  void catchUp();
  void advance();
  void takeTurn(Batch& batch, Turn turn);
  void checkAtTurn(const Batch& batch, const SubmittedCommands& commands, const CallUse& use, Turn turn);
  void refreshWaiting();
  void collect(std::optional<Rule> cutShort);

  const Driver& driver_;
  BlockPool& pool_;
  TableMirror& mirror_;
  AddressSpace& addresses_;
  Outbox& outbox_;
  std::mutex mutex_;
  QueueOrder order_;
  uint64_t nextTicket_ = 1;
  std::atomic<bool> waitsOnOutside_ = false;
  std::atomic<bool> lostTrack_ = false;
};

}  // namespace copyguard
