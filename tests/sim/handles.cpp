// One counted handle for objects that were created alike, as the specification allows.
#include <algorithm>

#include "sim/sim.h"

namespace sim {
namespace {

using copyguard::handleValue;
using Key = std::vector<uint64_t>;
using Dispatch = VkuDeviceDispatchTable;

// These tell apart what the tests vary.
Key keyOf(const VkRenderPassCreateInfo& info) {
  const bool heedsLayouts = control().knobs.handles != Handles::SharedWhateverTheLayouts;
  return {info.sType, info.pAttachments->format,
          heedsLayouts ? info.pAttachments->finalLayout : VK_IMAGE_LAYOUT_UNDEFINED};
}
Key keyOf(const VkFramebufferCreateInfo& info) { return {info.sType, handleValue(*info.pAttachments), info.layers}; }
Key keyOf(const VkImageViewCreateInfo& info) { return {info.sType, handleValue(info.image)}; }
Key keyOf(const VkPipelineLayoutCreateInfo& info) {
  return {info.sType, info.setLayoutCount, info.pushConstantRangeCount != 0 ? info.pPushConstantRanges->size : 0};
}

template <auto Next, typename Info, typename Handle>
VKAPI_ATTR VkResult VKAPI_CALL create(VkDevice handle, const Info* info, const VkAllocationCallbacks* allocator,
                                      Handle* made) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  auto& [shared, count] = device.sharedHandles[keyOf(*info)];
  if (count++ == 0 && (device.vk.*Next)(handle, info, allocator, reinterpret_cast<Handle*>(&shared)) != VK_SUCCESS) {
    std::abort();
  }
  *made = reinterpret_cast<Handle>(shared);
  return VK_SUCCESS;
}

template <auto Next, typename Handle>
VKAPI_ATTR void VKAPI_CALL destroy(VkDevice handle, Handle object, const VkAllocationCallbacks* allocator) {
  Device& device = deviceOf(handle);
  const std::scoped_lock lock(device.mutex);
  const auto entry =
      std::ranges::find(device.sharedHandles, handleValue(object), [](const auto& each) { return each.second.first; });
  if (--entry->second.second != 0) return;
  device.sharedHandles.erase(entry);
  (device.vk.*Next)(handle, object, allocator);
}

}  // namespace

std::span<const Hook> handleHooks() {
  static const std::array hooks{
      Hook("vkCreateRenderPass", create<&Dispatch::CreateRenderPass, VkRenderPassCreateInfo, VkRenderPass>),
      Hook("vkDestroyRenderPass", destroy<&Dispatch::DestroyRenderPass, VkRenderPass>),
      Hook("vkCreateFramebuffer", create<&Dispatch::CreateFramebuffer, VkFramebufferCreateInfo, VkFramebuffer>),
      Hook("vkDestroyFramebuffer", destroy<&Dispatch::DestroyFramebuffer, VkFramebuffer>),
      Hook("vkCreateImageView", create<&Dispatch::CreateImageView, VkImageViewCreateInfo, VkImageView>),
      Hook("vkDestroyImageView", destroy<&Dispatch::DestroyImageView, VkImageView>),
      Hook("vkCreatePipelineLayout",
           create<&Dispatch::CreatePipelineLayout, VkPipelineLayoutCreateInfo, VkPipelineLayout>),
      Hook("vkDestroyPipelineLayout", destroy<&Dispatch::DestroyPipelineLayout, VkPipelineLayout>)};
  return control().knobs.handles == Handles::Unique ? std::span<const Hook>() : hooks;
}

}  // namespace sim
