// Follows what a command buffer binds for its shaders, and has its dispatches and draws run instrumented. The
// application's own synchronization of the command buffer covers it.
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
  ShaderRecorder(CommandBuffer& commands, Programs& programs, const Descriptors& descriptors,
                 const ReachOfCopies& reach)
      : commands_(commands), programs_(programs), descriptors_(descriptors), reach_(reach) {}

  void bindPipeline(VkPipelineBindPoint point, VkPipeline pipeline);
  void bindShader(VkShaderStageFlagBits stage, VkShaderEXT shader);
  // Calls `change` for each bind point that has one of these stages.
  void changeSets(VkShaderStageFlags stages, const std::function<void(BoundSets&, SetBindings&)>& change);
  static VkShaderStageFlags stagesOf(VkPipelineBindPoint point);
  // After secondaries, which leave it undefined.
  void forgetBindings() { points_ = unboundPoints(); }
  // For any other change that bears on what the next command's shaders touch, or on how they can be observed.
  void endRuns();

  // Adds a ShaderOccurrence to the recording for each stage. `groups` is that of a direct dispatch.
  void beginCommand(VkPipelineBindPoint point, const char* name, std::optional<uint64_t> groups = {});
  // Not needed for a trace.
  void endCommand(VkPipelineBindPoint point);

  std::vector<VkDeviceAddress> descriptorBuffers;
  VkDeviceAddress resourceHeap = 0;
  VkRenderPass renderPass = VK_NULL_HANDLE;
  bool isFeedbackActive = false;  // transform feedback
  // Set by a feature to which barriers matter. Its result has to grow with each.
  std::function<size_t()> countBarriers = [] { return 0; };

 private:
  struct BoundProgram {
    VkShaderStageFlags stages;
    ProgramHandle handle;
    std::shared_ptr<const LiveProgram> live;  // null if it is not known
  };
  // Draws or traces in a row from one place, with the same bindings and nothing between them, count as one.
  struct Run {
    const char* name;
    std::shared_ptr<const CallStack> stack;
    std::vector<std::shared_ptr<ShaderCommand>> commands{};
    std::pair<size_t, size_t> position{};
    // If it is instrumented. The first has one for each bound program.
    std::vector<ProgramHandle> standIns{};
    BufferRange infos{};
  };
  struct BindPoint {
    VkPipelineBindPoint point;
    std::vector<BoundProgram> programs{};
    std::shared_ptr<BoundSets> sets = std::make_shared<BoundSets>();  // shared with commands
    SetBindings bindings{point};
    std::optional<Run> run{};
  };
  struct InstrumentedStage {
    std::shared_ptr<ShaderCommand> command;
    VkDeviceAddress info = 0;
  };

  // shader_recorder.cpp
  static std::array<BindPoint, 3> unboundPoints() {
    return {{{VK_PIPELINE_BIND_POINT_COMPUTE},
             {VK_PIPELINE_BIND_POINT_GRAPHICS},
             {VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR}}};
  }
  // Null for one that has no shaders that we know.
  BindPoint* find(VkPipelineBindPoint point);
  std::pair<size_t, size_t> position() const { return {commands_.recording->commands.size(), countBarriers()}; }
  bool continuesRun(const Run& run, const char* name, const std::shared_ptr<const CallStack>& stack) const;
  // Leaves out the stages that touch nothing.
  void addCommands(const BindPoint& bound, Run& run);
  void placeDescriptors(ShaderCommand& command) const;
  void leaveOut(const LiveProgram& live);
  void loseProgram(const std::shared_ptr<const Program>& program, const std::string& why);
  void report(const Finding& notice) const;

  // instrumented_command.cpp
  std::vector<spirv::Reach> reachOf(const ShaderStage& stage, const BoundSets& sets) const;
  void instrument(const BindPoint& bound, Run& run);
  // These two throw Unavailable.
  void buildStandIns(const BindPoint& bound, Run& run);
  void requireNoObstacle(const BindPoint& bound) const;
  void giveUp(ShaderCommand& command, const BoundSets& sets, const std::string& why);
  void addOccurrences(Run& run);
  void bindStandIns(const BindPoint& bound, const Run& run, std::optional<uint64_t> groups);
  void flushAfterLast();
  void keep(const std::shared_ptr<const LayoutCopy>& layout);

  CommandBuffer& commands_;
  Programs& programs_;
  const Descriptors& descriptors_;
  const ReachOfCopies& reach_;
  std::array<BindPoint, 3> points_ = unboundPoints();
  InstrumentedStage last_;
  bool areStandInsBound_ = false;
  std::set<const LayoutCopy*> kept_;
  uint64_t blocksSinceFlush_ = 0;
};

}  // namespace copyguard
