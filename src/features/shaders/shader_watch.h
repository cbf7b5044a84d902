// Follows batches with instrumented dispatches from submission until what they did has been read. The submission lock
// covers it, unless a member says otherwise.
#pragma once

#include <set>

#include "features/shaders/batch_shaders.h"
#include "features/shaders/device_shaders.h"
#include "features/shaders/queue_observer.h"
#include "features/shaders/written_records.h"
#include "timeline/queues.h"
#include "vulkan/objects/address_space.h"

namespace copyguard {

class ShaderWatch {
 public:
  struct Parts {
    const Driver& driver;
    Pipelines& pipelines;
    BlockPool& pool;
    AddressSpace& addresses;
    Queues& queues;
    DeviceShaders& shaders;
  };

  ShaderWatch(const Parts& parts, PostFinding post) : parts_(parts), post_(std::move(post)) {}

  // Thread-safe. Every batch that is ready by now has this turn or an earlier one.
  uint64_t turn() const { return turns_; }
  // Before a batch is submitted, and without the lock. Waits a while for those up to `lastTurn` that are in its way:
  // one on another queue that needs the same mailbox, or so many on its own that the rings could overflow.
  void makeRoomFor(VkQueue queue, const Batch& batch, uint64_t lastTurn);

  void onPlanned(const std::shared_ptr<Batch>& batch);
  void onReady(const Batch& batch);
  void withdraw(const Batch& batch);

  // Between these two, the copies that have finished are read, so that each sees no later store. `areCutShort` says
  // that no more batches will finish.
  void noteFinished();
  void readFinished(bool areCutShort, const std::function<void(const Batch&)>& whenRead);
  // For an execution of a copy that has got as far as reading its records. See WrittenRecords::read.
  std::shared_ptr<WrittenRecords> readRecords(const Batch& batch, size_t execution, const SegmentTree& tree,
                                              bool isClean);

  bool anyRunning() const;

 private:
  struct Observed {
    std::shared_ptr<Batch> batch;
    QueueObserver* observer;
    std::shared_ptr<QueueObserver::Drain> drain;
    std::vector<uint32_t> mailboxes;
    bool isNotedFinished = false;
    bool hasStoresLeft = true;
    bool isStuck = false;  // a wait for it has timed out
  };

  QueueObserver& observerOf(const Queue& queue);
  Observed* findObstacle(const Queue& queue, std::span<const uint32_t> mailboxes, uint64_t lastTurn);
  void putAllInDoubt(const Batch& batch);
  void readStoresOf(const std::function<bool(const Observed&)>& isWanted);
  void readStores(const Observed& observed, uint32_t dispatches);
  void readTouches(const Observed& observed);
  void sayOnce(const Batch& batch, const std::string& why);

  const Parts parts_;
  const PostFinding post_;
  std::map<const Queue*, QueueObserver> observers_;
  // Those that are ready by their turns, and the others behind the earlier of their queue.
  std::list<Observed> inFlight_;
  WrittenWords words_;
  std::atomic<uint64_t> turns_ = 0;
  uint32_t copies_ = 0;
  bool isInDoubt_ = false;  // two queues may have used one mailbox at once, and so each other's tables
  std::set<std::string> said_;
};

}  // namespace copyguard
