// Which bytes of its vertex buffers a draw reads. Immutable once made.
#pragma once

#include <vulkan/vulkan_core.h>

#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace copyguard {

struct VertexInput {
  // Attributes of one binding with no gap between them.
  struct Run {
    bool operator==(const Run&) const = default;

    uint32_t binding;
    uint32_t offset;
    uint32_t size;
    uint32_t stride;
    bool perInstance;
    uint32_t divisor;
  };

  bool operator==(const VertexInput&) const = default;

  std::vector<Run> runs;
  bool isDynamic = false;  // vkCmdSetVertexInputEXT gives the runs
  bool hasDynamicStride = false;
};

VertexInput vertexInputOf(std::span<const VkVertexInputBindingDescription2EXT> bindings,
                          std::span<const VkVertexInputAttributeDescription2EXT> attributes);

// Null if the pipeline has no vertex input state, or several. `ofLibrary` gives that of a library that it links.
std::shared_ptr<const VertexInput> vertexInputOf(
    const VkGraphicsPipelineCreateInfo& info,
    const std::function<std::shared_ptr<const VertexInput>(VkPipeline)>& ofLibrary);

}  // namespace copyguard
