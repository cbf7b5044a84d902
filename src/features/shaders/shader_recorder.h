// Follows what a command buffer binds for its shaders, and has its dispatches run instrumented. The application's own
// synchronization of the command buffer covers it.
#pragma once

#include <utility>

#include "features/shaders/programs.h"
#include "features/shaders/reach_of_copies.h"
#include "features/shaders/shader_command.h"
#include "features/shaders/stand_ins/set_bindings.h"
#include "tracking/command_buffer.h"

namespace copyguard {

class ShaderRecorder {
 public:
  ShaderRecorder(CommandBuffer& commands, Programs& programs, const ReachOfCopies& reach)
      : commands_(commands), programs_(programs), reach_(reach) {}

  void bindPipeline(VkPipelineBindPoint point, VkPipeline pipeline);
  void bindShader(VkShaderStageFlagBits stage, VkShaderEXT shader);
  // Calls `change` with the sets of each bind point that has one of these stages.
  void changeSets(VkShaderStageFlags stages, const std::function<void(BoundSets&)>& change);
  static VkShaderStageFlags stagesOf(VkPipelineBindPoint point);
  // After secondaries, which leave it undefined.
  void forgetBindings() {
    points_ = {};
    computeSets = {};
  }

  // These two add a ShaderOccurrence to the recording. Of draws or traces with the same bindings and the same
  // `interval`, only the first gets one.
  void addCommand(VkPipelineBindPoint point, const char* name, size_t interval);
  // `groups` is empty for an indirect dispatch.
  void beginDispatch(const char* name, std::optional<uint64_t> groups);
  void endDispatch();

  SetBindings computeSets;

 private:
  struct BindPoint {
    std::vector<std::pair<VkShaderStageFlags, std::shared_ptr<const LiveProgram>>> programs;  // null if it is not known
    BoundSets sets;
    std::optional<size_t> lastInterval;
  };
  struct InstrumentedDispatch {
    std::shared_ptr<ShaderCommand> command;
    VkDeviceAddress info = 0;
  };

  // shader_recorder.cpp
  // Null for one that has no shaders that we know.
  BindPoint* find(VkPipelineBindPoint point);
  // Null if its shaders touch nothing.
  std::shared_ptr<ShaderCommand> commandOf(const BindPoint& bound, const char* name);
  void leaveOut(const LiveProgram& live);
  void loseProgram(const LiveProgram& live, const std::string& why);
  void report(const Finding& notice) const;

  // instrumented_dispatch.cpp
  std::vector<spirv::Reach> reachOf(const ShaderCommand& command) const;
  // If it throws Unavailable, the application's own shader is still bound.
  void bindInstrumented(ComputeShader& shader, std::vector<spirv::Reach> reach, uint64_t groups,
                        const std::shared_ptr<ShaderCommand>& command);
  const char* obstacleTo(const ComputeShader& shader, const ShaderCommand& command) const;
  void flushAfterLast();
  void keep(const std::shared_ptr<const LayoutCopy>& layout);

  CommandBuffer& commands_;
  Programs& programs_;
  const ReachOfCopies& reach_;
  std::array<BindPoint, 3> points_;
  InstrumentedDispatch last_;
  bool isInstrumentedBound_ = false;
  std::set<const LayoutCopy*> kept_;
  uint64_t blocksSinceFlush_ = 0;
};

}  // namespace copyguard
