// Barriers, events and render passes.
#include "features/races/dependency_log.h"
#include "features/races/hooks/hooks.h"
#include "tracking/layouts.h"

namespace copyguard {
namespace {

void logFirst(CommandBuffer& commands, std::span<const VkEvent> events, const FirstBarriers& barriers) {
  events.empty() ? logBarrier(writerOf(commands), barriers) : logWaitEvents(writerOf(commands), events, barriers);
}

void onBarrier2(CommandBuffer& commands, const VkDependencyInfo* info) { logBarrier(writerOf(commands), *info); }

void onWaitEvents2(CommandBuffer& commands, uint32_t count, const VkEvent* events, const VkDependencyInfo* infos) {
  logWaitEvents(writerOf(commands), {events, count}, infos);
}

constexpr auto kOnSetEvent = [](CommandBuffer& commands, VkEvent event, auto when) {
  logSetEvent(writerOf(commands), event, sourceStagesOf(when));
};

template <CommandName Name>
constexpr auto kOnBeginPass = [](CommandBuffer& commands, const VkRenderPassBeginInfo* info, auto) {
  const auto [pass, framebuffer] = passOf(commands.tracker, *info);
  if (!pass) return passLogOf(commands).beginUnknown(writerOf(commands), Name.text);
  passLogOf(commands).begin(writerOf(commands), Name.text, planRenderPass(*pass, *framebuffer, info->renderArea));
};

void onBeginRendering(CommandBuffer& commands, const VkRenderingInfo* info) {
  passLogOf(commands).begin(writerOf(commands), "vkCmdBeginRendering", planRendering(*info, commands.tracker.views));
}

template <CommandName Name>
constexpr auto kOnEndSubpass =
    [](CommandBuffer& commands, const auto&...) { passLogOf(commands).next(writerOf(commands), Name.text); };

void onEndRecording(CommandBuffer& commands) { writerOf(commands).finish(); }

}  // namespace

std::span<const Hook> barrierHooks() {
  // A barrier, or the end of a pass, is logged before the core notes that the host may see it.
  static const std::array hooks{
      COPYGUARD_OBSERVE(before, CmdPipelineBarrier, kOnBarrier<logFirst>),
      COPYGUARD_OBSERVE_WITH_KHR(before, CmdPipelineBarrier2, onBarrier2),
      COPYGUARD_OBSERVE(before, CmdWaitEvents, onWaitEvents<logFirst>),
      COPYGUARD_OBSERVE_WITH_KHR(before, CmdWaitEvents2, onWaitEvents2),
      COPYGUARD_OBSERVE(after, CmdSetEvent, kOnSetEvent),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdSetEvent2, kOnSetEvent),
      COPYGUARD_OBSERVE(after, CmdBeginRenderPass, kOnBeginPass<"vkCmdBeginRenderPass">),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdBeginRenderPass2, kOnBeginPass<"vkCmdBeginRenderPass2">),
      COPYGUARD_OBSERVE(after, CmdNextSubpass, kOnEndSubpass<"vkCmdNextSubpass">),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdNextSubpass2, kOnEndSubpass<"vkCmdNextSubpass2">),
      COPYGUARD_OBSERVE(before, CmdEndRenderPass, kOnEndSubpass<"vkCmdEndRenderPass">),
      COPYGUARD_OBSERVE_WITH_KHR(before, CmdEndRenderPass2, kOnEndSubpass<"vkCmdEndRenderPass2">),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdBeginRendering, onBeginRendering),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdEndRendering, kOnEndSubpass<"vkCmdEndRendering">),
      COPYGUARD_OBSERVE(after, CmdEndRendering2KHR, kOnEndSubpass<"vkCmdEndRendering2KHR">),
      COPYGUARD_OBSERVE(after, CmdEndRendering2EXT, kOnEndSubpass<"vkCmdEndRendering2KHR">),
      COPYGUARD_OBSERVE(before, EndCommandBuffer, onEndRecording)};
  return hooks;
}

}  // namespace copyguard
