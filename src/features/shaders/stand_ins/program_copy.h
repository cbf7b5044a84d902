// All that it takes to make a second pipeline or shader object beside the application's, with other code and more push
// constants. That one is bound only for a command, so the application's own is the one that its caches, binaries and
// queries are about. Immutable once made.
#pragma once

#include <variant>

#include "features/shaders/stand_ins/graphics_state.h"
#include "features/shaders/stand_ins/layouts.h"
#include "vulkan/objects/compute_state.h"

namespace copyguard {

struct StageCode {
  VkShaderStageFlagBits stage;
  std::span<const uint32_t> words;
  std::shared_ptr<DebugInfo> debugInfo;  // of its module
};

class ProgramCopy {
 public:
  using Libraries = std::vector<std::shared_ptr<const ProgramCopy>>;
  struct Original {
    const Driver& driver;
    std::shared_ptr<const LayoutCopy> layout;  // null under descriptor heaps; a library with no shader may have none
    std::shared_ptr<DebugInfo> debugInfo;
  };

  // These throw Unavailable.
  ProgramCopy(Original original, const VkComputePipelineCreateInfo& asked);
  ProgramCopy(Original original, const VkShaderCreateInfoEXT& asked);
  ProgramCopy(Original original, const VkGraphicsPipelineCreateInfo& asked, const RenderPass* pass,
              Libraries libraries);

  // The application's render pass may be gone, so `pass` is one that is compatible. The result lives as long as what is
  // added to `made`. Throws Unavailable.
  ProgramHandle create(std::span<const StageCode> code, VkRenderPass pass,
                       std::vector<std::shared_ptr<void>>& made) const;

  const std::shared_ptr<const LayoutCopy>& layout() const { return original_.layout; }
  bool isShaderObject() const { return std::holds_alternative<VkShaderCreateInfoEXT>(info_); }

 private:
  struct Creation;

  VkPipeline create(VkComputePipelineCreateInfo info, Creation& creation) const;
  VkPipeline create(VkGraphicsPipelineCreateInfo info, Creation& creation) const;
  VkShaderEXT create(VkShaderCreateInfoEXT info, Creation& creation) const;
  VkShaderModule createModule(VkShaderStageFlagBits stage, Creation& creation) const;

  const Original original_;
  const Libraries libraries_;
  OwnedInfo owned_;
  Rasterizing rasterizing_;
  std::variant<VkComputePipelineCreateInfo, VkGraphicsPipelineCreateInfo, VkShaderCreateInfoEXT> info_;
};

}  // namespace copyguard
