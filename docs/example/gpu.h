// The Vulkan set-up of the example: one device with one compute queue, and VMA. Failures throw std::runtime_error.
#pragma once

#include <vk_mem_alloc.h>

#include <span>
#include <vector>

void check(VkResult result, const char* what);

struct Buffer {
  VkBuffer handle;
  VmaAllocation allocation;
  VkDeviceAddress address;
  void* mapped;
};

struct Pipeline {
  VkPipeline handle;
  VkPipelineLayout layout;
};

// Destroys the buffers and pipelines that it has made.
class Gpu {
 public:
  Gpu();
  ~Gpu();
  Gpu(const Gpu&) = delete;
  Gpu& operator=(const Gpu&) = delete;

  Buffer createBuffer(const char* name, VkDeviceSize size, VkBufferUsageFlags usage);
  void destroy(const Buffer& buffer);
  // With 128 bytes of push constants.
  Pipeline createPipeline(std::span<const uint32_t> spirv, VkDescriptorSetLayout set = VK_NULL_HANDLE);

  VkCommandBuffer beginCommands() const;
  void submitAndWait(VkCommandBuffer commands) const;
  // Frames are numbered upwards from 1.
  void submit(VkCommandBuffer commands, uint64_t frame) const;
  void waitFor(uint64_t frame) const;

  VkDevice device = VK_NULL_HANDLE;
  VkQueue queue = VK_NULL_HANDLE;
  VmaAllocator allocator = VK_NULL_HANDLE;
  PFN_vkCmdCopyMemoryIndirectKHR cmdCopyMemoryIndirect = nullptr;

 private:
  void chooseDevice();
  void createDevice();

  VkInstance instance_ = VK_NULL_HANDLE;
  VkPhysicalDevice physicalDevice_ = VK_NULL_HANDLE;
  uint32_t family_ = 0;
  VkCommandPool commandPool_ = VK_NULL_HANDLE;
  VkSemaphore framesDone_ = VK_NULL_HANDLE;
  PFN_vkSetDebugUtilsObjectNameEXT setObjectName_ = nullptr;
  std::vector<Buffer> buffers_;
  std::vector<Pipeline> pipelines_;
};

void recordBarrier(VkCommandBuffer commands, const VkMemoryBarrier2& barrier);
