// Where the KHR extension is emulated, nothing below knows its pipeline stage. ALL_COMMANDS takes its place.
#pragma once

#include "vulkan/driver/driver.h"

namespace copyguard {

// Puts a translator into the device's table for each command that takes the stage, so that the hooks above still see
// what the application gave.
void translateStages(Driver& driver);
// Before the device is destroyed, whether or not its stages were translated.
void stopTranslatingStages(VkDevice device);
// The same translators, for the commands that have no hook.
PFN_vkVoidFunction stageTranslator(std::string_view name);

}  // namespace copyguard
