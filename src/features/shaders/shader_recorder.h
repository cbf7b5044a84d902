// Follows what a command buffer binds for its shaders, and has its dispatches run instrumented. The application's own
// synchronization of the command buffer covers it.
#pragma once

#include <utility>

#include "features/shaders/programs.h"
#include "features/shaders/shader_command.h"
#include "tracking/command_buffer.h"

namespace copyguard {

class ShaderRecorder {
 public:
  ShaderRecorder(CommandBuffer& commands, const Programs& programs, Directory& directory)
      : commands_(commands), programs_(programs), directory_(directory) {}

  void bindPipeline(VkPipelineBindPoint point, VkPipeline pipeline);
  void bindShader(VkShaderStageFlagBits stage, VkShaderEXT shader);
  // Calls `change` with the sets of each bind point that has one of these stages.
  void changeSets(VkShaderStageFlags stages, const std::function<void(BoundSets&)>& change);
  static VkShaderStageFlags stagesOf(VkPipelineBindPoint point);
  // After secondaries, which leave it undefined.
  void forgetBindings() { points_ = {}; }

  // These two add a ShaderOccurrence to the recording. Of draws or traces with the same bindings and the same
  // `interval`, only the first gets one.
  void addCommand(VkPipelineBindPoint point, const char* name, size_t interval);
  void beginDispatch(const char* name);
  void endDispatch() noexcept;

 private:
  struct BindPoint {
    std::vector<std::pair<VkShaderStageFlags, std::shared_ptr<const LiveProgram>>> programs;  // null if it is not known
    BoundSets sets;
    std::optional<size_t> lastInterval;
  };

  // Null for one that has no shaders that we know.
  BindPoint* find(VkPipelineBindPoint point);
  // Null if its shaders touch nothing.
  std::shared_ptr<ShaderCommand> commandOf(const BindPoint& bound, const char* name);
  void report(const Finding& notice) const;

  CommandBuffer& commands_;
  const Programs& programs_;
  Directory& directory_;
  std::array<BindPoint, 3> points_;
  bool isInstrumentedBound_ = false;
};

}  // namespace copyguard
