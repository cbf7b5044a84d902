// How a test program reaches the simulated device's knobs.
#pragma once

#include <dlfcn.h>
#include <vulkan/vk_layer.h>

#include <stdexcept>

#include "sim/control.h"

namespace sim {

inline Control& knobsAndCounters() {
  static Control* const control = [] {
    void* library = dlopen(SIMULATED_DEVICE_LIBRARY, RTLD_NOW);
    if (!library) throw std::runtime_error("cannot load " SIMULATED_DEVICE_LIBRARY);
    VkNegotiateLayerInterface interface{.loaderLayerInterfaceVersion = 2};
    reinterpret_cast<PFN_vkNegotiateLoaderLayerInterfaceVersion>(
        dlsym(library, "vkNegotiateLoaderLayerInterfaceVersion"))(&interface);
    return reinterpret_cast<Control* (*)()>(interface.pfnGetInstanceProcAddr(nullptr, kGetControl))();
  }();
  return *control;
}

}  // namespace sim
