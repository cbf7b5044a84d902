// A small Vulkan application, shared by the tests, the demo and the benchmark. It goes through the real loader, and
// destroys whatever is still alive, newest first, when it dies. Every failure throws.
#pragma once

#include <copyguard/annotations.h>
#include <vulkan/utility/vk_dispatch_table.h>
#include <vulkan/utility/vk_struct_helper.hpp>

#include <algorithm>
#include <cstring>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/settings/names.h"

namespace app {

void check(VkResult result);

struct Options {
  std::vector<const char*> layers{copyguard::kLayerName};
  std::map<std::string, std::string> settings;
  std::vector<VkLayerSettingEXT> typedSettings;
  std::vector<const char*> khronosFlags;  // settings of the Khronos layer to turn on
  uint32_t api = VK_API_VERSION_1_4;      // 0 for no VkApplicationInfo
  bool listens = true;
  bool khr = true;
  bool nv = false;
  bool everyFeature = true;  // else only the copies and buffer addresses
  std::vector<const char*> instanceExtensions;
  std::vector<const char*> extensions;
  std::function<void(VkDeviceCreateInfo&)> editDevice;
  std::function<void(VkPhysicalDevice)> deviceChosen;
  std::function<void()> deviceCreated;
  bool needsKhr = false;  // else `nv` is turned on where the driver has only those commands: see driver.h
};

inline bool hasLayer(const Options& options, std::string_view name) {
  return std::ranges::count(options.layers, name) != 0;
}

struct Heard {
  std::string id;
  int32_t number;
  bool isError;
  std::string text;
  std::vector<std::string> objectNames;
  std::vector<std::string> labels;
  std::vector<std::string> queueLabels;
};

inline constexpr VkBufferUsageFlags kCopyUsage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;

struct Memory {
  VkDeviceMemory handle = VK_NULL_HANDLE;
  uint8_t* data = nullptr;  // null if the host cannot map it
  uint64_t size = 0;
};

struct Buffer {
  std::vector<uint8_t> bytes(uint64_t offset, uint64_t count) const { return {data + offset, data + offset + count}; }
  std::vector<uint8_t> bytes() const { return bytes(0, size); }
  uint32_t word(size_t index) const { return reinterpret_cast<const uint32_t*>(data)[index]; }

  VkBuffer handle = VK_NULL_HANDLE;
  VkDeviceAddress address = 0;
  uint64_t size = 0;
  uint8_t* data = nullptr;
  Memory memory;
};

struct Point {
  VkSemaphore semaphore;
  uint64_t value = 0;
  VkPipelineStageFlags2 stage = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
};

struct Submission {
  std::vector<VkCommandBuffer> commands;
  std::vector<Point> waits;
  std::vector<Point> signals;
  VkFence fence = VK_NULL_HANDLE;
  VkQueue queue = VK_NULL_HANDLE;  // the first one if null
  bool second = false;             // vkQueueSubmit2
  bool deviceGroup = false;        // with VkDeviceGroupSubmitInfo; for a submission with no semaphores
};

struct VertexInput {
  std::vector<VkVertexInputBindingDescription> bindings;
  std::vector<VkVertexInputAttributeDescription> attributes;
  std::vector<VkDynamicState> dynamicStates;
  const void* chain = nullptr;
};

struct Stage {
  VkShaderStageFlagBits stage;
  std::span<const uint32_t> code;
  const void* chain = nullptr;
};

// A graphics pipeline with no vertex input, for a square target.
struct Drawing {
  std::vector<Stage> stages;
  VkPipelineLayout layout = VK_NULL_HANDLE;
  uint32_t size = 1;
  VkFormat color = VK_FORMAT_UNDEFINED;
  VkFormat depth = VK_FORMAT_UNDEFINED;  // which is tested for less, and written
  uint32_t viewMask = 0;
  VkRenderPass pass = VK_NULL_HANDLE;
  VkPipelineCreateFlags flags = 0;
  const void* chain = nullptr;
  std::function<void(VkGraphicsPipelineCreateInfo&)> edit{};
};

using MemoryCopy = VkCopyMemoryIndirectCommandKHR;
using ImageCopy = VkCopyMemoryToImageIndirectCommandKHR;
using RecordRange = VkStridedDeviceAddressRangeKHR;

inline constexpr VkImageSubresourceLayers kColor{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
inline constexpr VkImageSubresourceRange kAllColor{VK_IMAGE_ASPECT_COLOR_BIT, 0, VK_REMAINING_MIP_LEVELS, 0,
                                                   VK_REMAINING_ARRAY_LAYERS};

inline VkImageMemoryBarrier imageBarrier(VkImage image, VkImageLayout from, VkImageLayout to,
                                         VkImageSubresourceRange range = kAllColor) {
  return {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
          nullptr,
          VK_ACCESS_MEMORY_WRITE_BIT,
          VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
          from,
          to,
          VK_QUEUE_FAMILY_IGNORED,
          VK_QUEUE_FAMILY_IGNORED,
          image,
          range};
}

class App {
 public:
  explicit App(Options chosen = {});
  ~App();
  App(const App&) = delete;
  App& operator=(const App&) = delete;

  // Destroys the device, without waiting for it if `wait` is false. Messages can still be read.
  void closeDevice(bool wait = true);
  CopyguardDevice annotations() const { return copyguardOpen(device, vk.GetDeviceProcAddr); }
  bool offers(std::string_view extension) const;
  // What the messenger has heard since the last call.
  std::vector<Heard> takeMessages();

  // Calls a vkCreate* function, and sees to the matching vkDestroy*.
  template <typename Handle, typename Info>
  Handle make(VkResult (*create)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
              void (*destroyer)(VkDevice, Handle, const VkAllocationCallbacks*), std::type_identity_t<Info> info) {
    Handle handle = VK_NULL_HANDLE;
    info.sType = vku::GetSType<Info>();
    check(create(device, &info, nullptr, &handle));
    return own(handle, destroyer);
  }

  template <typename Handle>
  Handle own(Handle handle, void (*destroyer)(VkDevice, Handle, const VkAllocationCallbacks*)) {
    adopt(handle, [this, handle, destroyer] { destroyer(device, handle, nullptr); });
    return handle;
  }

  void destroy(const void* handle);
  void name(VkObjectType type, const void* handle, const char* text) const;

  // Mapped and zeroed.
  Memory memory(uint64_t size, const void* chain = nullptr, uint32_t types = UINT32_MAX);
  // Mapped if it can be.
  Memory unwrittenMemory(uint64_t size, uint32_t type, VkMemoryAllocateFlags flags = 0, const void* chain = nullptr);
  // What an image can be bound to. It is mapped and zeroed only if the device's own memory can be mapped.
  Memory deviceMemory(uint64_t size, const void* chain = nullptr, uint32_t types = UINT32_MAX);
  Buffer bufferIn(const Memory& memory, uint64_t offset, uint64_t size, VkBufferUsageFlags usage = kCopyUsage,
                  const void* chain = nullptr);
  // With zeroed memory of its own, as small as the driver allows.
  Buffer buffer(uint64_t size, VkBufferUsageFlags usage = kCopyUsage, const char* text = nullptr);
  // The same in the device's memory, so `data` may be null.
  Buffer localBuffer(uint64_t size, VkBufferUsageFlags usage = kCopyUsage);
  // Filled with bytes that are never 0 and do not repeat at any power of two.
  Buffer source(uint64_t size, const char* text = nullptr);
  Buffer sparseBuffer(uint64_t size);
  VkDeviceAddress addressOf(VkBuffer buffer) const;

  // Leaves the records' buffer in `lastRecords`, so it is for one thread at a time.
  template <typename Record>
  RecordRange store(const std::vector<Record>& records, uint64_t stride = sizeof(Record), uint64_t offset = 0) {
    const uint64_t size = std::max<uint64_t>(records.size(), 1) * stride;
    lastRecords = buffer(offset + size, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    for (size_t i = 0; i < records.size(); ++i) {
      std::memcpy(lastRecords.data + offset + i * stride, &records[i], sizeof(Record));
    }
    return {lastRecords.address + offset, size, stride};
  }

  // Zeros in `info` get the usual values: a 64x64 RGBA8 transfer target.
  VkImage unboundImage(VkImageCreateInfo info);
  VkImage image(VkImageCreateInfo info = {});
  VkShaderModule shaderModule(std::span<const uint32_t> code);
  VkPipeline pipeline(const VkComputePipelineCreateInfo& info, VkPipelineCache cache = VK_NULL_HANDLE);
  VkPipeline pipeline(std::span<const uint32_t> code, VkPipelineLayout layout, VkPipelineCreateFlags flags = 0,
                      const void* chain = nullptr, const void* stageChain = nullptr);
  VkPipeline pipeline(VkShaderModule module, VkPipelineLayout layout, VkPipelineCreateFlags flags = 0,
                      const void* chain = nullptr, const void* stageChain = nullptr);
  VkPipeline graphicsPipeline(const Drawing& drawing);
  // A vertex shader alone, for dynamic rendering with no attachments.
  VkPipeline vertexPipeline(std::span<const uint32_t> code, VkPipelineLayout layout, const VertexInput& input = {});
  // These two have a shader that does nothing.
  VkPipeline emptyPipeline();
  VkPipeline emptyVertexPipeline(const VertexInput& input = {});
  VkImageView view(VkImage of, VkFormat format, VkImageSubresourceRange range);
  VkSemaphore timeline(const void* chain = nullptr);
  VkFence fence() { return make(vk.CreateFence, vk.DestroyFence, {}); }

  VkCommandPool pool(uint32_t family = 0, VkCommandPoolCreateFlags flags = 0);
  VkCommandBuffer allocate(VkCommandPool from, VkCommandBufferLevel level = VK_COMMAND_BUFFER_LEVEL_PRIMARY) const;
  VkCommandBuffer begin(VkCommandBuffer commands, VkCommandBufferUsageFlags flags = 0,
                        VkCommandBufferInheritanceInfo inheritance = {}) const;
  VkCommandBuffer begin(uint32_t family = 0, VkCommandBufferUsageFlags flags = 0) {
    return begin(allocate(pool(family)), flags);
  }
  VkCommandBuffer beginSecondary(VkCommandBufferUsageFlags flags = 0, VkCommandBufferInheritanceInfo inheritance = {});
  VkCommandBuffer end(VkCommandBuffer commands) const;

  void barrier(VkCommandBuffer commands) const;
  void transition(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to,
                  VkImageSubresourceRange range = kAllColor) const;
  // These use the NV commands if the options name that extension.
  void copy(VkCommandBuffer commands, const RecordRange& records, uint32_t count,
            VkAddressCopyFlagsKHR flags = 0) const;
  void copy(VkCommandBuffer commands, const std::vector<MemoryCopy>& records, VkAddressCopyFlagsKHR flags = 0);
  void copyToImage(VkCommandBuffer commands, const RecordRange& records,
                   std::span<const VkImageSubresourceLayers> subresources, VkImage image,
                   VkImageLayout layout = VK_IMAGE_LAYOUT_GENERAL, VkAddressCopyFlagsKHR flags = 0) const;
  void copyToImage(VkCommandBuffer commands, const std::vector<ImageCopy>& records, VkImage image,
                   VkImageLayout layout = VK_IMAGE_LAYOUT_GENERAL, VkAddressCopyFlagsKHR flags = 0);

  VkQueue queue(uint32_t family = 0, uint32_t index = 0) const;
  void submit(const Submission& submission) const;
  // Ends, submits and waits.
  void run(VkCommandBuffer commands, uint32_t family = 0) const;
  void bindSparse(const Buffer& buffer, const std::vector<VkSparseMemoryBind>& binds,
                  const Submission& order = {}) const;
  void signal(VkSemaphore semaphore, uint64_t value) const;
  void wait(VkSemaphore semaphore, uint64_t value) const;
  void idle() const { check(vk.DeviceWaitIdle(device)); }

  const Options options;
  VkInstance instance = VK_NULL_HANDLE;
  VkPhysicalDevice physicalDevice = VK_NULL_HANDLE;
  VkDevice device = VK_NULL_HANDLE;
  VkuInstanceDispatchTable vki{};
  VkuDeviceDispatchTable vk{};
  Buffer lastRecords;
  VkBool32 reply = VK_FALSE;        // what the messenger returns
  std::function<void()> whenHeard;  // what it does first, once it has noted the message

 private:
  void createInstance();
  void createDevice();
  Memory allocateMemory(uint64_t size, const void* chain, uint32_t types,
                        std::initializer_list<VkMemoryPropertyFlags> bestFirst);
  VkBuffer unboundBuffer(uint64_t size, VkBufferUsageFlags usage, const void* chain);
  Buffer bind(VkBuffer handle, uint64_t size, const Memory& memory, uint64_t offset) const;
  void adopt(const void* handle, std::function<void()> destroyer);
  static VKAPI_ATTR VkBool32 VKAPI_CALL hear(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                             VkDebugUtilsMessageTypeFlagsEXT type,
                                             const VkDebugUtilsMessengerCallbackDataEXT* data, void* self);

  VkDebugUtilsMessengerEXT messenger_ = VK_NULL_HANDLE;
  std::mutex mutex_;
  std::vector<Heard> heard_;
  uint64_t nextSerial_ = 0;
  std::multimap<const void*, uint64_t> serials_;  // a driver may give two objects one handle
  std::map<uint64_t, std::function<void()>, std::greater<>> destroyers_;
};

}  // namespace app
