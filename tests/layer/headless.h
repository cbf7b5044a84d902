// A swapchain of 16x16 transfer targets that needs no display.
#pragma once

#include "layer/harness.h"

namespace test {

class HeadlessSwapchain {
 public:
  static app::Options options() {
    return {.instanceExtensions = {VK_KHR_SURFACE_EXTENSION_NAME, VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME},
            .extensions = {VK_KHR_SWAPCHAIN_EXTENSION_NAME}};
  }

  explicit HeadlessSwapchain(Gpu& gpu) : gpu_(gpu) {
    const VkHeadlessSurfaceCreateInfoEXT headless = vku::InitStructHelper();
    app::check(gpu.vki.CreateHeadlessSurfaceEXT(gpu.instance, &headless, nullptr, &surface_));
    VkBool32 presents = VK_FALSE;
    app::check(gpu.vki.GetPhysicalDeviceSurfaceSupportKHR(gpu.physicalDevice, 0, surface_, &presents));
    app::requireOfHardware(presents, "presentation to a headless surface");
    handle = gpu.make(gpu.vk.CreateSwapchainKHR, gpu.vk.DestroySwapchainKHR,
                      {.surface = surface_,
                       .minImageCount = 4,
                       .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
                       .imageExtent = {16, 16},
                       .imageArrayLayers = 1,
                       .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                       .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                       .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                       .presentMode = VK_PRESENT_MODE_FIFO_KHR});
  }

  ~HeadlessSwapchain() {
    gpu_.vk.DeviceWaitIdle(gpu_.device);
    gpu_.destroy(handle);
    gpu_.vki.DestroySurfaceKHR(gpu_.instance, surface_, nullptr);
  }

  HeadlessSwapchain(const HeadlessSwapchain&) = delete;
  HeadlessSwapchain& operator=(const HeadlessSwapchain&) = delete;

  std::vector<VkImage> images() const {
    uint32_t count = 0;
    app::check(gpu_.vk.GetSwapchainImagesKHR(gpu_.device, handle, &count, nullptr));
    std::vector<VkImage> all(count);
    app::check(gpu_.vk.GetSwapchainImagesKHR(gpu_.device, handle, &count, all.data()));
    return all;
  }

  VkSwapchainKHR handle = VK_NULL_HANDLE;

 private:
  Gpu& gpu_;
  VkSurfaceKHR surface_ = VK_NULL_HANDLE;
};

}  // namespace test
