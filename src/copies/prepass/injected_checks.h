// The commands that go around one indirect copy; none, if it joins a CallGroup. The constructor does all that can fail,
// so that a failure leaves the command buffer untouched.
#pragma once

#include "copies/prepass/open_recording.h"
#include "vulkan/driver/pipelines.h"

namespace copyguard {

class InjectedChecks {
 public:
  // For the call that is the recording's last command. Adds the layout to `recorded`, which is otherwise complete. With
  // `alone`, no other call shares its pre-pass or its checkpoint. Throws Unavailable.
  InjectedChecks(const Driver& driver, Pipelines& pipelines, OpenRecording& recording, const ComputeState& state,
                 RecordedCall& recorded, const RecordSource* source, bool alone);

  const BufferRange& results() const { return results_; }
  // That the call will start or join; null if the host checks it.
  CallGroup* group() {
    if (newGroup_) return &*newGroup_;
    return openGroup_ && !recorded_.onHost ? &*openGroup_ : nullptr;
  }

  // Returns the records that the driver is to read.
  VkStridedDeviceAddressRangeKHR recordBefore(VkCommandBuffer commands) noexcept;
  // After all that we write into the results, and directly before the copy.
  void recordBackup(VkCommandBuffer commands) const noexcept;
  void recordAfter(VkCommandBuffer commands) noexcept;

 private:
  void prepareCopyToHost(const RecordSource& source);
  void writeCallInfo();
  void prepareGroup(Pipelines& pipelines);
  void recordCopyToHost(VkCommandBuffer commands) const;
  void recordPrepass(VkCommandBuffer commands, const CallGroup& group) const;
  // Ends with a full barrier.
  void copyWithinResults(VkCommandBuffer commands, uint64_t from, uint64_t to, uint64_t bytes) const;

  const Driver& driver_;
  OpenRecording& recording_;
  const ComputeState& state_;
  const RecordedCall& recorded_;
  const bool alone_;
  BufferRange results_;
  VkDeviceAddress checkedRecords_ = 0;

  VkBuffer recordsBuffer_ = VK_NULL_HANDLE;
  std::vector<VkBufferCopy> recordRegions_;

  std::optional<CallGroup>& openGroup_;
  std::optional<CallGroup> newGroup_;  // empty if the call joins the open one
  VkPipelineLayout layout_ = VK_NULL_HANDLE;
  VkPipeline checkPipeline_ = VK_NULL_HANDLE;
};

}  // namespace copyguard
