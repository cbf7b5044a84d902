// What the tests of missing barriers share.
#pragma once

#include "layer/harness.h"

namespace test {

inline constexpr const char* kReadAfterWrite = "SYNC-HAZARD-READ-AFTER-WRITE";
inline constexpr const char* kWriteAfterRead = "SYNC-HAZARD-WRITE-AFTER-READ";
inline constexpr const char* kWriteAfterWrite = "SYNC-HAZARD-WRITE-AFTER-WRITE";
inline constexpr const char* kUnlessPolled = "WARNING-Copyguard-unless-polled";

inline app::Options withAccelerationStructures() {
  app::Options options =
      withExtension<VkPhysicalDeviceAccelerationStructureFeaturesKHR>(VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME);
  options.extensions.push_back(VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME);
  return options;
}

struct Scope {
  VkPipelineStageFlags2 stages;
  VkAccessFlags2 access = 0;
};

inline constexpr Scope kCopyReads{VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_READ_BIT};
inline constexpr Scope kCopyWrites{VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT};
inline constexpr Scope kClearWrites{VK_PIPELINE_STAGE_2_CLEAR_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT};
inline constexpr Scope kBlitReads{VK_PIPELINE_STAGE_2_BLIT_BIT, VK_ACCESS_2_TRANSFER_READ_BIT};
inline constexpr Scope kBlitWrites{VK_PIPELINE_STAGE_2_BLIT_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT};
inline constexpr Scope kColorReads{VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT,
                                   VK_ACCESS_2_COLOR_ATTACHMENT_READ_BIT};
inline constexpr Scope kColorWrites{kColorReads.stages, VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT};
inline constexpr Scope kShaderWrites{VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_SHADER_WRITE_BIT};
inline constexpr Scope kRecordReads{VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR, VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
inline constexpr VkBufferUsageFlags kAnyUse = app::kCopyUsage | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;

using Step = std::function<void(VkCommandBuffer)>;

// One barrier, for all memory unless it has a buffer or an image.
class Barrier {
 public:
  Barrier(Scope from, Scope to, VkBuffer buffer = VK_NULL_HANDLE, uint64_t offset = 0, uint64_t size = VK_WHOLE_SIZE);
  // To VK_IMAGE_LAYOUT_GENERAL.
  Barrier(Scope from, Scope to, VkImage image, VkImageLayout oldLayout, VkImageSubresourceRange range = app::kAllColor);

  Barrier& between(uint32_t fromFamily, uint32_t toFamily);

  VkDependencyInfo info() const;
  Step on(const Gpu& gpu) const;
  // vkCmdPipelineBarrier, or with events vkCmdWaitEvents.
  Step inFirstGeneration(const Gpu& gpu, std::vector<VkEvent> events = {}) const;

 private:
  VkMemoryBarrier2 memory_;
  VkBufferMemoryBarrier2 buffer_;
  VkImageMemoryBarrier2 image_;
};

template <typename T>
const T* pointerTo(const T& temporary) {
  return &temporary;
}

// The Khronos layer's synchronization validation, with no Copyguard.
inline app::Options khronosSynchronization() {
  static constexpr VkBool32 kOff = VK_FALSE;
  return {.layers = {copyguard::kKhronosLayerName},
          .typedSettings = {{copyguard::kKhronosLayerName, "enable_message_limit", VK_LAYER_SETTING_TYPE_BOOL32_EXT, 1,
                             &kOff}},
          .khronosFlags = {"validate_sync"}};
}

// Waits for the device with no Vulkan call, until the first words of the two are equal.
void pollUntilEqual(const Buffer& written, const Buffer& source);

VkCommandBuffer recordSteps(Gpu& gpu, const std::vector<Step>& steps, VkCommandBuffer commands = VK_NULL_HANDLE);

// Records `step` into a secondary now, and returns the step that executes that.
Step inSecondary(Gpu& gpu, const Step& step, VkCommandBufferUsageFlags flags = 0);

// Runs the steps in one command buffer, and expects these messages.
std::vector<Heard> expectOf(Gpu& gpu, const std::vector<Step>& steps, Ids ids, const char* file = __builtin_FILE(),
                            int line = __builtin_LINE());

}  // namespace test
