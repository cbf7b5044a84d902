// check_shaders: has the application's shaders run instrumented, and reads what they have touched and stored.
#pragma once

#include "features/shaders/batch_shaders.h"
#include "features/shaders/shader_recorder.h"
#include "features/shaders/store_filter.h"
#include "features/shaders/store_list.h"
#include "features/shaders/touch_table.h"
#include "features/shaders/written_words.h"

namespace copyguard {

class ShaderWatch : public Feature {
 public:
  explicit ShaderWatch(Tracker& tracker)
      : descriptors(tracker, tracker.driver), programs(tracker, descriptors), tracker_(tracker), filter_(tracker.pool) {
    tracker.keepsAllBuffers = true;
  }

  Descriptors descriptors;
  Programs programs;
  // A shader notes only the touches that one of these asks for, in ShaderExecution::wanted. They see every batch as
  // it is submitted. A feature adds its own while it is created.
  std::vector<std::function<void(const Batch&, BatchShaders&)>> askers;

 private:
  // Of a batch whose shaders do something, until that has been read.
  struct ObservedBatch {
    std::shared_ptr<TouchTable> table;
    std::shared_ptr<TouchTable::End> end;
    std::optional<StoreList> stores;
    std::shared_ptr<const BufferRange> filter;
  };
  // In a queue's slot.
  struct QueueTable {
    // Its command buffers may be pending until the host has seen that batch finish.
    void retire(BatchId last) {
      if (table) retired.emplace_back(last, std::move(table));
    }

    std::shared_ptr<TouchTable> table;
    std::vector<std::pair<BatchId, std::shared_ptr<TouchTable>>> retired;
    uint32_t fewestSlots = 1 << 18;
    uint32_t mostSlots = 1 << 21;
  };

  PFN_vkVoidFunction hookFor(const char* name, PFN_vkVoidFunction below) const override;
  void onDebugInfo(VkObjectType type, uint64_t handle, const NameOrTag& info) override {
    programs.setDebugInfo(type, handle, info);
  }
  void onBufferBound(const std::shared_ptr<Buffer>& buffer) override {
    watched_.add(buffer);
    reach_.add(*buffer);
  }
  void onBufferDestroyed(const Buffer& buffer, const std::shared_ptr<const CallStack>& /*stack*/) override {
    watched_.remove(buffer);
  }
  void onMemoryFreed(const Memory& memory, const std::shared_ptr<const CallStack>& /*stack*/) override {
    reach_.remove(memory);
    descriptors.memory.noteUnmapped(memory);
  }
  void onBegin(CommandBuffer& commands) override {
    commands.slots.emplace<ShaderRecorder>(commands, programs, descriptors, reach_);
  }
  void onSecondary(CommandBuffer& primary, const Recording& /*secondary*/, CommandId /*first*/) override {
    primary.slots.at<ShaderRecorder>().forgetBindings();
  }
  void beforeChecks(CurrentCall& current) override;

  // shader_submission.cpp
  void onSubmit(Batch& batch) override;
  void noteQueue(const Batch& batch, Recording& recording);
  bool planStores(const Batch& batch, BatchShaders& shaders);
  // These two throw Unavailable. The first returns what all shaders of the batch are told.
  gpu::DispatchInfo observe(Batch& batch, const BatchShaders& shaders, bool listsStores);
  std::shared_ptr<TouchTable> tableFor(const Batch& batch, const BatchShaders& shaders);

  // shader_watch.cpp
  void onReady(Batch& batch, Readiness readiness) override;
  void onFindings(CheckedCall& call) override;
  void onFinished(Batch& batch) override;
  void onAbandon(Batch& batch, Ending ending) override;
  void onSeen(const Seen& seen) override;
  void onEnd() override;
  void readStores(const Batch& batch, uint32_t endTag);
  void readTouches(const Batch& batch);
  void loseTouches(BatchShaders& shaders, const char* why);
  void loseWriters(const char* why);
  void sayIncomplete(const Batch& batch, const std::string& why);

  Tracker& tracker_;
  ReachOfCopies reach_;
  WatchedBuffers watched_;
  StoreFilter filter_;
  const std::shared_ptr<StoreBudget> budget_ = std::make_shared<StoreBudget>();
  WrittenWords words_;
  uint32_t copies_ = 0;
};

}  // namespace copyguard
