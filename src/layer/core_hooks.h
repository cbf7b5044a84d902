// The core's hooks, by subject. The features have theirs in their own folders.
#pragma once

#include "tracking/hooks.h"

namespace copyguard {

using HookOwner = Tracker;

std::span<const Hook> copyHooks();
std::span<const Hook> bufferHooks();
std::span<const Hook> imageHooks();
std::span<const Hook> layoutHooks();
std::span<const Hook> commandBufferHooks();
std::span<const Hook> secondaryHooks();
std::span<const Hook> computeStateHooks();
std::span<const Hook> queryHooks();
std::span<const Hook> syncObjectHooks();
std::span<const Hook> submitHooks();
std::span<const Hook> waitHooks();
// Only for a device with descriptor heaps, which these commands unbind, or on which we make the copies.
std::span<const Hook> descriptorHooks();
// The loader asks for these through the instance, so they also serve devices that are not tracked.
std::span<const Hook> debugNameHooks();
// Of the instance.
std::span<const Hook> listenerHooks();
std::span<const Hook> toolHooks();

// For a name that nobody has a hook for: whether it is a command that matters even so, and its hook, which may be null.
bool needsHook(std::string_view name, bool seesAllWrites);
PFN_vkVoidFunction hookForUnknown(Tracker& tracker, const char* name) noexcept;

}  // namespace copyguard
