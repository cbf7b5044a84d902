// What it takes to record commands of our own at the current end of a command buffer.
#pragma once

#include "vulkan/driver/block_pool.h"
#include "vulkan/driver/pipelines.h"

namespace copyguard {

struct RecordingPoint {
  const Driver& driver;
  Pipelines& pipelines;
  Arena& arena;
  const ComputeState& state;
  VkCommandBuffer commands;
};

}  // namespace copyguard
