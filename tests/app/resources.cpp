// App's memory, buffers, images and other objects.
#include <stdexcept>

#include "app/hardware.h"

namespace app {

void App::name(VkObjectType type, const void* handle, const char* text) const {
  const VkDebugUtilsObjectNameInfoEXT info{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, nullptr, type,
                                           reinterpret_cast<uint64_t>(handle), text};
  check(vk.SetDebugUtilsObjectNameEXT(device, &info));
}

Memory App::unwrittenMemory(uint64_t size, uint32_t type, VkMemoryAllocateFlags flags, const void* chain) {
  VkPhysicalDeviceMemoryProperties properties;
  vki.GetPhysicalDeviceMemoryProperties(physicalDevice, &properties);
  const VkMemoryAllocateFlagsInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, chain,
                                       flags | VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
  Memory made{make(vk.AllocateMemory, vk.FreeMemory, {.pNext = &info, .allocationSize = size, .memoryTypeIndex = type}),
              nullptr, size};
  if (properties.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) {
    check(vk.MapMemory(device, made.handle, 0, VK_WHOLE_SIZE, 0, reinterpret_cast<void**>(&made.data)));
  }
  return made;
}

Memory App::allocateMemory(uint64_t size, const void* chain, uint32_t types,
                           std::initializer_list<VkMemoryPropertyFlags> bestFirst) {
  VkPhysicalDeviceMemoryProperties properties;
  vki.GetPhysicalDeviceMemoryProperties(physicalDevice, &properties);
  for (const VkMemoryPropertyFlags wanted : bestFirst) {
    for (uint32_t type = 0; type < properties.memoryTypeCount; ++type) {
      const VkMemoryPropertyFlags has = properties.memoryTypes[type].propertyFlags;
      if (!(types & (1U << type)) || (has & wanted) != wanted) continue;
      Memory made = unwrittenMemory(size, type, 0, chain);
      if (!(has & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) made.data = nullptr;
      if (made.data) std::memset(made.data, 0, size);
      return made;
    }
  }
  throw std::runtime_error("no memory type fits");
}

// The tests read much of it, which is slow if it is not cached.
Memory App::memory(uint64_t size, const void* chain, uint32_t types) {
  constexpr VkMemoryPropertyFlags kCoherent = VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
  return allocateMemory(size, chain, types, {kCoherent | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, kCoherent});
}

Memory App::deviceMemory(uint64_t size, const void* chain, uint32_t types) {
  return allocateMemory(size, chain, types, {VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, 0});
}

VkDeviceAddress App::addressOf(VkBuffer buffer) const {
  const VkBufferDeviceAddressInfo info{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr, buffer};
  if (vk.GetBufferDeviceAddressEXT) return vk.GetBufferDeviceAddressEXT(device, &info);
  return (options.api < VK_API_VERSION_1_2 ? vk.GetBufferDeviceAddressKHR : vk.GetBufferDeviceAddress)(device, &info);
}

VkBuffer App::unboundBuffer(uint64_t size, VkBufferUsageFlags usage, const void* chain) {
  return make(vk.CreateBuffer, vk.DestroyBuffer,
              {.pNext = chain, .size = size, .usage = usage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT});
}

Buffer App::bind(VkBuffer handle, uint64_t size, const Memory& memory, uint64_t offset) const {
  if (onHardware()) {
    VkMemoryRequirements needs;
    vk.GetBufferMemoryRequirements(device, handle, &needs);
    requireOfHardware(offset % needs.alignment == 0 && offset + needs.size <= memory.size,
                      "a buffer at offset " + std::to_string(offset) + " of its memory");
  }
  check(vk.BindBufferMemory(device, handle, memory.handle, offset));
  return {handle, addressOf(handle), size, memory.data ? memory.data + offset : nullptr, memory};
}

Buffer App::bufferIn(const Memory& memory, uint64_t offset, uint64_t size, VkBufferUsageFlags usage,
                     const void* chain) {
  return bind(unboundBuffer(size, usage, chain), size, memory, offset);
}

Buffer App::buffer(uint64_t size, VkBufferUsageFlags usage, const char* text) {
  VkBuffer handle = unboundBuffer(size, usage, nullptr);
  VkMemoryRequirements needs;
  vk.GetBufferMemoryRequirements(device, handle, &needs);
  const Buffer made = bind(handle, size, memory(needs.size, nullptr, needs.memoryTypeBits), 0);
  if (text) name(VK_OBJECT_TYPE_BUFFER, made.handle, text);
  return made;
}

Buffer App::localBuffer(uint64_t size, VkBufferUsageFlags usage) {
  VkBuffer handle = unboundBuffer(size, usage, nullptr);
  VkMemoryRequirements needs;
  vk.GetBufferMemoryRequirements(device, handle, &needs);
  return bind(handle, size, deviceMemory(needs.size, nullptr, needs.memoryTypeBits), 0);
}

Buffer App::source(uint64_t size, const char* text) {
  const Buffer made = buffer(size, kCopyUsage, text);
  for (uint64_t i = 0; i < size; ++i) made.data[i] = static_cast<uint8_t>(i % 251 + 1);
  return made;
}

Buffer App::sparseBuffer(uint64_t size) {
  VkPhysicalDeviceFeatures features;
  vki.GetPhysicalDeviceFeatures(physicalDevice, &features);
  uint32_t count = 1;
  VkQueueFamilyProperties first{};
  vki.GetPhysicalDeviceQueueFamilyProperties(physicalDevice, &count, &first);
  requireOfHardware(features.sparseResidencyBuffer && features.sparseResidencyAliased &&
                        (first.queueFlags & VK_QUEUE_SPARSE_BINDING_BIT),
                    "sparse buffers on the first queue family");
  VkBuffer handle =
      make(vk.CreateBuffer, vk.DestroyBuffer,
           {.flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT |
                     VK_BUFFER_CREATE_SPARSE_ALIASED_BIT,
            .size = size,
            .usage = kCopyUsage | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT});
  return {handle, addressOf(handle), size};
}

VkImage App::unboundImage(VkImageCreateInfo info) {
  const auto orElse = [](auto& value, auto usual) {
    if (!value) value = usual;
  };
  if (info.extent.width == 0) info.imageType = VK_IMAGE_TYPE_2D;
  orElse(info.format, VK_FORMAT_R8G8B8A8_UNORM);
  orElse(info.extent.width, 64U);
  orElse(info.extent.height, 64U);
  orElse(info.extent.depth, 1U);
  orElse(info.mipLevels, 1U);
  orElse(info.arrayLayers, 1U);
  orElse(info.samples, VK_SAMPLE_COUNT_1_BIT);
  orElse(info.usage, VkImageUsageFlags{VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT});
  if (onHardware()) {
    VkImageFormatProperties limits;
    requireOfHardware(
        vki.GetPhysicalDeviceImageFormatProperties(physicalDevice, info.format, info.imageType, info.tiling, info.usage,
                                                   info.flags, &limits) == VK_SUCCESS,
        "such an image of format " + std::to_string(info.format));
  }
  return make(vk.CreateImage, vk.DestroyImage, info);
}

VkImage App::image(VkImageCreateInfo info) {
  VkImage made = unboundImage(info);
  VkMemoryRequirements requirements;
  vk.GetImageMemoryRequirements(device, made, &requirements);
  check(vk.BindImageMemory(device, made, deviceMemory(requirements.size, nullptr, requirements.memoryTypeBits).handle,
                           0));
  return made;
}

VkImageView App::view(VkImage of, VkFormat format, VkImageSubresourceRange range) {
  return make(vk.CreateImageView, vk.DestroyImageView,
              {.image = of, .viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY, .format = format, .subresourceRange = range});
}

VkSemaphore App::timeline(const void* chain) {
  const VkSemaphoreTypeCreateInfo type{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, chain, VK_SEMAPHORE_TYPE_TIMELINE,
                                       0};
  return make(vk.CreateSemaphore, vk.DestroySemaphore, {.pNext = &type});
}

}  // namespace app
