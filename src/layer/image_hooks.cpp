// Images, their memory, their views and swapchains.
#include "copies/reference/readable_images.h"
#include "layer/core_hooks.h"
#include "tracking/images.h"

namespace copyguard {
namespace {

VKAPI_ATTR VkResult VKAPI_CALL createImage(VkDevice device, const VkImageCreateInfo* asked,
                                           const VkAllocationCallbacks* allocator, VkImage* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  ReadableImageInfo ours(*asked);
  tracker.guarded([&] { ours.adapt(tracker.driver); });
  const VkResult result = tracker.driver.vk.CreateImage(device, &ours.info, allocator, handle);
  if (result == VK_SUCCESS) tracker.guarded([&] { noteImageCreated(tracker, asked, ours, *handle); });
  return result;
}

// Has to answer for the image that createImage would make.
template <auto Next, typename = decltype(Next)>
struct ImageQuery;

template <auto Next, typename Query, typename... Answer>
struct ImageQuery<Next, void (VKAPI_PTR* VkuDeviceDispatchTable::*)(VkDevice, const Query*, Answer...)> {
  static VKAPI_ATTR void VKAPI_CALL call(VkDevice device, const Query* asked, Answer... answer) {
    Tracker& tracker = *deviceOf(device).tracker;
    ReadableImageInfo ours(*asked->pCreateInfo);
    tracker.guarded([&] { ours.adapt(tracker.driver); });
    Query query = *asked;
    query.pCreateInfo = &ours.info;
    (tracker.driver.vk.*Next)(device, &query, answer...);
  }
};

template <auto Next>
constexpr auto& kImageQuery = ImageQuery<Next>::call;

void onBind(Tracker& tracker, VkImage image, VkDeviceMemory memory, VkDeviceSize offset) {
  noteImageBound(tracker, {.image = image, .memory = memory, .memoryOffset = offset});
}

VKAPI_ATTR VkResult VKAPI_CALL createView(VkDevice device, const VkImageViewCreateInfo* asked,
                                          const VkAllocationCallbacks* allocator, VkImageView* handle) {
  Tracker& tracker = *deviceOf(device).tracker;
  const auto image = tracker.images.find(asked->image);
  ViewUsage usage{};
  const VkImageViewCreateInfo info = image ? withAskedUsage(*asked, *image, tracker.driver.traits, usage) : *asked;
  const VkResult result = tracker.driver.vk.CreateImageView(device, &info, allocator, handle);
  if (result != VK_SUCCESS || !image || !image->tracksLayout()) return result;
  tracker.guarded([&] { tracker.views.insert(*handle, std::make_shared<ImageView>(viewOf(image, info))); });
  return result;
}

void onCreateSwapchain(Tracker& tracker, const VkSwapchainCreateInfoKHR* info, const VkAllocationCallbacks* allocator,
                       VkSwapchainKHR* handle) {
  noteSwapchainsCreated(tracker, 1, info, allocator, handle);
}

}  // namespace

std::span<const Hook> imageHooks() {
  static const std::array hooks{Hook("vkCreateImage", createImage),
                                COPYGUARD_REPLACE(GetDeviceImageMemoryRequirements, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageMemoryRequirementsKHR, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageSparseMemoryRequirements, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageSparseMemoryRequirementsKHR, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageSubresourceLayout, kImageQuery),
                                COPYGUARD_REPLACE(GetDeviceImageSubresourceLayoutKHR, kImageQuery),

                                COPYGUARD_OBSERVE(before, DestroyImage, forgetImage),
                                COPYGUARD_OBSERVE(after, BindImageMemory, onBind),
                                COPYGUARD_OBSERVE_WITH_KHR(onEachBind, BindImageMemory2, noteImageBound),
                                Hook("vkCreateImageView", createView),
                                COPYGUARD_OBSERVE(before, DestroyImageView, forget<&Tracker::views, VkImageView>),
                                COPYGUARD_OBSERVE(after, CreateSwapchainKHR, onCreateSwapchain),
                                COPYGUARD_OBSERVE(after, CreateSharedSwapchainsKHR, noteSwapchainsCreated),
                                COPYGUARD_OBSERVE(after, GetSwapchainImagesKHR, noteSwapchainImages),
                                COPYGUARD_OBSERVE(before, DestroySwapchainKHR, forgetSwapchain)};
  return hooks;
}

}  // namespace copyguard
