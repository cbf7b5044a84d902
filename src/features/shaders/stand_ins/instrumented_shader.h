// A second pipeline or shader object beside the application's, with the instrumented code. It is bound only for a
// dispatch, so the application's own is the one that its caches, binaries and queries are about. Not thread-safe.
#pragma once

#include <optional>

#include "features/shaders/stand_ins/layouts.h"
#include "vulkan/objects/compute_state.h"

namespace copyguard {

// What the application has said about the originals.
struct ShaderDebugInfo {
  std::shared_ptr<DebugInfo> program;
  std::shared_ptr<DebugInfo> module;
};

class InstrumentedShader {
 public:
  // These only keep what create() needs. Under descriptor heaps there is no layout. They throw Unavailable.
  InstrumentedShader(const Driver& driver, const VkComputePipelineCreateInfo& asked,
                     std::shared_ptr<const LayoutCopy> ownLayout);
  InstrumentedShader(const Driver& driver, const VkShaderCreateInfoEXT& asked,
                     std::shared_ptr<const LayoutCopy> ownLayout);

  // It is like the application's, but for its code and its push constants. Throws Unavailable.
  ComputeHandle create(std::span<const uint32_t> code, const ShaderDebugInfo& debugInfo);

  const std::shared_ptr<const LayoutCopy> layout;

 private:
  // The structures of one pNext chain that bear on what a shader does.
  struct Chain {
    explicit Chain(const void* given);
    const void* link();

    std::optional<VkPipelineCreateFlags2CreateInfo> flags;
    std::optional<VkPipelineRobustnessCreateInfo> robustness;
    std::optional<VkPipelineCompilerControlCreateInfoAMD> control;
    std::optional<VkPipelineShaderStageRequiredSubgroupSizeCreateInfo> subgroupSize;
  };

  void keepSpecialization(const VkSpecializationInfo* given);
  VkPipeline createPipeline(std::span<const uint32_t> code, const VkSpecializationInfo* constants,
                            const ShaderDebugInfo& debugInfo);
  VkShaderEXT createObject(std::span<const uint32_t> code, const VkSpecializationInfo* constants,
                           const ShaderDebugInfo& debugInfo);

  const Driver& driver_;
  const std::optional<VkPipelineCreateFlags> pipelineFlags_;  // empty for a shader object
  const VkFlags stageFlags_;
  const std::string entryPoint_;
  Chain pipelineChain_;
  Chain stageChain_;
  std::vector<VkSpecializationMapEntry> constantEntries_;
  std::vector<std::byte> constantData_;
  std::vector<std::shared_ptr<void>> made_;
};

}  // namespace copyguard
