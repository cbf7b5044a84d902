// The stage and access masks of one side of a barrier.
#pragma once

#include <vulkan/vulkan_core.h>

namespace copyguard {

using Stages = VkPipelineStageFlags2;

// One side of a dependency, as the application gave it.
struct Scope {
  bool operator==(const Scope&) const = default;
  void include(const Scope& other) {
    stages |= other.stages;
    access |= other.access;
  }

  Stages stages = 0;
  VkAccessFlags2 access = 0;
};

inline constexpr Scope kEverything{VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                                   VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT};

}  // namespace copyguard
