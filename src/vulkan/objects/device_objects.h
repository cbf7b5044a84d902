// The application's objects on one device, by handle. The maps are thread-safe.
#pragma once

#include <mutex>
#include <unordered_set>
#include <vector>

#include "vulkan/objects/compute_state.h"
#include "vulkan/objects/render_pass.h"
#include "vulkan/objects/semaphore.h"
#include "vulkan/objects/vertex_input.h"

namespace copyguard {

struct CommandPool {
  uint32_t family;
  bool isProtected;
  std::unordered_set<VkCommandBuffer> commandBuffers;
};

struct QueryPool : HostSyncPoint {
  bool countsDispatches = false;
  uint32_t valuesPerQuery = 0;  // 0 if not known
};

struct Swapchain : HostSyncPoint {
  ImageInfo info;
  std::mutex mutex;
  std::vector<std::shared_ptr<Image>> images;
  bool aliased = false;  // the application has made images of its own for it

  const std::shared_ptr<Semaphore>& semaphoreOf(uint32_t image) {
    const std::scoped_lock lock(mutex);
    std::shared_ptr<Semaphore>& semaphore = presentations[image];
    if (!semaphore) (semaphore = std::make_shared<Semaphore>(VkSemaphore{}, false, 0))->standsForImage = true;
    return semaphore;
  }

  std::map<uint32_t, std::shared_ptr<Semaphore>> presentations;
  // Signalled with the id of each presentation that has one.
  const std::shared_ptr<Semaphore> presentIds = std::make_shared<Semaphore>(VkSemaphore{}, true, 0);
};

// The memory of an acceleration structure.
struct StructureStorage {
  VkBuffer buffer;  // null if `start` is an address
  uint64_t start;
  uint64_t size;
};

struct DeviceObjects {
  HandleMap<Memory> memories;
  HandleMap<Buffer> buffers;
  HandleMap<Image> images;
  CountedHandleMap<const ImageView> views;
  HandleMap<Swapchain> swapchains;
  CountedHandleMap<const RenderPass> renderPasses;
  CountedHandleMap<const Framebuffer> framebuffers;
  CountedHandleMap<PushRanges> pipelineLayouts;
  CountedHandleMap<const VertexInput> vertexInputs;  // by pipeline
  HandleMap<const StructureStorage> accelerationStructures;
  HandleMap<QueryPool> queryPools;
  HandleMap<HostSyncPoint> fences;
  HandleMap<HostSyncPoint> events;
  HandleMap<Semaphore> semaphores;
  HandleMap<CommandPool> commandPools;
};

}  // namespace copyguard
