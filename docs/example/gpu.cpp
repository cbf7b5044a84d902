#include "gpu.h"

#include <algorithm>
#include <stdexcept>
#include <string>

namespace {

bool hasIndirectCopies(VkPhysicalDevice device) {
  uint32_t count = 0;
  vkEnumerateDeviceExtensionProperties(device, nullptr, &count, nullptr);
  std::vector<VkExtensionProperties> extensions(count);
  vkEnumerateDeviceExtensionProperties(device, nullptr, &count, extensions.data());
  return std::ranges::any_of(extensions, [](const VkExtensionProperties& extension) {
    return std::string_view(extension.extensionName) == VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME;
  });
}

}  // namespace

void check(VkResult result, const char* what) {
  if (result < VK_SUCCESS) throw std::runtime_error(std::string(what) + " failed with " + std::to_string(result));
}

Gpu::Gpu() {
  const VkApplicationInfo application{.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_3};
  const char* extension = VK_EXT_DEBUG_UTILS_EXTENSION_NAME;
  const VkInstanceCreateInfo instanceInfo{.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                          .pApplicationInfo = &application,
                                          .enabledExtensionCount = 1,
                                          .ppEnabledExtensionNames = &extension};
  check(vkCreateInstance(&instanceInfo, nullptr, &instance_), "vkCreateInstance");
  setObjectName_ = reinterpret_cast<PFN_vkSetDebugUtilsObjectNameEXT>(
      vkGetInstanceProcAddr(instance_, "vkSetDebugUtilsObjectNameEXT"));
  chooseDevice();
  createDevice();

  const VmaAllocatorCreateInfo allocatorInfo{.flags = VMA_ALLOCATOR_CREATE_BUFFER_DEVICE_ADDRESS_BIT,
                                             .physicalDevice = physicalDevice_,
                                             .device = device,
                                             .instance = instance_,
                                             .vulkanApiVersion = VK_API_VERSION_1_3};
  check(vmaCreateAllocator(&allocatorInfo, &allocator), "vmaCreateAllocator");
  const VkCommandPoolCreateInfo poolInfo{.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                         .queueFamilyIndex = family_};
  check(vkCreateCommandPool(device, &poolInfo, nullptr, &commandPool_), "vkCreateCommandPool");
  const VkSemaphoreTypeCreateInfo timeline{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr,
                                           VK_SEMAPHORE_TYPE_TIMELINE};
  const VkSemaphoreCreateInfo semaphoreInfo{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &timeline};
  check(vkCreateSemaphore(device, &semaphoreInfo, nullptr, &framesDone_), "vkCreateSemaphore");
}

Gpu::~Gpu() {
  vkDeviceWaitIdle(device);
  vkDestroySemaphore(device, framesDone_, nullptr);
  vkDestroyCommandPool(device, commandPool_, nullptr);
  for (const Pipeline& pipeline : pipelines_) {
    vkDestroyPipeline(device, pipeline.handle, nullptr);
    vkDestroyPipelineLayout(device, pipeline.layout, nullptr);
  }
  for (const Buffer& buffer : buffers_) vmaDestroyBuffer(allocator, buffer.handle, buffer.allocation);
  vmaDestroyAllocator(allocator);
  vkDestroyDevice(device, nullptr);
  vkDestroyInstance(instance_, nullptr);
}

void Gpu::chooseDevice() {
  uint32_t count = 0;
  check(vkEnumeratePhysicalDevices(instance_, &count, nullptr), "vkEnumeratePhysicalDevices");
  std::vector<VkPhysicalDevice> devices(count);
  check(vkEnumeratePhysicalDevices(instance_, &count, devices.data()), "vkEnumeratePhysicalDevices");
  for (VkPhysicalDevice candidate : devices) {
    if (!hasIndirectCopies(candidate)) continue;
    VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR copies{
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_COPY_MEMORY_INDIRECT_PROPERTIES_KHR};
    VkPhysicalDeviceProperties2 properties{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &copies};
    vkGetPhysicalDeviceProperties2(candidate, &properties);
    if (properties.properties.apiVersion < VK_API_VERSION_1_3) continue;
    vkGetPhysicalDeviceQueueFamilyProperties(candidate, &count, nullptr);
    std::vector<VkQueueFamilyProperties> families(count);
    vkGetPhysicalDeviceQueueFamilyProperties(candidate, &count, families.data());
    for (family_ = 0; family_ < count; ++family_) {
      const VkQueueFlags flags = families[family_].queueFlags;
      if (!(flags & VK_QUEUE_COMPUTE_BIT) || !(flags & copies.supportedQueues)) continue;
      physicalDevice_ = candidate;
      return;
    }
  }
  throw std::runtime_error("no Vulkan 1.3 device has VK_KHR_copy_memory_indirect; try copyguard run --emulate");
}

void Gpu::createDevice() {
  VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR copies{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_COPY_MEMORY_INDIRECT_FEATURES_KHR};
  VkPhysicalDeviceFeatures2 supported{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, .pNext = &copies};
  vkGetPhysicalDeviceFeatures2(physicalDevice_, &supported);
  VkPhysicalDeviceVulkan13Features features13{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
                                              .pNext = &copies,
                                              .synchronization2 = VK_TRUE,
                                              .maintenance4 = VK_TRUE};
  const VkPhysicalDeviceVulkan12Features features12{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                    .pNext = &features13,
                                                    .timelineSemaphore = VK_TRUE,
                                                    .bufferDeviceAddress = VK_TRUE};
  const VkPhysicalDeviceFeatures features{.shaderInt64 = VK_TRUE};
  const float priority = 1;
  const VkDeviceQueueCreateInfo queueInfo{.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                          .queueFamilyIndex = family_,
                                          .queueCount = 1,
                                          .pQueuePriorities = &priority};
  const char* extension = VK_KHR_COPY_MEMORY_INDIRECT_EXTENSION_NAME;
  const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                .pNext = &features12,
                                .queueCreateInfoCount = 1,
                                .pQueueCreateInfos = &queueInfo,
                                .enabledExtensionCount = 1,
                                .ppEnabledExtensionNames = &extension,
                                .pEnabledFeatures = &features};
  check(vkCreateDevice(physicalDevice_, &info, nullptr, &device), "vkCreateDevice");
  vkGetDeviceQueue(device, family_, 0, &queue);
  cmdCopyMemoryIndirect =
      reinterpret_cast<PFN_vkCmdCopyMemoryIndirectKHR>(vkGetDeviceProcAddr(device, "vkCmdCopyMemoryIndirectKHR"));
}

Buffer Gpu::createBuffer(const char* name, VkDeviceSize size, VkBufferUsageFlags usage) {
  const VkBufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                .size = size,
                                .usage = usage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
  // All are mapped, so that the example can fill and read them with no further copies.
  const VmaAllocationCreateInfo memory{
      .flags = VMA_ALLOCATION_CREATE_MAPPED_BIT | VMA_ALLOCATION_CREATE_HOST_ACCESS_RANDOM_BIT,
      .usage = VMA_MEMORY_USAGE_AUTO,
      .requiredFlags = VK_MEMORY_PROPERTY_HOST_COHERENT_BIT};
  Buffer buffer{};
  VmaAllocationInfo allocated{};
  check(vmaCreateBufferWithAlignment(allocator, &info, &memory, 8, &buffer.handle, &buffer.allocation, &allocated),
        name);
  buffer.mapped = allocated.pMappedData;
  const VkBufferDeviceAddressInfo query{.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, .buffer = buffer.handle};
  buffer.address = vkGetBufferDeviceAddress(device, &query);

  const VkDebugUtilsObjectNameInfoEXT nameInfo{.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                               .objectType = VK_OBJECT_TYPE_BUFFER,
                                               .objectHandle = reinterpret_cast<uint64_t>(buffer.handle),
                                               .pObjectName = name};
  setObjectName_(device, &nameInfo);
  return buffers_.emplace_back(buffer);
}

void Gpu::destroy(const Buffer& buffer) {
  std::erase_if(buffers_, [&](const Buffer& other) { return other.handle == buffer.handle; });
  vmaDestroyBuffer(allocator, buffer.handle, buffer.allocation);
}

Pipeline Gpu::createPipeline(std::span<const uint32_t> spirv, VkDescriptorSetLayout set) {
  Pipeline& pipeline = pipelines_.emplace_back();
  const VkPushConstantRange constants{VK_SHADER_STAGE_COMPUTE_BIT, 0, 128};
  const VkPipelineLayoutCreateInfo layoutInfo{.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                              .setLayoutCount = set ? 1U : 0U,
                                              .pSetLayouts = &set,
                                              .pushConstantRangeCount = 1,
                                              .pPushConstantRanges = &constants};
  check(vkCreatePipelineLayout(device, &layoutInfo, nullptr, &pipeline.layout), "vkCreatePipelineLayout");
  const VkShaderModuleCreateInfo moduleInfo{
      .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = spirv.size_bytes(), .pCode = spirv.data()};
  VkShaderModule shader = VK_NULL_HANDLE;
  check(vkCreateShaderModule(device, &moduleInfo, nullptr, &shader), "vkCreateShaderModule");
  const VkComputePipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                         .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                                   .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                                   .module = shader,
                                                   .pName = "main"},
                                         .layout = pipeline.layout};
  const VkResult result = vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline.handle);
  vkDestroyShaderModule(device, shader, nullptr);
  check(result, "vkCreateComputePipelines");
  return pipeline;
}

VkCommandBuffer Gpu::beginCommands() const {
  const VkCommandBufferAllocateInfo info{
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = commandPool_, .commandBufferCount = 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  check(vkAllocateCommandBuffers(device, &info, &commands), "vkAllocateCommandBuffers");
  const VkCommandBufferBeginInfo begin{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
  check(vkBeginCommandBuffer(commands, &begin), "vkBeginCommandBuffer");
  return commands;
}

void Gpu::submitAndWait(VkCommandBuffer commands) const {
  check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
  const VkSubmitInfo info{
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
  check(vkQueueSubmit(queue, 1, &info, VK_NULL_HANDLE), "vkQueueSubmit");
  check(vkQueueWaitIdle(queue), "vkQueueWaitIdle");
}

void Gpu::submit(VkCommandBuffer commands, uint64_t frame) const {
  check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
  const VkCommandBufferSubmitInfo work{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr, commands};
  const VkSemaphoreSubmitInfo done{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, framesDone_, frame,
                                   VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
  const VkSubmitInfo2 info{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 0, nullptr, 1, &work, 1, &done};
  check(vkQueueSubmit2(queue, 1, &info, VK_NULL_HANDLE), "vkQueueSubmit2");
}

void Gpu::waitFor(uint64_t frame) const {
  const VkSemaphoreWaitInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &framesDone_, &frame};
  check(vkWaitSemaphores(device, &info, UINT64_MAX), "vkWaitSemaphores");
}

void recordBarrier(VkCommandBuffer commands, const VkMemoryBarrier2& barrier) {
  const VkDependencyInfo info{
      .sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO, .memoryBarrierCount = 1, .pMemoryBarriers = &barrier};
  vkCmdPipelineBarrier2(commands, &info);
}
