// The arguments and counts of indirect draws.
#include "features/races/hooks/hooks.h"

namespace copyguard {
namespace {

using Plain = VkDrawIndirectCommand;
using Indexed = VkDrawIndexedIndirectCommand;
using Mesh = VkDrawMeshTasksIndirectCommandEXT;
using MeshNv = VkDrawMeshTasksIndirectCommandNV;

Place restOf(VkBuffer buffer, VkDeviceSize offset) { return inBuffer(buffer, offset, VK_WHOLE_SIZE); }

template <typename Arguments>
DrawLog beginIndirectDraw(CommandBuffer& commands, const char* name) {
  DrawLog log = beginDraw(commands, name);
  constexpr bool kIsIndexed = std::is_same_v<Arguments, Indexed>;
  if (kIsIndexed || std::is_same_v<Arguments, Plain>) log.drawIndirect(drawBindingsOf(commands), kIsIndexed);
  return log;
}

template <CommandName Name, typename Arguments>
void onDrawIndirect(CommandBuffer& commands, VkBuffer buffer, VkDeviceSize offset, uint32_t count, uint32_t stride) {
  beginIndirectDraw<Arguments>(commands, Name.text)
      .touchEach(Usage::ArgumentsRead, restOf(buffer, offset), sizeof(Arguments), count, stride);
}

template <CommandName Name, typename Arguments>
void onDrawIndirect2(CommandBuffer& commands, const VkDrawIndirect2InfoKHR* info) {
  const auto& [address, size, stride] = info->addressRange;
  beginIndirectDraw<Arguments>(commands, Name.text)
      .touchEach(Usage::ArgumentsRead, atAddress({address, size}), sizeof(Arguments), info->drawCount, stride);
}

// The host cannot know the count, so these go by the range that the command states.
template <CommandName Name, typename Arguments>
void onDrawCounted(CommandBuffer& commands, VkBuffer buffer, VkDeviceSize offset, VkBuffer countBuffer,
                   VkDeviceSize countOffset, uint32_t most, uint32_t stride) {
  DrawLog log = beginIndirectDraw<Arguments>(commands, Name.text);
  log.touchEach(Usage::ArgumentsRead, restOf(countBuffer, countOffset), sizeof(uint32_t));
  log.touchEach(Usage::ArgumentsRead, restOf(buffer, offset), sizeof(Arguments), most, stride);
}

template <CommandName Name, typename Arguments>
void onDrawCounted2(CommandBuffer& commands, const VkDrawIndirectCount2InfoKHR* info) {
  const auto& [address, size, stride] = info->addressRange;
  DrawLog log = beginIndirectDraw<Arguments>(commands, Name.text);
  log.touchEach(Usage::ArgumentsRead, atAddress(info->countAddressRange), sizeof(uint32_t));
  log.touchEach(Usage::ArgumentsRead, atAddress({address, size}), sizeof(Arguments), info->maxDrawCount, stride);
}

void onDrawByteCount(CommandBuffer& commands, uint32_t, uint32_t, VkBuffer counter, VkDeviceSize offset, uint32_t,
                     uint32_t) {
  beginIndirectDraw<Plain>(commands, "vkCmdDrawIndirectByteCountEXT")
      .touchEach(Usage::CounterRead, restOf(counter, offset), sizeof(uint32_t));
}

void onDrawByteCount2(CommandBuffer& commands, uint32_t, uint32_t, const VkBindTransformFeedbackBuffer2InfoEXT* counter,
                      uint32_t, uint32_t) {
  beginIndirectDraw<Plain>(commands, "vkCmdDrawIndirectByteCount2EXT")
      .touchEach(Usage::CounterRead, atAddress(counter->addressRange), sizeof(uint32_t));
}

void onDrawClusters(CommandBuffer& commands, VkBuffer buffer, VkDeviceSize offset) {
  onDrawIndirect<"vkCmdDrawClusterIndirectHUAWEI", VkDispatchIndirectCommand>(commands, buffer, offset, 1, 0);
}

}  // namespace

std::span<const Hook> indirectDrawHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CmdDrawIndirect, onDrawIndirect<"vkCmdDrawIndirect", Plain>),
      COPYGUARD_OBSERVE(after, CmdDrawIndirect2KHR, onDrawIndirect2<"vkCmdDrawIndirect2KHR", Plain>),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdDrawIndirectCount, onDrawCounted<"vkCmdDrawIndirectCount", Plain>),
      COPYGUARD_OBSERVE(after, CmdDrawIndirectCountAMD, onDrawCounted<"vkCmdDrawIndirectCount", Plain>),
      COPYGUARD_OBSERVE(after, CmdDrawIndirectCount2KHR, onDrawCounted2<"vkCmdDrawIndirectCount2KHR", Plain>),
      COPYGUARD_OBSERVE(after, CmdDrawIndexedIndirect, onDrawIndirect<"vkCmdDrawIndexedIndirect", Indexed>),
      COPYGUARD_OBSERVE(after, CmdDrawIndexedIndirect2KHR, onDrawIndirect2<"vkCmdDrawIndexedIndirect2KHR", Indexed>),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdDrawIndexedIndirectCount,
                                 onDrawCounted<"vkCmdDrawIndexedIndirectCount", Indexed>),
      COPYGUARD_OBSERVE(after, CmdDrawIndexedIndirectCountAMD, onDrawCounted<"vkCmdDrawIndexedIndirectCount", Indexed>),
      COPYGUARD_OBSERVE(after, CmdDrawIndexedIndirectCount2KHR,
                        onDrawCounted2<"vkCmdDrawIndexedIndirectCount2KHR", Indexed>),
      COPYGUARD_OBSERVE(after, CmdDrawMeshTasksIndirectEXT, onDrawIndirect<"vkCmdDrawMeshTasksIndirectEXT", Mesh>),
      COPYGUARD_OBSERVE(after, CmdDrawMeshTasksIndirectCountEXT,
                        onDrawCounted<"vkCmdDrawMeshTasksIndirectCountEXT", Mesh>),
      COPYGUARD_OBSERVE(after, CmdDrawMeshTasksIndirectNV, onDrawIndirect<"vkCmdDrawMeshTasksIndirectNV", MeshNv>),
      COPYGUARD_OBSERVE(after, CmdDrawMeshTasksIndirectCountNV,
                        onDrawCounted<"vkCmdDrawMeshTasksIndirectCountNV", MeshNv>),
      COPYGUARD_OBSERVE(after, CmdDrawMeshTasksIndirect2EXT, onDrawIndirect2<"vkCmdDrawMeshTasksIndirect2EXT", Mesh>),
      COPYGUARD_OBSERVE(after, CmdDrawMeshTasksIndirectCount2EXT,
                        onDrawCounted2<"vkCmdDrawMeshTasksIndirectCount2EXT", Mesh>),
      COPYGUARD_OBSERVE(after, CmdDrawIndirectByteCountEXT, onDrawByteCount),
      COPYGUARD_OBSERVE(after, CmdDrawIndirectByteCount2EXT, onDrawByteCount2),
      COPYGUARD_OBSERVE(after, CmdDrawClusterIndirectHUAWEI, onDrawClusters)};
  return hooks;
}

}  // namespace copyguard
