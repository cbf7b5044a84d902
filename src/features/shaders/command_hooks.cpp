// The commands that bind or dispatch shaders. Draws and traces matter only to the search for races, which notes them.
#include "features/shaders/hooks.h"

namespace copyguard {
namespace {

void onBindPipeline(CommandBuffer& commands, VkPipelineBindPoint point, VkPipeline pipeline) {
  recorderOf(commands).bindPipeline(point, pipeline);
}

void onBindShaders(CommandBuffer& commands, uint32_t count, const VkShaderStageFlagBits* stages,
                   const VkShaderEXT* shaders) {
  for (uint32_t i = 0; i < count; ++i) {
    recorderOf(commands).bindShader(stages[i], shaders ? shaders[i] : VK_NULL_HANDLE);
  }
}

// A direct dispatch's last three arguments are its size.
template <typename... Args>
std::optional<uint64_t> groupsOf(Args... args) {
  if constexpr ((std::is_same_v<Args, uint32_t> && ...)) {
    const std::array all{args...};
    return gpu::saturatingMultiply(all.end()[-1], uint64_t{all.end()[-2]} * all.end()[-3]);
  }
  return std::nullopt;
}

template <auto Next, CommandName Name, typename... Args>
VKAPI_ATTR void VKAPI_CALL dispatch(VkCommandBuffer handle, Args... args) {
  const CommandBuffer* commands = commandsOf(handle);
  ShaderRecorder* recorder = commands ? commands->slots.find<ShaderRecorder>() : nullptr;
  if (recorder) commands->tracker.guarded([&] { recorder->beginDispatch(Name.text, groupsOf(args...)); });
  (nextOf<ShaderWatch>(handle, commands).*Next)(handle, args...);
  if (recorder) commands->tracker.guarded([&] { recorder->endDispatch(); });
}

constexpr auto kOnGenerated = [](CommandBuffer& commands, const auto&...) {
  shadersOf(commands.tracker).programs.whyWritersUnknown = "the shaders of device-generated commands are not followed";
  const Finding notice = lose(Check::Shaders, "the shaders of device-generated commands are not checked");
  commands.tracker.instance.reporter.report(once(commands.tracker.outbox.told, notice), commands.origin());
};

}  // namespace

#define COPYGUARD_DISPATCH(name, shownAs) \
  Hook("vk" #name, static_cast<PFN_vk##name>(dispatch<&VkuDeviceDispatchTable::name, shownAs>))

std::span<const Hook> shaderCommandHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(after, CmdBindPipeline, onBindPipeline),
                                COPYGUARD_OBSERVE(after, CmdBindShadersEXT, onBindShaders),
                                COPYGUARD_DISPATCH(CmdDispatch, "vkCmdDispatch"),
                                COPYGUARD_DISPATCH(CmdDispatchBase, "vkCmdDispatchBase"),
                                COPYGUARD_DISPATCH(CmdDispatchBaseKHR, "vkCmdDispatchBase"),
                                COPYGUARD_DISPATCH(CmdDispatchIndirect, "vkCmdDispatchIndirect"),
                                COPYGUARD_DISPATCH(CmdDispatchIndirect2KHR, "vkCmdDispatchIndirect2KHR"),
                                COPYGUARD_OBSERVE(after, CmdExecuteGeneratedCommandsEXT, kOnGenerated),
                                COPYGUARD_OBSERVE(after, CmdExecuteGeneratedCommandsNV, kOnGenerated)};
  return hooks;
}

}  // namespace copyguard
