// Binds our pipelines and pushes their constants, in the way that leaves the application's descriptors bound.
#pragma once

#include "vulkan/driver/driver.h"
#include "vulkan/objects/gpu_layout.h"

namespace copyguard {

struct Launcher {
  void bind(VkPipeline pipeline) const {
    driver.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
  }

  void push(const gpu::Launch& launch) const {
    if (layout) {
      return driver.vk.CmdPushConstants(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(launch), &launch);
    }
    const VkPushDataInfoEXT data{VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, nullptr, 0, {&launch, sizeof(launch)}};
    driver.vk.CmdPushDataEXT(commands, &data);
  }

  const Driver& driver;
  VkCommandBuffer commands;
  VkPipelineLayout layout;  // null under heaps, which push constants would unbind
};

}  // namespace copyguard
