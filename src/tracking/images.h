// Follows the life of images and swapchains.
#pragma once

#include "copies/reference/readable_images.h"
#include "tracking/tracker.h"

namespace copyguard {

void noteImageCreated(Tracker& tracker, const VkImageCreateInfo* create, const ReadableImageInfo& ours, VkImage handle);
void noteImageBound(Tracker& tracker, const VkBindImageMemoryInfo& info);
void forgetImage(Tracker& tracker, VkImage handle, const VkAllocationCallbacks*);
void noteSwapchainsCreated(Tracker& tracker, uint32_t count, const VkSwapchainCreateInfoKHR* infos,
                           const VkAllocationCallbacks*, VkSwapchainKHR* handles);
void noteSwapchainImages(Tracker& tracker, VkSwapchainKHR handle, const uint32_t* count, VkImage* images);
void forgetSwapchain(Tracker& tracker, VkSwapchainKHR handle, const VkAllocationCallbacks*);

}  // namespace copyguard
