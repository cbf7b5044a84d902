// Barriers, events and render passes.
#include "features/races/dependency_log.h"
#include "features/races/hooks/hooks.h"
#include "tracking/layouts.h"

namespace copyguard {
namespace {

void onBarrier(CommandBuffer& commands, VkPipelineStageFlags from, VkPipelineStageFlags to, VkDependencyFlags,
               uint32_t memoryCount, const VkMemoryBarrier* memory, uint32_t bufferCount,
               const VkBufferMemoryBarrier* buffers, uint32_t imageCount, const VkImageMemoryBarrier* images) {
  logBarrier(writerOf(commands), {from, to, {memory, memoryCount}, {buffers, bufferCount}, {images, imageCount}});
}

void onWaitEvents(CommandBuffer& commands, uint32_t count, const VkEvent* events, VkPipelineStageFlags from,
                  VkPipelineStageFlags to, uint32_t memoryCount, const VkMemoryBarrier* memory, uint32_t bufferCount,
                  const VkBufferMemoryBarrier* buffers, uint32_t imageCount, const VkImageMemoryBarrier* images) {
  logWaitEvents(writerOf(commands), {events, count},
                {from, to, {memory, memoryCount}, {buffers, bufferCount}, {images, imageCount}});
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
  // A barrier is logged before the core notes that the host may see it.
  static const std::array hooks{
      COPYGUARD_OBSERVE(beforeCommand, CmdPipelineBarrier, onBarrier),
      COPYGUARD_OBSERVE(beforeCommand, CmdPipelineBarrier2, onBarrier2),
      COPYGUARD_OBSERVE(beforeCommand, CmdPipelineBarrier2KHR, onBarrier2),
      COPYGUARD_OBSERVE(beforeCommand, CmdWaitEvents, onWaitEvents),
      COPYGUARD_OBSERVE(beforeCommand, CmdWaitEvents2, onWaitEvents2),
      COPYGUARD_OBSERVE(beforeCommand, CmdWaitEvents2KHR, onWaitEvents2),
      COPYGUARD_OBSERVE(command, CmdSetEvent, kOnSetEvent),
      COPYGUARD_OBSERVE(command, CmdSetEvent2, kOnSetEvent),
      COPYGUARD_OBSERVE(command, CmdSetEvent2KHR, kOnSetEvent),
      COPYGUARD_OBSERVE(command, CmdBeginRenderPass, kOnBeginPass<"vkCmdBeginRenderPass">),
      COPYGUARD_OBSERVE(command, CmdBeginRenderPass2, kOnBeginPass<"vkCmdBeginRenderPass2">),
      COPYGUARD_OBSERVE(command, CmdBeginRenderPass2KHR, kOnBeginPass<"vkCmdBeginRenderPass2">),
      COPYGUARD_OBSERVE(command, CmdNextSubpass, kOnEndSubpass<"vkCmdNextSubpass">),
      COPYGUARD_OBSERVE(command, CmdNextSubpass2, kOnEndSubpass<"vkCmdNextSubpass2">),
      COPYGUARD_OBSERVE(command, CmdNextSubpass2KHR, kOnEndSubpass<"vkCmdNextSubpass2">),
      COPYGUARD_OBSERVE(command, CmdEndRenderPass, kOnEndSubpass<"vkCmdEndRenderPass">),
      COPYGUARD_OBSERVE(command, CmdEndRenderPass2, kOnEndSubpass<"vkCmdEndRenderPass2">),
      COPYGUARD_OBSERVE(command, CmdEndRenderPass2KHR, kOnEndSubpass<"vkCmdEndRenderPass2">),
      COPYGUARD_OBSERVE(command, CmdBeginRendering, onBeginRendering),
      COPYGUARD_OBSERVE(command, CmdBeginRenderingKHR, onBeginRendering),
      COPYGUARD_OBSERVE(command, CmdEndRendering, kOnEndSubpass<"vkCmdEndRendering">),
      COPYGUARD_OBSERVE(command, CmdEndRenderingKHR, kOnEndSubpass<"vkCmdEndRendering">),
      COPYGUARD_OBSERVE(command, CmdEndRendering2KHR, kOnEndSubpass<"vkCmdEndRendering2KHR">),
      COPYGUARD_OBSERVE(command, CmdEndRendering2EXT, kOnEndSubpass<"vkCmdEndRendering2KHR">),
      COPYGUARD_OBSERVE(beforeCommand, EndCommandBuffer, onEndRecording)};
  return hooks;
}

}  // namespace copyguard
