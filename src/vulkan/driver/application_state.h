// Sets the application's compute state aside for the pre-pass, and puts it back.
#pragma once

#include "vulkan/driver/driver.h"
#include "vulkan/objects/command_scope.h"
#include "vulkan/objects/compute_state.h"

namespace copyguard {

// Why the pre-pass cannot be dispatched here, or null. The text lives as long as the device.
const char* dispatchObstacle(const DeviceTraits& traits, const CommandScope& scope, const ComputeState& state);
// Like dispatchObstacle, but only where a dispatch would be valid, and may disturb the application's state or be
// discarded.
const char* stateObstacle(const DeviceTraits& traits, const ComputeState& state);
// Why no transfer of ours can be recorded here, or null. The text is worded for a shader.
inline const char* transferObstacle(const CommandScope& scope, const ComputeState& state) {
  if (scope.isProtected) return "it runs in a protected command buffer";
  if (scope.inRenderPass || scope.suspended) return "it is dispatched inside a render pass";
  return state.nullHardware ? "a performance override has the device discard all work" : nullptr;
}

// `stage` is that of a shader object, and says which bind point a pipeline is for.
void bindProgram(const Driver& driver, VkCommandBuffer commands, VkShaderStageFlags stage,
                 const ProgramHandle& program);
void setStateAside(const Driver& driver, VkCommandBuffer commands, const ComputeState& state);
// `layout` is null for push data.
void repeatPush(const Driver& driver, VkCommandBuffer commands, const Push& push, VkPipelineLayout layout,
                VkShaderStageFlags stages);
// For these two, Pipelines::prepareFor has to have been called with this state.
void restorePushes(const Driver& driver, VkCommandBuffer commands, const ComputeState& state);
void restoreState(const Driver& driver, VkCommandBuffer commands, const ComputeState& state);

}  // namespace copyguard
