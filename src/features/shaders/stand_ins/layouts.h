// Copies of the application's layouts. It may destroy its own long before a pipeline's first use. Thread-safe.
#pragma once

#include <array>
#include <atomic>
#include <span>

#include "features/shaders/stand_ins/stand_in.h"

namespace copyguard {

// For a compute or a graphics stage.
inline VkPipelineBindPoint bindPointOf(VkShaderStageFlags stage) {
  return stage == VK_SHADER_STAGE_COMPUTE_BIT ? VK_PIPELINE_BIND_POINT_COMPUTE : VK_PIPELINE_BIND_POINT_GRAPHICS;
}

// All push constants. A dispatch leaves those of the other stages alone, which may be inherited.
inline VkPushConstantRange wideRangeOf(const Driver& driver, VkPipelineBindPoint point) {
  const VkShaderStageFlagBits stages =
      point == VK_PIPELINE_BIND_POINT_COMPUTE ? VK_SHADER_STAGE_COMPUTE_BIT : VK_SHADER_STAGE_ALL;
  return {stages, 0, driver.traits.mostPushedBytes};
}

struct SetLayoutCopy {
  SetLayoutCopy(const Driver& driver, const VkDescriptorSetLayoutCreateInfo& info);
  bool operator==(const SetLayoutCopy& other) const { return definition == other.definition; }

  const std::shared_ptr<DebugInfo> debugInfo;
  std::vector<uint32_t> definition;  // all that makes two identical, but for the kind of an immutable sampler
  uint32_t dynamicOffsets = 0;
  StandIn<VkDescriptorSetLayout> copy;  // null if it could not be made
};

// A pipeline layout, or the same part of a shader object.
class LayoutCopy {
 public:
  using Sets = std::vector<std::shared_ptr<const SetLayoutCopy>>;  // any may be null

  LayoutCopy(const Driver& driver, VkPipelineLayoutCreateFlags flags, Sets ofSets,
             std::span<const VkPushConstantRange> ranges);
  // Those that share a handle do the same.
  bool operator==(const LayoutCopy&) const { return true; }

  bool isCompatibleFor(uint32_t set, const LayoutCopy& other) const;
  uint32_t endOfPushConstants(VkShaderStageFlags stages) const;

  // These throw Unavailable. The second is like the first, but has the wide range.
  VkPipelineLayout same() const { return make(same_, ranges_); }
  VkPipelineLayout widened(VkPipelineBindPoint point) const;
  std::vector<VkDescriptorSetLayout> setHandles() const;

  const std::shared_ptr<DebugInfo> debugInfo;
  const Sets sets;

 private:
  VkPipelineLayout make(StandIn<VkPipelineLayout>& made, std::span<const VkPushConstantRange> ranges) const;

  const Driver& driver_;
  const VkPipelineLayoutCreateFlags flags_;
  std::vector<VkPushConstantRange> ranges_;
  mutable std::mutex mutex_;
  mutable StandIn<VkPipelineLayout> same_;
  mutable std::array<StandIn<VkPipelineLayout>, 2> widened_;  // by bind point
};

class LayoutCopies {
 public:
  explicit LayoutCopies(const Driver& driver) : driver_(driver) {}

  std::shared_ptr<const LayoutCopy> copyOf(VkPipelineLayoutCreateFlags flags,
                                           std::span<const VkDescriptorSetLayout> sets,
                                           std::span<const VkPushConstantRange> ranges);
  std::shared_ptr<const LayoutCopy> copyOf(const VkPipelineLayoutCreateInfo& info) {
    return copyOf(info.flags, {info.pSetLayouts, info.setLayoutCount},
                  {info.pPushConstantRanges, info.pushConstantRangeCount});
  }
  // With no handle, a command has the layout's description in its chain. Null if it is not known.
  std::shared_ptr<const LayoutCopy> find(VkPipelineLayout handle, const void* chain);

  CountedHandleMap<const SetLayoutCopy> setLayouts;
  CountedHandleMap<const LayoutCopy> pipelineLayouts;
  std::atomic<bool> isLastPushConstantUsed = false;  // by any layout so far

 private:
  const Driver& driver_;
};

}  // namespace copyguard
