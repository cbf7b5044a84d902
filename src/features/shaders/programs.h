// Reads the pipelines and shader objects that the driver has created. Thread-safe.
#pragma once

#include "features/shaders/descriptors/descriptors.h"
#include "features/shaders/instrumented_program.h"
#include "features/shaders/shader_modules.h"
#include "tracking/tracker.h"

namespace copyguard {

struct LiveProgram {
  // Those that share a handle do the same.
  bool operator==(const LiveProgram&) const { return true; }

  std::shared_ptr<Program> program;
  std::shared_ptr<DebugInfo> debugInfo;
  std::vector<std::shared_ptr<const DebugInfo>> ofParts;  // its modules and libraries
  bool hasMatchingFile = false;                           // for shader_filter
  std::vector<std::shared_ptr<DebugInfo>> ofStages;       // the module of each
  std::shared_ptr<const ProgramCopy> copy;                // null if it cannot be instrumented
  std::unique_ptr<InstrumentedProgram> instrumented;      // null for ray tracing
};

class Programs {
 public:
  Programs(const Tracker& tracker, Descriptors& descriptors)
      : modules(tracker.driver),
        layouts(tracker.driver),
        compileWatch(tracker.instance.reporter, tracker.driver.traits.isCpu),
        driver_(tracker.driver),
        objects_(tracker),
        filter_(tracker.settings().shaderFilter),
        descriptors_(descriptors) {}

  void add(VkPipeline handle, const VkComputePipelineCreateInfo& info);
  void add(VkPipeline handle, const VkGraphicsPipelineCreateInfo& info);
  void add(VkPipeline handle, const VkRayTracingPipelineCreateInfoKHR& info);
  void add(VkPipeline handle, const VkRayTracingPipelineCreateInfoNV& info);
  void add(VkShaderEXT handle, const VkShaderCreateInfoEXT& info);

  // For any object; those that one of ours may stand in for keep it.
  void setDebugInfo(VkObjectType type, uint64_t handle, const NameOrTag& info);
  // By shader_filter, and the names that it has now.
  bool isChosen(const LiveProgram& live) const;

  ShaderModules modules;
  LayoutCopies layouts;
  CountedHandleMap<const LiveProgram> pipelines;
  CountedHandleMap<const LiveProgram> shaderObjects;
  CompileWatch compileWatch;
  std::atomic<bool> hasChosenAny = false;  // these two are of commands, and shader_filter
  std::atomic<bool> hasLeftOutAny = false;
  std::atomic<bool> hasRunUnfollowed = false;            // a command has shaders whose accesses are not known
  std::atomic<const char*> whyWritersUnknown = nullptr;  // of a record that no listed store explains

 private:
  struct Source {
    using Sets = std::span<const std::shared_ptr<const SetLayout>>;

    VkShaderStageFlagBits stage;
    ShaderModule module;
    const char* entryPoint;
    const void* chain;
    bool usesHeap;
    Sets sets;
  };

  std::shared_ptr<LiveProgram> newProgram(VkObjectType type, uint64_t handle) const;
  template <typename Info>
  std::shared_ptr<LiveProgram> readPipeline(VkPipeline handle, const Info& info,
                                            std::span<const VkPipelineShaderStageCreateInfo> stages,
                                            const VkPipelineLibraryCreateInfoKHR* libraries);
  void addStage(LiveProgram& live, const Source& source);
  void readBindings(ShaderStage& stage, const Source& source);
  // Throws Unavailable, as `makeCopy` may.
  ProgramCopy::Original originalOf(const LiveProgram& live, const auto& info) const;
  void addCopy(LiveProgram& live, const std::function<std::shared_ptr<const ProgramCopy>()>& makeCopy) const;
  bool matches(std::string_view name) const;

  const Driver& driver_;
  const DeviceObjects& objects_;
  const std::vector<std::string>& filter_;
  Descriptors& descriptors_;
};

}  // namespace copyguard
