// A device that the command itself uses. It destroys what is made on it, newest first. Everything here throws Failure.
#pragma once

#include <vulkan/utility/vk_dispatch_table.h>
#include <vulkan/utility/vk_struct_helper.hpp>

#include <functional>
#include <string>
#include <vector>

#include "cli/common/failure.h"

namespace copyguard {

struct LostDevice : Failure {
  using Failure::Failure;
};

void succeed(VkResult result, const char* what);

class OwnDevice {
 public:
  struct Buffer {
    VkBuffer handle = VK_NULL_HANDLE;
    VkMemoryRequirements needs{};
    std::byte* mapped = nullptr;
  };

  template <typename Handle, typename Info>
  Handle make(VkResult(VKAPI_PTR* create)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
              void(VKAPI_PTR* destroy)(VkDevice, Handle, const VkAllocationCallbacks*), std::type_identity_t<Info> info,
              const char* what) {
    Handle made = VK_NULL_HANDLE;
    info.sType = vku::GetSType<Info>();
    succeed(create(handle, &info, nullptr, &made), what);
    own(made, destroy);
    return made;
  }

  template <typename Handle>
  void own(Handle made, void(VKAPI_PTR* destroy)(VkDevice, Handle, const VkAllocationCallbacks*)) {
    objects_.destroyers.emplace_back([device = handle, made, destroy] { destroy(device, made, nullptr); });
  }

  Buffer unboundBuffer(uint64_t size, VkBufferUsageFlags usage, VkBufferCreateFlags flags = 0);
  // With memory of its own, which is mapped if it is for the host.
  Buffer boundBuffer(uint64_t size, VkBufferUsageFlags usage, bool forHost);
  VkDeviceMemory allocate(uint64_t size, uint32_t types, bool forHost = false);
  VkDeviceAddress addressOf(VkBuffer buffer) const;
  void rename(VkObjectType type, const void* object, const std::string& name) const;

  // Calls `attempt` until it says that it has succeeded, and destroys what the failed ones have made.
  void retry(const std::function<bool()>& attempt, const char* what);

  // After a full barrier; waits for the result.
  void execute(const std::function<void(VkCommandBuffer)>& record);
  void barrier(VkCommandBuffer commands) const;

  VkuInstanceDispatchTable instanceVk{};
  VkuDeviceDispatchTable vk{};
  VkPhysicalDevice physicalDevice = VK_NULL_HANDLE;
  VkDevice handle = VK_NULL_HANDLE;

 protected:
  // Creates the instance. A subclass chooses the rest, and calls open().
  explicit OwnDevice(const char* applicationName);
  void open(const VkDeviceCreateInfo& info);

  VkInstance instance_ = VK_NULL_HANDLE;
  uint32_t family_ = 0;
  uint64_t largestAllocation_ = 0;

 private:
  struct Objects {
    ~Objects() { keepFirst(0); }
    void keepFirst(size_t count) {
      for (; destroyers.size() > count; destroyers.pop_back()) destroyers.back()();
    }

    std::vector<std::function<void()>> destroyers;
  };

  Objects objects_;
};

}  // namespace copyguard
