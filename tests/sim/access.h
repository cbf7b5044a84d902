// How a test program reaches the simulated device's knobs.
#pragma once

#include <vulkan/vk_layer.h>

#include <cstdio>
#include <cstdlib>

#include "app/hardware.h"
#include "app/test_system.h"
#include "sim/control.h"

namespace sim {

inline Control& knobsAndCounters() {
  // A knob that turned nothing could let through what it was to hold back.
  app::requireSimulatedDevice("its knobs");
  static Control* const control = [] {
    // Where there is no simulated device, the knobs turn nothing.
    if (std::string_view(SIMULATED_DEVICE_LIBRARY).empty()) return new Control;
    void* library = test_system::loadLibrary(SIMULATED_DEVICE_LIBRARY);
    if (!library) {
      // The first caller may be a destructor, so this does not throw.
      std::fputs("cannot load " SIMULATED_DEVICE_LIBRARY "\n", stderr);
      std::abort();
    }
    VkNegotiateLayerInterface interface{.loaderLayerInterfaceVersion = 2};
    reinterpret_cast<PFN_vkNegotiateLoaderLayerInterfaceVersion>(
        test_system::symbolIn(library, "vkNegotiateLoaderLayerInterfaceVersion"))(&interface);
    return reinterpret_cast<Control* (*)()>(interface.pfnGetInstanceProcAddr(nullptr, kGetControl))();
  }();
  return *control;
}

}  // namespace sim
