// What the rules ask about a command buffer at the point being recorded.
#pragma once

#include <vulkan/vulkan_core.h>

namespace copyguard {

struct CommandScope {
  VkQueueFamilyProperties family{};
  bool isProtected = false;
  bool recording = false;
  bool inRenderPass = false;
  bool suspended = false;
  bool inVideoCoding = false;
};

}  // namespace copyguard
