// The answers to an application's queries about the two extensions, with the setting `emulate`. Each function takes the
// place of the Vulkan query with the same parameters. Thread-safe.
#pragma once

#include "features/emulation/emulated_extensions.h"

namespace copyguard {

VkResult enumerateEmulatedExtensions(EmulatedInstance& instance, VkPhysicalDevice device, const char* layer,
                                     uint32_t* count, VkExtensionProperties* properties);
void getEmulatedFeatures(EmulatedInstance& instance, VkPhysicalDevice device, VkPhysicalDeviceFeatures2* features);
void getEmulatedProperties(EmulatedInstance& instance, VkPhysicalDevice device,
                           VkPhysicalDeviceProperties2* properties);
void getEmulatedFormat(EmulatedInstance& instance, VkPhysicalDevice device, VkFormat format,
                       VkFormatProperties2* properties);

}  // namespace copyguard
