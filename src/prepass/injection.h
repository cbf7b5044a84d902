// The commands that go around one indirect copy. The constructor gets all that can fail, so that a failure leaves the
// command buffer untouched.
#pragma once

#include "prepass/pipelines.h"
#include "prepass/recording.h"
#include "settings/settings.h"

namespace copyguard {

// Fills in what the checks need to know about the destination image.
void describeImage(const Driver& driver, Site& site, const VkExtent3D& granularity);

class Injection {
 public:
  // Completes `site`, whose call, image, path and `tellsAll` are set. `source` is for the transfer path. Throws
  // Unavailable.
  Injection(const Driver& driver, const Settings& settings, Pipelines& pipelines, Arena& arena,
            const ComputeState& state, Site& site, const RecordSource* source);

  const Slice& report() const { return report_; }

  // Returns the records that the driver is to read.
  VkStridedDeviceAddressRangeKHR recordBefore(VkCommandBuffer commands);
  void recordAfter(VkCommandBuffer commands);

 private:
  void prepareTransfer(Site& site, const RecordSource& source);
  void prepareDispatch(const Settings& settings, Pipelines& pipelines, Arena& arena, Site& site);
  void recordTransfer(VkCommandBuffer commands) const;
  void recordSteps(VkCommandBuffer commands, VkPipeline pipeline, gpu::Step first, bool oneGroup);
  void push(VkCommandBuffer commands, uint32_t offset, uint32_t size, const void* values) const;

  const Driver& driver_;
  const ComputeState& state_;
  const Site& site_;
  Slice report_;

  VkBuffer tableBuffer_ = VK_NULL_HANDLE;
  std::vector<VkBufferCopy> tableRegions_;

  Slice scratch_;
  gpu::Params params_{};
  VkPipelineLayout layout_ = VK_NULL_HANDLE;  // null under heaps
  VkPipeline checkPipeline_ = VK_NULL_HANDLE;
  VkPipeline verifyPipeline_ = VK_NULL_HANDLE;
};

}  // namespace copyguard
