// The header with Vulkan-Hpp's handles and its dynamic dispatcher. Expects something of a command buffer that is not
// recording.
#define VULKAN_HPP_DISPATCH_LOADER_DYNAMIC 1
#include <copyguard/annotations.h>

#include <vulkan/vulkan.hpp>

VULKAN_HPP_DEFAULT_DISPATCH_LOADER_DYNAMIC_STORAGE

int main() {
  VULKAN_HPP_DEFAULT_DISPATCHER.init();
  const vk::ApplicationInfo application(nullptr, 0, nullptr, 0, VK_API_VERSION_1_3);
  const vk::Instance instance = vk::createInstance({{}, &application});
  VULKAN_HPP_DEFAULT_DISPATCHER.init(instance);
  const float priority = 1;
  const char* extension = VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME;
  const vk::DeviceQueueCreateInfo queue({}, 0, 1, &priority);
  const vk::Device device = instance.enumeratePhysicalDevices().at(0).createDevice({{}, queue, {}, extension});
  const vk::CommandPool pool = device.createCommandPool({});
  const vk::CommandBuffer commands = device.allocateCommandBuffers({pool, vk::CommandBufferLevel::ePrimary, 1}).at(0);

  const CopyguardDevice guard = copyguardOpen(device, VULKAN_HPP_DEFAULT_DISPATCHER.vkGetDeviceProcAddr);
  copyguardCmdExpect(&guard, commands, 0, 0, 0, 0);
  device.destroy(pool);
  device.destroy();
  instance.destroy();
}
