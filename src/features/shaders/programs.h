// Reads the pipelines and shader objects that the driver has created, and instruments those for compute. Thread-safe.
#pragma once

#include "features/shaders/descriptors/descriptors.h"
#include "features/shaders/directory.h"
#include "features/shaders/instrumented_shader.h"
#include "features/shaders/shader_modules.h"

namespace copyguard {

struct LiveProgram {
  // Those that share a handle do the same.
  bool operator==(const LiveProgram&) const { return true; }

  std::shared_ptr<Program> program;
  std::shared_ptr<const uint32_t> infoSlot;
  std::unique_ptr<InstrumentedShader> instrumented;  // null if there is nothing to observe, or it cannot be
};

class Programs {
 public:
  Programs(const Driver& driver, const Descriptors& descriptors, Directory& directory)
      : driver_(driver), descriptors_(descriptors), directory_(directory) {}

  void add(VkPipeline handle, const VkComputePipelineCreateInfo& info);
  void add(VkPipeline handle, const VkGraphicsPipelineCreateInfo& info);
  void add(VkPipeline handle, const VkRayTracingPipelineCreateInfoKHR& info);
  void add(VkPipeline handle, const VkRayTracingPipelineCreateInfoNV& info);
  void add(VkShaderEXT handle, const VkShaderCreateInfoEXT& info);

  ShaderModules modules;
  CountedHandleMap<const LiveProgram> pipelines;
  CountedHandleMap<const LiveProgram> shaderObjects;
  mutable std::atomic<bool> hasRunUnfollowed = false;  // a command has shaders whose accesses are not known

 private:
  struct Source {
    VkShaderStageFlagBits stage;
    Code code;
    const char* entryPoint;
    bool usesSets;  // and not descriptor buffers or heaps
  };

  template <typename Info>
  void addPipeline(VkPipeline handle, const Info& info, std::span<const VkPipelineShaderStageCreateInfo> stages,
                   const VkPipelineLibraryCreateInfoKHR* libraries);
  template <typename Info>
  void addStage(LiveProgram& live, const Source& source, const Info& info);

  const Driver& driver_;
  const Descriptors& descriptors_;
  Directory& directory_;
};

}  // namespace copyguard
