// Copies a graphics pipeline's create info. Vulkan ignores many of its pointers, which may then point anywhere.
#pragma once

#include "features/shaders/stand_ins/owned_info.h"
#include "vulkan/objects/render_pass.h"

namespace copyguard {

// What the other parts of a pipeline depend on, and may get from a library.
struct Rasterizing {
  bool hasMeshes = false;
  bool discardsAll = false;
};

// It links no library. `pass` is null if its render pass is not known. Throws Unavailable.
VkGraphicsPipelineCreateInfo copyGraphicsState(const VkGraphicsPipelineCreateInfo& given, const RenderPass* pass,
                                               Rasterizing& rasterizing, OwnedInfo& owned);

}  // namespace copyguard
