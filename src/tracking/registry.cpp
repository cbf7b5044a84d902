#include "tracking/registry.h"

namespace copyguard {

Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

CommandBuffer* findCommandBuffer(VkCommandBuffer handle) { return registry().commandBuffers.find(handle).get(); }

std::shared_ptr<CommandBuffer> forgetCommandBuffer(VkCommandBuffer handle) {
  ++commandBuffersForgotten;
  return registry().commandBuffers.take(handle);
}

}  // namespace copyguard
