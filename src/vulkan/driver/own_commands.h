// Command buffers of our own, which are recorded once and submitted with the application's. They have to be idle when
// they are destroyed.
#pragma once

#include <functional>
#include <memory>

#include "vulkan/driver/driver.h"

namespace copyguard {

class OwnCommands {
 public:
  // These throw Unavailable.
  OwnCommands(const Driver& driver, uint32_t family);
  VkCommandBuffer record(const std::function<void(VkCommandBuffer)>& body);

 private:
  const Driver& driver_;
  std::shared_ptr<VkCommandPool_T> pool_;
};

}  // namespace copyguard
