// Which device an App gets, and how its options are fitted to a driver that is not lavapipe.
#pragma once

#include "app/app.h"

namespace app {

PFN_vkGetInstanceProcAddr loader();
// The first whose name contains COPYGUARD_TEST_DEVICE.
VkPhysicalDevice chooseDevice(VkInstance instance);
bool offers(VkInstance instance, VkPhysicalDevice device, std::string_view extension);

// On hardware, and with SIMULATED_DISCRETE=1, which puts the simulated device below every App.
bool fitsOptionsToDriver();
// Turns on the driver's NV commands if it has no others, and has Copyguard emulate what the driver lacks.
Options fittedToDriver(Options options);

}  // namespace app
