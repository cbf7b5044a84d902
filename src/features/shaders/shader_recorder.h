// Follows what a command buffer binds for its shaders, and has its dispatches run instrumented. The application's own
// synchronization of the command buffer covers it.
#pragma once

#include <utility>

#include "copies/prepass/recording.h"
#include "features/shaders/device_shaders.h"
#include "features/shaders/shader_command.h"
#include "vulkan/driver/recording_point.h"
#include "vulkan/objects/command_scope.h"

namespace copyguard {

class ShaderRecorder {
 public:
  ShaderRecorder(DeviceShaders& device, Recording& recording, bool takesStacks)
      : device_(device), recording_(recording), takesStacks_(takesStacks) {}

  void bindPipeline(VkPipelineBindPoint point, VkPipeline pipeline);
  void bindShader(VkShaderStageFlagBits stage, VkShaderEXT shader);
  // Calls `change` with the sets of each bind point that has one of these stages.
  void changeSets(VkShaderStageFlags stages, const std::function<void(BoundSets&)>& change);
  static VkShaderStageFlags stagesOf(VkPipelineBindPoint point);
  // After secondaries, which leave it undefined.
  void forgetBindings() { points_ = {}; }

  // These two return whether they have added a ShaderOccurrence. Of draws or traces with the same bindings and the same
  // `interval`, only the first gets one.
  bool addCommand(VkPipelineBindPoint point, const char* name, size_t interval);
  bool beginDispatch(const RecordingPoint& point, const CommandScope& scope, const char* name);
  void endDispatch(const Driver& driver, VkCommandBuffer commands, const ComputeState& state) noexcept;

  // What could not be followed since the last call.
  std::vector<Finding> takeNotices() { return std::exchange(notices_, {}); }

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
  void sayUnchecked(const std::shared_ptr<const Program>& program, std::string_view why);

  DeviceShaders& device_;
  Recording& recording_;
  const bool takesStacks_;
  std::array<BindPoint, 3> points_;
  std::vector<Finding> notices_;
  bool isInstrumentedBound_ = false;
};

}  // namespace copyguard
