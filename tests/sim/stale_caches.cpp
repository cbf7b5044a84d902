// A driver that forgets some caches. An indirect copy or a dispatch is held back until the next barrier. If that is a
// barrier for the forgotten caches alone, it is held for longer, so what follows still reads the old bytes.
// SIMULATED_STALE_ACCESS has the VkAccessFlags2 that read through those caches; by default, every kind of read.
#include <string>
#include <utility>

#include "sim/sim.h"

namespace sim {
namespace {

bool isForgotten(VkAccessFlags2 reads) {
  const char* given = std::getenv("SIMULATED_STALE_ACCESS");
  const VkAccessFlags2 forgotten =
      given ? std::stoull(given) : ~(VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_TRANSFER_WRITE_BIT);
  return reads != 0 && (reads & ~forgotten) == 0;
}

struct HeldWrite {
  std::function<void()> record;
  bool needsBindings = false;
  bool isPastBarrier = false;
};

// The selftest records one command buffer at a time.
HeldWrite& heldWrite() {
  static HeldWrite held;
  return held;
}

void releaseWrite() {
  if (const HeldWrite held = std::exchange(heldWrite(), {}); held.record) held.record();
}

void holdWrite(HeldWrite write) {
  if (heldWrite().isPastBarrier) return write.record();
  releaseWrite();
  heldWrite() = std::move(write);
}

// What the simulated device does with any other driver.
template <typename Function>
Function usual(VkCommandBuffer commands, const char* name) {
  for (const auto hooks : {commandHooks, copyHooks}) {
    if (const auto hook = copyguard::findHook(hooks(), name)) return reinterpret_cast<Function>(hook);
  }
  const Device& device = deviceOf(commands);
  return reinterpret_cast<Function>(device.vk.GetDeviceProcAddr(device.handle, name));
}

VKAPI_ATTR void VKAPI_CALL holdDispatch(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z) {
  holdWrite({[=] { usual<PFN_vkCmdDispatch>(commands, "vkCmdDispatch")(commands, x, y, z); }, true});
}

VKAPI_ATTR void VKAPI_CALL holdMemoryCopy(VkCommandBuffer commands, const VkCopyMemoryIndirectInfoKHR* info) {
  holdWrite({[commands, kept = *info] {
    usual<PFN_vkCmdCopyMemoryIndirectKHR>(commands, "vkCmdCopyMemoryIndirectKHR")(commands, &kept);
  }});
}

VKAPI_ATTR void VKAPI_CALL holdImageCopy(VkCommandBuffer commands, const VkCopyMemoryToImageIndirectInfoKHR* info) {
  const std::vector subresources(info->pImageSubresources, info->pImageSubresources + info->copyCount);
  holdWrite({[commands, kept = *info, subresources]() mutable {
    kept.pImageSubresources = subresources.data();
    usual<PFN_vkCmdCopyMemoryToImageIndirectKHR>(commands, "vkCmdCopyMemoryToImageIndirectKHR")(commands, &kept);
  }});
}

VKAPI_ATTR void VKAPI_CALL holdMemoryCopyNv(VkCommandBuffer commands, VkDeviceAddress address, uint32_t count,
                                            uint32_t stride) {
  holdWrite({[=] {
    usual<PFN_vkCmdCopyMemoryIndirectNV>(commands, "vkCmdCopyMemoryIndirectNV")(commands, address, count, stride);
  }});
}

VKAPI_ATTR void VKAPI_CALL holdImageCopyNv(VkCommandBuffer commands, VkDeviceAddress address, uint32_t count,
                                           uint32_t stride, VkImage image, VkImageLayout layout,
                                           const VkImageSubresourceLayers* given) {
  holdWrite({[=, subresources = std::vector(given, given + count)] {
    usual<PFN_vkCmdCopyMemoryToImageIndirectNV>(commands, "vkCmdCopyMemoryToImageIndirectNV")(
        commands, address, count, stride, image, layout, subresources.data());
  }});
}

VKAPI_ATTR void VKAPI_CALL forgetfulBarrier(VkCommandBuffer commands, const VkDependencyInfo* info) {
  VkAccessFlags2 reads = 0;
  const auto add = [&](const auto* barriers, uint32_t count) {
    for (const auto& barrier : std::span(barriers, count)) reads |= barrier.dstAccessMask;
  };
  add(info->pMemoryBarriers, info->memoryBarrierCount);
  add(info->pBufferMemoryBarriers, info->bufferMemoryBarrierCount);
  add(info->pImageMemoryBarriers, info->imageMemoryBarrierCount);
  if (heldWrite().record && isForgotten(reads)) {
    heldWrite().isPastBarrier = true;
  } else {
    releaseWrite();
  }
  deviceOf(commands).vk.CmdPipelineBarrier2(commands, info);
}

// What is still past its barrier here was meant for the host, which never gets it.
VKAPI_ATTR VkResult VKAPI_CALL endWithHeldWrite(VkCommandBuffer commands) {
  if (heldWrite().isPastBarrier) heldWrite() = {};
  releaseWrite();
  return deviceOf(commands).vk.EndCommandBuffer(commands);
}

enum class Releases : uint8_t { AnyWrite, OnlyDispatch };

template <typename Function>
struct Releasing;

template <typename... Args>
struct Releasing<void(VKAPI_PTR*)(VkCommandBuffer, Args...)> {
  static inline const char* name = nullptr;

  template <Releases What>
  static VKAPI_ATTR void VKAPI_CALL call(VkCommandBuffer commands, Args... args) {
    if (What == Releases::AnyWrite || heldWrite().needsBindings) releaseWrite();
    usual<void(VKAPI_PTR*)(VkCommandBuffer, Args...)>(commands, name)(commands, args...);
  }
};

template <typename Function, Releases What>
Hook releasing(const char* name) {
  Releasing<Function>::name = name;
  return {name, Releasing<Function>::template call<What>};
}

}  // namespace

std::span<const Hook> staleCacheHooks() {
  static const std::array hooks{
      Hook("vkCmdDispatch", holdDispatch),
      Hook("vkCmdCopyMemoryIndirectKHR", holdMemoryCopy),
      Hook("vkCmdCopyMemoryToImageIndirectKHR", holdImageCopy),
      Hook("vkCmdCopyMemoryIndirectNV", holdMemoryCopyNv),
      Hook("vkCmdCopyMemoryToImageIndirectNV", holdImageCopyNv),
      Hook("vkCmdPipelineBarrier2", forgetfulBarrier),
      Hook("vkEndCommandBuffer", endWithHeldWrite),
      releasing<PFN_vkCmdPipelineBarrier, Releases::AnyWrite>("vkCmdPipelineBarrier"),
      releasing<PFN_vkCmdBindPipeline, Releases::OnlyDispatch>("vkCmdBindPipeline"),
      releasing<PFN_vkCmdBindDescriptorSets, Releases::OnlyDispatch>("vkCmdBindDescriptorSets"),
      releasing<PFN_vkCmdPushConstants, Releases::OnlyDispatch>("vkCmdPushConstants")};
  return control().knobs.driver == Driver::LeavesCachesStale ? hooks : std::span<const Hook>();
}

}  // namespace sim
