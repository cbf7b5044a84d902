// One dispatch of ours between full barriers, after which the application's state is as it was.
#pragma once

#include "vulkan/driver/application_state.h"
#include "vulkan/driver/barriers.h"
#include "vulkan/driver/launcher.h"
#include "vulkan/driver/pipelines.h"

namespace copyguard {

// `dispatch` records the dispatch itself. Throws Unavailable, before it has recorded anything.
void recordOwnDispatch(const Driver& driver, Pipelines& pipelines, const ComputeState& state, VkCommandBuffer commands,
                       const Shader& shader, const gpu::Launch& launch, auto dispatch) {
  const Launcher launcher{driver, commands, pipelines.prepareFor(state)};
  VkPipeline pipeline = pipelines.pipeline(shader, !launcher.layout);

  fullBarrier(driver, commands);
  setStateAside(driver, commands, state);
  launcher.bind(pipeline);
  launcher.push(launch);
  dispatch();
  restoreState(driver, commands, state);
  fullBarrier(driver, commands);
}

}  // namespace copyguard
