// Follows a device's batches from submission until the device has reached them and the host has seen that, and tells
// its subscribers. It never waits for the device. Thread-safe, unless a member says otherwise.
//
// The timeline changes, and the subscribers run, under the *event lock*. What a poll has to read is changed under the
// *state lock* too, which is held only for moments. So a poll needs no event lock, unless it shows a batch whose
// findings are still to come.
#pragma once

#include "report/outbox.h"
#include "timeline/subscriber.h"

namespace copyguard {

// What a wait or a poll tells the application.
struct Shown {
  Progress possibly;   // it may take these to have finished, so it has to get their findings
  Progress certainly;  // these are ordered before all that it submits later
  bool isOverstated = false;
  // Queries, or what was done to an event. Each shows only the commands that lead up to it.
  std::shared_ptr<HostSyncPoint> syncPoint;
  std::vector<uint32_t> indices;
};

class Timeline {
 public:
  Timeline(const Driver& driver, BlockPool& pool, Outbox& outbox, HostPolling polling)
      : driver_(driver), pool_(pool), outbox_(outbox), hostSignals_(polling) {}
  // Before anything is submitted.
  void subscribe(Subscriber& subscriber) { subscribers_.push_back(&subscriber); }

  // Call these three before the driver sees the operation, which may start a waiting batch.
  void submit(VkQueue queue, std::span<const std::shared_ptr<Batch>> batches);
  void signalFromHost(Semaphore& semaphore, uint64_t value);
  void markExternal(Semaphore& semaphore);
  // For batches that the driver has refused.
  void withdraw(std::span<const std::shared_ptr<Batch>> batches);
  // For a queue that several threads may submit to at once. Hold the result until the driver has the work, so that it
  // gets the batches in the order in which we saw them.
  std::unique_lock<std::mutex> excludeOtherSubmitters(VkQueue queue);
  void editQueue(VkQueue queue, const std::function<void(Queue&)>& change);

  void forget(Semaphore& semaphore);
  // These two are for a payload from outside.
  void noteImported(Semaphore& semaphore);
  void noteImported(HostSyncPoint& fence);
  // The fence and the semaphore, either of which may be null, will follow the image's last presentation.
  void noteAcquired(const std::shared_ptr<Semaphore>& image, Semaphore* semaphore, HostSyncPoint* fence);

  // After a wait or a poll; `shownByCall` may run twice. Returns the batches whose findings are now due.
  Progress noteWait(const std::function<Shown()>& shownByCall);
  // The batches that lie behind it, once the application has seen this signalled, or idle.
  Shown shownBy(const HostSyncPoint& syncPoint);
  Shown shownBy(VkQueue queue);
  // The application has waited for `value`, and the semaphore is known to have passed no value above `most`.
  Shown shownBy(const Semaphore& semaphore, uint64_t value, uint64_t most = UINT64_MAX);

  // Looks for signals from outside, and then for checkpoints that have been reached.
  void poll();
  // These three make no Vulkan call, so they are safe after the driver has shut down.
  bool pollWhetherRunning();
  void abandon(Ending ending);
  void crash();

  // Runs `work` as an event would, after the batches that a signal from outside has released.
  void underEventLock(const std::function<void()>& work);
  bool isLocked() {
    return !std::unique_lock(eventLock_, std::try_to_lock) || !std::unique_lock(stateLock_, std::try_to_lock);
  }
  bool waitsOnOutside() const { return waitsOnOutside_; }
  // Some batch has waited for an external binary semaphore or a keyed mutex, which cannot be polled. From then on, a
  // batch that counts as ready may still be far from starting.
  bool startsAreHidden() const { return startsAreHidden_; }

  // The rest is for subscribers, and needs the event lock.
  auto queues() const { return std::views::values(queues_); }
  bool anyWaiting() const;
  const Progress& seen() const { return seen_; }
  void releaseReady();
  void collect();
  // Before the host starts or frees something, for what it may have seen without a Vulkan call.
  void notePolledMemory();

 private:
  template <typename... Parameters>
  void tell(void (Subscriber::*event)(Parameters...), auto&&... arguments) {
    hasNews_ = true;
    for (Subscriber* subscriber : subscribers_) (subscriber->*event)(arguments...);
  }
  void beginEvents();
  void endEvents();
  Queue& queueOf(VkQueue handle);
  void add(const std::shared_ptr<Batch>& batch);
  void planCommands(Batch& batch);
  void wrap(Batch& batch, size_t index);
  void enqueue(const std::shared_ptr<Batch>& batch);
  void advance();
  void catchUp();
  bool pollOutsideSignals(const Batch& batch);
  void passOnProgress(const Batch& batch);
  Batch* nextReached() const;
  Progress readyProgress() const;
  void noteSeen(Progress batches, bool isOverstated = false);

  const Driver& driver_;
  BlockPool& pool_;
  Outbox& outbox_;
  std::vector<Subscriber*> subscribers_;

  std::mutex eventLock_;
  HostSignals hostSignals_;
  Progress seen_;
  uint64_t readyCount_ = 0;
  const Batch* submitting_ = nullptr;
  bool hasNews_ = false;
  std::atomic<bool> waitsOnOutside_ = false;
  std::atomic<bool> startsAreHidden_ = false;

  // For the lists and the progress of queues, and for semaphores and sync points.
  std::mutex stateLock_;
  std::map<VkQueue, Queue> queues_;
  Progress untoldSeen_;
  std::atomic<bool> hasUntoldSeen_ = false;
};

}  // namespace copyguard
