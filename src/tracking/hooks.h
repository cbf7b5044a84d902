// The forms that most hooks have: call down, and tell an observer. A folder with hooks names their `HookOwner`.
// Observers run guarded, so nothing they throw crosses the Vulkan boundary or keeps the call from the driver.
#pragma once

#include <vulkan/utility/vk_struct_helper.hpp>

#include "copies/prepass/call_checkpoints.h"
#include "tracking/registry.h"

namespace copyguard {

// See copies/prepass/call_checkpoints.h.
inline void flagCallsAsDone(VkCommandBuffer handle, CommandBuffer* commands) noexcept {
  if (commands && commands->recording) flagCallsAsDone(commands->tracker.driver, handle, *commands->recording);
}

// For the commands with Win32 handles. Their structures need windows.h, but start as those for file descriptors do,
// with all that we read.
template <typename Function>
Function below(VkDevice device, const char* name) {
  return reinterpret_cast<Function>(deviceOf(device).driver.vk.GetDeviceProcAddr(device, name));
}

// Null for a command buffer that is not tracked.
inline CommandBuffer* stateOf(VkCommandBuffer handle) { return commandsOf(handle); }
inline const Device* stateOf(VkDevice handle) { return &deviceOf(handle); }

// What the hooks of `Owner` call: a feature, or Tracker for the core.
template <typename Owner>
const VkuDeviceDispatchTable& nextOf(const void* handle, const auto* state) {
  if constexpr (std::is_same_v<Owner, Tracker>) {
    return state ? state->driver.vk : deviceOf(handle).driver.vk;
  } else if constexpr (requires { state->recording; }) {
    return (state ? state->tracker : *deviceOf(handle).tracker).slots.template at<Owner>().next;
  } else {
    return state->tracker->slots.template at<Owner>().next;
  }
}

template <typename Owner, auto Next, auto Observe, typename = decltype(Next)>
struct Observed;

template <typename Owner, auto Next, auto Observe, typename Result, typename Handle, typename... Args>
struct Observed<Owner, Next, Observe, Result (VKAPI_PTR* VkuDeviceDispatchTable::*)(Handle, Args...)> {
  // The observer comes first. So a handle is forgotten before another thread can get it again, and a command's observer
  // may record commands of its own.
  static VKAPI_ATTR Result VKAPI_CALL before(Handle handle, Args... args) {
    auto* state = stateOf(handle);
    tell(state, args...);
    return (nextOf<Owner>(handle, state).*Next)(handle, args...);
  }

  // The observer is told only of a call that has succeeded.
  static VKAPI_ATTR Result VKAPI_CALL after(Handle handle, Args... args) {
    auto* state = stateOf(handle);
    if constexpr (std::is_void_v<Result>) {
      (nextOf<Owner>(handle, state).*Next)(handle, args...);
      tell(state, args...);
    } else {
      const Result result = (nextOf<Owner>(handle, state).*Next)(handle, args...);
      if (result >= VK_SUCCESS) tell(state, args...);
      return result;
    }
  }

  // For vkBind*Memory2, some of whose elements may succeed where the call fails.
  static VKAPI_ATTR Result VKAPI_CALL onEachBind(Handle handle, Args... args) {
    const Device* device = stateOf(handle);
    const Result result = (nextOf<Owner>(handle, device).*Next)(handle, args...);
    const auto [count, binds] = std::pair(args...);
    for (const auto& bind : std::span(binds, count)) {
      const auto* status = vku::FindStructInPNextChain<VkBindMemoryStatus>(bind.pNext);
      if (result == VK_SUCCESS || (status && *status->pResult == VK_SUCCESS)) tell(device, bind);
    }
    return result;
  }

  // A command that orders later ones after earlier ones.
  static VKAPI_ATTR void VKAPI_CALL barrier(Handle handle, Args... args) {
    CommandBuffer* commands = commandsOf(handle);
    if (commands && commands->recording) flagCallsIfFree(commands->driver, handle, *commands->recording);
    before(handle, args...);
  }

  // A command through which the host may learn that the copies before it have run, or after which we cannot record.
  static VKAPI_ATTR Result VKAPI_CALL afterCheckpoint(Handle handle, Args... args) {
    flagCallsAsDone(handle, commandsOf(handle));
    return after(handle, args...);
  }

 private:
  static void tell(const Device* device, const auto&... args) {
    if (device->tracker) device->tracker->guarded([&] { Observe(*device->tracker, args...); });
  }

  static void tell(CommandBuffer* commands, const auto&... args) {
    if (commands && commands->recording) commands->tracker.guarded([&] { Observe(*commands, args...); });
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

#define COPYGUARD_OBSERVE(when, name, ...) \
  Hook("vk" #name, &Observed<HookOwner, &VkuDeviceDispatchTable::name, __VA_ARGS__>::when)
#define COPYGUARD_OBSERVE_WITH_KHR(when, name, ...) \
  COPYGUARD_OBSERVE(when, name, __VA_ARGS__), COPYGUARD_OBSERVE(when, name##KHR, __VA_ARGS__)

// For a hook template that takes the entry point to call down to, so that an alias calls its own name.
// NOLINTNEXTLINE(bugprone-macro-parentheses): a template's name takes none
#define COPYGUARD_REPLACE(name, hook) Hook("vk" #name, &hook<&VkuDeviceDispatchTable::name>)
