// The hooks of a tracked device, by subject, and the shapes that most of them have: call down, and tell an observer.
// Observers run guarded, so nothing they throw crosses the Vulkan boundary or keeps the call from the driver.
#pragma once

#include <vulkan/utility/vk_struct_helper.hpp>

#include "copies/prepass/done_flags.h"
#include "features/races/host_marker.h"
#include "tracking/registry.h"
#include "tracking/shader_commands.h"

namespace copyguard {

std::span<const Hook> copyHooks();
std::span<const Hook> bufferHooks();
std::span<const Hook> imageHooks();
std::span<const Hook> layoutHooks();
std::span<const Hook> commandBufferHooks();
std::span<const Hook> secondaryHooks();
std::span<const Hook> computeStateHooks();
// Only for a device with descriptor heaps, which these commands unbind, and with emulation.
std::span<const Hook> descriptorHooks();
// Only with validate_sync.
std::span<const Hook> transferHooks();
std::span<const Hook> drawHooks();
std::span<const Hook> indirectDrawHooks();
std::span<const Hook> feedbackHooks();
std::span<const Hook> rayTracingHooks();
std::span<const Hook> decompressionHooks();
std::span<const Hook> unfollowedHooks();
// Only with validate_sync or check_shaders.
std::span<const Hook> dispatchHooks();
std::span<const Hook> pipelineHooks();
std::span<const Hook> shaderCommandHooks();
// Only with check_shaders.
std::span<const Hook> programHooks();
std::span<const Hook> descriptorSetHooks();
// Always.
std::span<const Hook> queryHooks();
std::span<const Hook> syncObjectHooks();
std::span<const Hook> submitHooks();
std::span<const Hook> waitHooks();
// The entry point of <copyguard/annotations.h>, which no driver has.
std::span<const Hook> annotationHooks();
// The loader asks for these through the instance, so they also serve devices that are not tracked.
std::span<const Hook> debugNameHooks();
// Of the instance.
std::span<const Hook> listenerHooks();
std::span<const Hook> toolHooks();
// Only with emulate.
std::span<const Hook> emulationHooks();

// For a name that none of those has: whether it is a command that matters even so, and its hook, which may be null.
bool needsHook(std::string_view name, bool findsRaces);
PFN_vkVoidFunction hookForUnknown(Tracker& tracker, const char* name) noexcept;

// See prepass/done_flags.h.
inline void flagCallsAsDone(VkCommandBuffer handle, CommandBuffer* commands) noexcept {
  if (commands && commands->recording) flagCallsAsDone(commands->tracker.driver, handle, *commands->recording);
}

// For the commands with Win32 handles. Their structures need windows.h, but start as those for file descriptors do,
// with all that we read.
template <typename Function>
Function below(VkDevice device, const char* name) {
  return reinterpret_cast<Function>(deviceOf(device).driver.vk.GetDeviceProcAddr(device, name));
}

template <auto Next, auto Observe, typename = decltype(Next)>
struct Observed;

template <auto Next, auto Observe, typename Result, typename Handle, typename... Args>
struct Observed<Next, Observe, Result (VKAPI_PTR* VkuDeviceDispatchTable::*)(Handle, Args...)> {
  // For destruction: the handle is forgotten before another thread can get it again.
  static VKAPI_ATTR Result VKAPI_CALL before(Handle handle, Args... args) {
    const Device& device = deviceOf(handle);
    if (device.tracker) device.tracker->guarded([&] { Observe(*device.tracker, args...); });
    return (device.driver.vk.*Next)(handle, args...);
  }

  static VKAPI_ATTR void VKAPI_CALL after(Handle handle, Args... args) {
    Tracker& tracker = *deviceOf(handle).tracker;
    (tracker.driver.vk.*Next)(handle, args...);
    tracker.guarded([&] { Observe(tracker, args...); });
  }

  static VKAPI_ATTR Result VKAPI_CALL onSuccess(Handle handle, Args... args) {
    const Device& device = deviceOf(handle);
    const Result result = (device.driver.vk.*Next)(handle, args...);
    if (result >= VK_SUCCESS && device.tracker) device.tracker->guarded([&] { Observe(*device.tracker, args...); });
    return result;
  }

  // For vkBind*Memory2, some of whose elements may succeed where the call fails.
  static VKAPI_ATTR Result VKAPI_CALL onEachBind(Handle handle, Args... args) {
    Tracker& tracker = *deviceOf(handle).tracker;
    const Result result = (tracker.driver.vk.*Next)(handle, args...);
    const auto [count, binds] = std::pair(args...);
    for (const auto& bind : std::span(binds, count)) {
      const auto* status = vku::FindStructInPNextChain<VkBindMemoryStatus>(bind.pNext);
      const bool succeeded = result == VK_SUCCESS || (status && *status->pResult == VK_SUCCESS);
      if (succeeded) tracker.guarded([&] { Observe(tracker, bind); });
    }
    return result;
  }

  static VKAPI_ATTR void VKAPI_CALL command(Handle handle, Args... args) {
    observe(commandsOf(handle), handle, args...);
  }

  // A command that orders later ones after earlier ones.
  static VKAPI_ATTR void VKAPI_CALL barrier(Handle handle, Args... args) {
    CommandBuffer* commands = commandsOf(handle);
    if (commands && commands->recording) {
      flagCallsIfFree(commands->driver, handle, *commands->recording);
      commands->tracker.guarded([&] {
        Observe(*commands, args...);
        markBarrierToHost(commands->logWriter(), commands->point(handle), commands->scope);
      });
    }
    (driverOf(handle, commands).vk.*Next)(handle, args...);
  }

  // A command through which the host may learn that the copies before it have run, or after which we cannot record.
  static VKAPI_ATTR Result VKAPI_CALL afterDoneFlag(Handle handle, Args... args) {
    CommandBuffer* commands = commandsOf(handle);
    flagCallsAsDone(handle, commands);
    return observe(commands, handle, args...);
  }

  // The observer comes first, and may record commands of its own or bind an instrumented shader.
  static VKAPI_ATTR void VKAPI_CALL dispatch(Handle handle, Args... args) {
    CommandBuffer* commands = commandsOf(handle);
    if (commands && commands->recording) commands->tracker.guarded([&] { Observe(*commands, handle, args...); });
    (driverOf(handle, commands).vk.*Next)(handle, args...);
    if (commands && commands->shaders) commands->shaders->endDispatch(commands->driver, handle, commands->compute);
  }

 private:
  static Result observe(CommandBuffer* commands, Handle handle, Args... args) {
    const auto tell = [&] {
      if (commands && commands->recording) commands->tracker.guarded([&] { Observe(*commands, args...); });
    };
    if constexpr (std::is_void_v<Result>) {
      (driverOf(handle, commands).vk.*Next)(handle, args...);
      tell();
    } else {
      const Result result = (driverOf(handle, commands).vk.*Next)(handle, args...);
      if (result == VK_SUCCESS) tell();
      return result;
    }
  }
};

// A command's name as a template argument, for an observer that serves several commands.
template <size_t Size>
struct CommandName {
  constexpr CommandName(const char (&name)[Size]) { std::ranges::copy(name, text); }

  char text[Size]{};
};

inline constexpr auto kNothingToNote = [](const auto&...) {};

// An observer for the vkDestroy* of an object that needs no more than forgetting.
template <auto Map, typename Handle>
void forget(Tracker& tracker, Handle handle, const VkAllocationCallbacks* /*allocator*/) {
  (tracker.*Map).take(handle);
}

}  // namespace copyguard

#define COPYGUARD_OBSERVE(when, name, ...) Hook("vk" #name, &Observed<&VkuDeviceDispatchTable::name, __VA_ARGS__>::when)
// For a hook template that takes the entry point to call down to, so that an alias calls its own name.
// NOLINTNEXTLINE(bugprone-macro-parentheses): a template's name takes none
#define COPYGUARD_REPLACE(name, hook) Hook("vk" #name, &hook<&VkuDeviceDispatchTable::name>)
