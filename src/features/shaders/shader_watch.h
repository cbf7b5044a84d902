// check_shaders: has the application's compute shaders run instrumented, and reads what they have touched and stored.
#pragma once

#include "features/shaders/batch_shaders.h"
#include "features/shaders/queue_observer.h"
#include "features/shaders/shader_recorder.h"
#include "features/shaders/watched_buffers.h"
#include "features/shaders/written_words.h"

namespace copyguard {

class ShaderWatch : public Feature {
 public:
  explicit ShaderWatch(Tracker& tracker)
      : descriptors(tracker),
        directory(tracker.pool),
        programs(tracker.driver, descriptors, directory),
        tracker_(tracker) {
    tracker.keepsAllBuffers = true;
  }

  Descriptors descriptors;
  Directory directory;
  Programs programs;

 private:
  // Of a batch with instrumented dispatches, until what they did has been read.
  struct ObservedBatch {
    std::vector<uint32_t> infoSlots;
    Clock::time_point endOfWait;
    QueueObserver* observer = nullptr;
    std::shared_ptr<QueueObserver::Flush> flush{};
    bool isStuck = false;  // a wait for it has timed out
  };

  PFN_vkVoidFunction hookFor(const char* name, PFN_vkVoidFunction below) const override;
  std::shared_ptr<Object> findObject(VkObjectType type, uint64_t handle) const override;
  void onBufferBound(const std::shared_ptr<Buffer>& buffer) override { watched_.add(buffer); }
  void onBufferDestroyed(const Buffer& buffer, const std::shared_ptr<const CallStack>& /*stack*/) override {
    watched_.remove(buffer);
  }
  void onBegin(CommandBuffer& commands) override {
    commands.slots.emplace<ShaderRecorder>(commands, programs, directory);
  }
  void onSecondary(CommandBuffer& primary, const Recording& /*secondary*/, CommandId /*first*/) override {
    primary.slots.at<ShaderRecorder>().forgetBindings();
  }
  void beforeChecks(CurrentCall& current) override;

  bool hasRoomFor(const Batch& batch) override;
  void onSubmit(Batch& batch) override;
  void onReady(Batch& batch, Readiness readiness) override;
  void onFindings(CheckedCall& call) override;
  void onFinished(Batch& batch) override;
  void onAbandon(Batch& batch, Ending ending) override;

  // The first, from the latest of each queue on, that `isWanted` picks; or null.
  ObservedBatch* findObserved(const std::function<bool(const Batch&, const ObservedBatch&)>& isWanted) const;
  QueueObserver& observerOf(const Queue& queue);
  void readStores(const Batch& batch, uint32_t dispatches);
  void readTouches(const Batch& batch);
  void sayIncomplete(const Batch& batch, const std::string& why);

  Tracker& tracker_;
  WatchedBuffers watched_;
  std::map<const Queue*, QueueObserver> observers_;
  WrittenWords words_;
  uint32_t copies_ = 0;
  bool isInDoubt_ = false;  // two queues may have used one info slot at once, and so each other's tables
};

}  // namespace copyguard
