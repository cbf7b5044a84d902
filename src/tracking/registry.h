// Finds our state from a dispatchable handle. Thread-safe.
#pragma once

#include "base/chains/loader_chain.h"
#include "tracking/command_buffer.h"

namespace copyguard {

// Never destroyed, because the application may still call Vulkan while static objects die.
struct Registry {
  HandleMap<Instance, 0> instances;
  HandleMap<Device, 0> devices;
  HandleMap<CommandBuffer, 6> commandBuffers;
};
Registry& registry();

CommandBuffer* findCommandBuffer(VkCommandBuffer handle);
std::shared_ptr<CommandBuffer> forgetCommandBuffer(VkCommandBuffer handle);
inline std::atomic<uint64_t> commandBuffersForgotten = 0;

// Null if it is not tracked. Most commands go to the same command buffer as their thread's last, which spares them a
// lock.
inline CommandBuffer* commandsOf(VkCommandBuffer handle) {
  thread_local struct {
    VkCommandBuffer handle;
    CommandBuffer* commands;
    uint64_t forgotten;
  } last{};
  const uint64_t forgotten = commandBuffersForgotten;
  if (last.handle != handle || last.forgotten != forgotten || !last.commands) [[unlikely]] {
    last = {handle, findCommandBuffer(handle), forgotten};
  }
  return last.commands;
}

// The application keeps a handle alive while it uses it, so these references are safe for the length of a call.
inline Instance& instanceOf(const void* handle) { return *registry().instances.find(dispatchKey(handle)); }
inline Device& deviceOf(const void* handle) { return *registry().devices.find(dispatchKey(handle)); }

// `commands` is the handle's state, or null if it is not tracked.
inline const Driver& driverOf(VkCommandBuffer handle, const CommandBuffer* commands) {
  return commands ? commands->driver : deviceOf(handle).driver;
}

}  // namespace copyguard
