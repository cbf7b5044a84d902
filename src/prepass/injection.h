// The commands that go around one indirect copy. The constructor gets all that can fail, so that a failure leaves the
// command buffer untouched.
#pragma once

#include "prepass/pipelines.h"
#include "prepass/recording.h"
#include "settings/settings.h"

namespace copyguard {

// Fills in what the checks need to know about the destination image.
void describeImage(const Driver& driver, RecordedCall& recorded, const VkExtent3D& granularity);

class Injection {
 public:
  // Completes `site`, whose call, image, path and `tellsAll` are set. `source` is for the transfer path. Throws
  // Unavailable.
  Injection(const Driver& driver, const Settings& settings, Pipelines& pipelines, Arena& arena,
            const ComputeState& state, RecordedCall& recorded, const RecordSource* source);

  const BufferRange& results() const { return results_; }

  // Returns the records that the driver is to read.
  VkStridedDeviceAddressRangeKHR recordBefore(VkCommandBuffer commands);
  void recordAfter(VkCommandBuffer commands);

 private:
  void prepareTransfer(RecordedCall& recorded, const RecordSource& source);
  void prepareDispatch(const Settings& settings, Pipelines& pipelines, Arena& arena, RecordedCall& recorded);
  void recordTransfer(VkCommandBuffer commands) const;
  void recordSteps(VkCommandBuffer commands, VkPipeline pipeline, gpu::Step first, bool oneGroup);
  void push(VkCommandBuffer commands, uint32_t offset, uint32_t size, const void* values) const;

  const Driver& driver_;
  const ComputeState& state_;
  const RecordedCall& recorded_;
  BufferRange results_;

  VkBuffer recordsBuffer_ = VK_NULL_HANDLE;
  std::vector<VkBufferCopy> recordRegions_;

  BufferRange scratch_;
  gpu::Params params_{};
  VkPipelineLayout layout_ = VK_NULL_HANDLE;  // null under heaps
  VkPipeline checkPipeline_ = VK_NULL_HANDLE;
  VkPipeline verifyPipeline_ = VK_NULL_HANDLE;
};

}  // namespace copyguard
