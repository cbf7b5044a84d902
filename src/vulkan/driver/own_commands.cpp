#include "vulkan/driver/own_commands.h"

#include <cstring>

namespace copyguard {

OwnCommands::OwnCommands(const Driver& driver, uint32_t family) : driver_(driver) {
  const VkCommandPoolCreateInfo info{.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = family};
  VkCommandPool pool = VK_NULL_HANDLE;
  require(driver.vk.CreateCommandPool(driver.device, &info, nullptr, &pool), "vkCreateCommandPool");
  pool_.reset(pool, [&driver](VkCommandPool done) { driver.vk.DestroyCommandPool(driver.device, done, nullptr); });
}

VkCommandBuffer OwnCommands::record(const std::function<void(VkCommandBuffer)>& body) {
  const VkCommandBufferAllocateInfo allocation{
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool_.get(), .commandBufferCount = 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  require(driver_.vk.AllocateCommandBuffers(driver_.device, &allocation, &commands), "vkAllocateCommandBuffers");
  // The layers below find their state by this word. The loader's callback for setting it takes a global lock, which
  // another thread may hold for long.
  std::memcpy(commands, driver_.device, sizeof(void*));
  const VkCommandBufferBeginInfo begin{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                       .flags = VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT};
  require(driver_.vk.BeginCommandBuffer(commands, &begin), "vkBeginCommandBuffer");
  // Any command will do, and that driver's one queue has graphics.
  if (driver_.traits.dropsFirstBarrier) driver_.vk.CmdSetLineWidth(commands, 1);
  body(commands);
  require(driver_.vk.EndCommandBuffer(commands), "vkEndCommandBuffer");
  return commands;
}

}  // namespace copyguard
