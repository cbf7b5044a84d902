// The simulated device's own state.
#pragma once

#include <vulkan/utility/vk_dispatch_table.h>
#include <vulkan/utility/vk_struct_helper.hpp>

#include <algorithm>
#include <deque>
#include <functional>
#include <map>
#include <set>
#include <vector>

#include "base/chains/loader_chain.h"
#include "sim/control.h"
#include "vulkan/objects/object.h"

namespace sim {

using copyguard::dispatchKey;
using copyguard::Hook;

struct Operation {
  std::vector<std::pair<VkSemaphore, uint64_t>> waits, signals;  // the value of a binary semaphore is 0
  std::function<VkResult(VkQueue)> send;
};

struct Queue {
  void* loaderData = nullptr;  // first, which makes this a dispatchable object
  std::deque<Operation> held;
};

struct Allocation {
  int64_t size = 0;
  uint32_t type = 0;
};

struct Device {
  VkDevice handle = VK_NULL_HANDLE;
  VkuDeviceDispatchTable vk{};
  bool nv = false;
  bool extAddresses = false;
  bool isDiscrete = false;
  bool reportsExtFaults = false;  // the extension and its feature are enabled
  bool reportsKhrFaults = false;

  std::mutex mutex;
  VkQueue realQueue = VK_NULL_HANDLE;
  std::map<std::pair<uint32_t, uint32_t>, Queue> queues;
  std::map<VkSemaphore, uint64_t> signalled;  // a timeline's value, or a binary semaphore's unconsumed signals
  std::set<VkSemaphore> imported;             // their value is the one in `signalled`, not lavapipe's
  std::set<VkBuffer> transferSources;
  std::map<VkDeviceMemory, Allocation> allocations;
  std::map<VkImage, bool> hasOptimalTiling;
  size_t khrFaultsTaken = 0;
  std::map<VkImage, uint64_t> modifiers;
  std::map<VkImage, bool> widened;
  std::map<std::vector<uint64_t>, std::pair<uint64_t, int>> sharedHandles;  // by what was asked for; with a count
  std::deque<std::vector<VkCopyMemoryIndirectCommandKHR>> privateRecords;
};

Control& control();
void trace(char letter);
Device& deviceOf(const void* handle);
const VkuInstanceDispatchTable& instanceOf(const void* handle);

// Answers a query that is made once for the count and once for the elements.
template <typename T>
VkResult enumerate(const auto& all, uint32_t* count, T* out) {
  *count = static_cast<uint32_t>(std::min<size_t>(out ? *count : UINT32_MAX, all.size()));
  if (out) std::copy_n(all.begin(), *count, out);
  return *count < all.size() ? VK_INCOMPLETE : VK_SUCCESS;
}

// The format that lavapipe gets for one with 3D blocks or odd texels, which it lacks.
VkFormat standInFor(VkFormat format);
// None unless the format has odd texels.
VkFormat componentOf(VkFormat format);
bool isWidened(VkCommandBuffer commands, VkImage image);

// Where the buffers of discrete devices lie.
void noteBufferCreated(VkBuffer buffer, uint64_t size);
void noteBufferAddress(VkBuffer buffer, VkDeviceAddress address);
void noteBufferDestroyed(VkBuffer buffer);
std::vector<std::span<const uint8_t>> mappedMemory();
std::optional<MemoryKind> memoryKindOf(VkBuffer buffer);
std::optional<MemoryKind> memoryKindAt(VkDeviceAddress address);

std::span<const Hook> physicalDeviceHooks();
std::span<const Hook> memoryHooks();
std::span<const Hook> deviceFaultHooks();
std::span<const Hook> resourceHooks();
std::span<const Hook> handleHooks();
std::span<const Hook> commandHooks();
std::span<const Hook> copyHooks();
std::span<const Hook> oddTexelHooks();
std::span<const Hook> profilingHooks();
std::span<const Hook> queueHooks();
std::span<const Hook> staleCacheHooks();

}  // namespace sim
