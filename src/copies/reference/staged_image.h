// Copies the subresources of an image call to a buffer and back, and leaves them in the layout that the call names.
// The caller puts full barriers around each.
#pragma once

#include "copies/prepass/recorded_call.h"
#include "copies/reference/layout_barriers.h"
#include "copies/reference/staging_plan.h"
#include "vulkan/driver/block_pool.h"

namespace copyguard {

class StagedImage {
 public:
  // `wholeLevels` is planStaging's. Throws Unavailable.
  StagedImage(const Driver& driver, const RecordedCall& recorded, bool wholeLevels);

  const StagingPlan& plan() const { return plan_; }
  // `buffer` starts at a multiple of kStagingAlignment.
  void recordDownload(VkCommandBuffer commands, const BufferRange& buffer) noexcept;
  void recordUpload(VkCommandBuffer commands, const BufferRange& buffer) noexcept;

 private:
  void placeRegions(const BufferRange& buffer);

  const Driver& driver_;
  const CopyCall& call_;
  StagingPlan plan_;
  LayoutBarriers barriers_;  // empty if the image can be read in the call's layout
};

}  // namespace copyguard
