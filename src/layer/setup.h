// Fills in our state for an instance or a device that the driver has just created, and takes it down again.
#pragma once

#include "layer/device_request.h"
#include "tracking/tracker.h"

namespace copyguard {

void setUpInstance(Instance& instance, const VkInstanceCreateInfo& info, VkInstance handle,
                   PFN_vkGetInstanceProcAddr next);
void setUpDevice(Device& device, const DeviceRequest& request, VkDevice handle, PFN_vkGetDeviceProcAddr next);

// Delivers the last findings, frees our own objects and destroys the device.
void tearDownDevice(Device& device, const VkAllocationCallbacks* allocator);

}  // namespace copyguard
