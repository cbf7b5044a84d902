// Acceleration structures, and what a trace reads besides its shaders.
#include "features/races/hooks/hooks.h"
#include "features/races/structure_log.h"

namespace copyguard {
namespace {

void onCreateStructure(Tracker& tracker, const VkAccelerationStructureCreateInfoKHR* info, const VkAllocationCallbacks*,
                       VkAccelerationStructureKHR* handle) {
  tracker.accelerationStructures.insert(
      *handle, std::make_shared<StructureStorage>(StructureStorage{info->buffer, info->offset, info->size}));
}

void onCreateStructure2(Tracker& tracker, const VkAccelerationStructureCreateInfo2KHR* info,
                        const VkAllocationCallbacks*, VkAccelerationStructureKHR* handle) {
  const auto [address, size] = info->addressRange;
  tracker.accelerationStructures.insert(
      *handle, std::make_shared<StructureStorage>(StructureStorage{VK_NULL_HANDLE, address, size}));
}

void onBuild(CommandBuffer& commands, uint32_t count, const StructureLog::BuildInfo* infos,
             const VkAccelerationStructureBuildRangeInfoKHR* const* ranges) {
  StructureLog log(writerOf(commands), "vkCmdBuildAccelerationStructuresKHR");
  for (uint32_t i = 0; i < count; ++i) log.build(commands.driver, infos[i], ranges[i]);
}

void onBuildIndirect(CommandBuffer& commands, uint32_t count, const StructureLog::BuildInfo* infos,
                     const VkDeviceAddress* ranges, const uint32_t* strides, const uint32_t* const* mostPrimitives) {
  StructureLog log(writerOf(commands), "vkCmdBuildAccelerationStructuresIndirectKHR");
  for (uint32_t i = 0; i < count; ++i) {
    log.buildIndirect(commands.driver, infos[i], ranges[i], strides[i], mostPrimitives[i]);
  }
}

void onCopyStructure(CommandBuffer& commands, const VkCopyAccelerationStructureInfoKHR* info) {
  StructureLog log(writerOf(commands), "vkCmdCopyAccelerationStructureKHR");
  log.touchStructure(Usage::StructureCopyRead, info->src);
  log.touchStructure(Usage::StructureCopyWrite, info->dst);
}

void onSerialize(CommandBuffer& commands, const VkCopyAccelerationStructureToMemoryInfoKHR* info) {
  StructureLog log(writerOf(commands), "vkCmdCopyAccelerationStructureToMemoryKHR");
  log.touchStructure(Usage::StructureCopyRead, info->src);
  log.touchSerialized(Usage::SerializedWrite, info->dst.deviceAddress);
}

void onDeserialize(CommandBuffer& commands, const VkCopyMemoryToAccelerationStructureInfoKHR* info) {
  StructureLog log(writerOf(commands), "vkCmdCopyMemoryToAccelerationStructureKHR");
  log.touchSerialized(Usage::SerializedRead, info->src.deviceAddress);
  log.touchStructure(Usage::StructureCopyWrite, info->dst);
}

// Before the core notes that the host may wait for the queries.
void onWriteProperties(CommandBuffer& commands, uint32_t count, const VkAccelerationStructureKHR* structures,
                       VkQueryType, VkQueryPool, uint32_t) {
  StructureLog log(writerOf(commands), "vkCmdWriteAccelerationStructuresPropertiesKHR");
  for (uint32_t i = 0; i < count; ++i) log.touchStructure(Usage::StructureCopyRead, structures[i]);
}

AccessLog beginTrace(CommandBuffer& commands, const char* name) {
  if (auto* shaders = commands.slots.find<ShaderRecorder>()) {
    shaders->beginCommand(VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, name);
  }
  commands.recording->endCallGroups();
  writerOf(commands).log.commands.push_back({LoggedCommand::Kind::UnloggedWriter});
  return {writerOf(commands), name};
}

using Table = const VkStridedDeviceAddressRegionKHR*;

// Which records of a table are read depends on the rays, if there are any.
AccessLog beginTrace(CommandBuffer& commands, const char* name, std::initializer_list<Table> tables) {
  AccessLog log = beginTrace(commands, name);
  for (const Table table : tables) {
    if (table && table->size != 0) {
      log.touch(Usage::BindingTableRead, atAddress({table->deviceAddress, table->size}), Certainty::Possible);
    }
  }
  return log;
}

void onTrace(CommandBuffer& commands, Table generation, Table miss, Table hit, Table callable, uint32_t, uint32_t,
             uint32_t) {
  beginTrace(commands, "vkCmdTraceRaysKHR", {generation, miss, hit, callable});
}

void onTraceIndirect(CommandBuffer& commands, Table generation, Table miss, Table hit, Table callable,
                     VkDeviceAddress arguments) {
  beginTrace(commands, "vkCmdTraceRaysIndirectKHR", {generation, miss, hit, callable})
      .touch(Usage::ArgumentsRead, atAddress({arguments, sizeof(VkTraceRaysIndirectCommandKHR)}));
}

void onTraceIndirect2(CommandBuffer& commands, VkDeviceAddress arguments) {
  beginTrace(commands, "vkCmdTraceRaysIndirect2KHR")
      .touch(Usage::ArgumentsRead, atAddress({arguments, sizeof(VkTraceRaysIndirectCommand2KHR)}));
}

void onTraceNv(CommandBuffer& commands, VkBuffer generation, VkDeviceSize generationOffset, VkBuffer miss,
               VkDeviceSize missOffset, VkDeviceSize, VkBuffer hit, VkDeviceSize hitOffset, VkDeviceSize,
               VkBuffer callable, VkDeviceSize callableOffset, VkDeviceSize, uint32_t, uint32_t, uint32_t) {
  AccessLog log = beginTrace(commands, "vkCmdTraceRaysNV");
  for (const auto& [buffer, offset] :
       {std::pair(generation, generationOffset), {miss, missOffset}, {hit, hitOffset}, {callable, callableOffset}}) {
    if (buffer) log.touch(Usage::BindingTableRead, inBuffer(buffer, offset, VK_WHOLE_SIZE), Certainty::Possible);
  }
}

}  // namespace

std::span<const Hook> rayTracingHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CreateAccelerationStructureKHR, onCreateStructure),
      COPYGUARD_OBSERVE(after, CreateAccelerationStructure2KHR, onCreateStructure2),
      COPYGUARD_OBSERVE(before, DestroyAccelerationStructureKHR,
                        forget<&Tracker::accelerationStructures, VkAccelerationStructureKHR>),
      COPYGUARD_OBSERVE(after, CmdBuildAccelerationStructuresKHR, onBuild),
      COPYGUARD_OBSERVE(after, CmdBuildAccelerationStructuresIndirectKHR, onBuildIndirect),
      COPYGUARD_OBSERVE(after, CmdCopyAccelerationStructureKHR, onCopyStructure),
      COPYGUARD_OBSERVE(after, CmdCopyAccelerationStructureToMemoryKHR, onSerialize),
      COPYGUARD_OBSERVE(after, CmdCopyMemoryToAccelerationStructureKHR, onDeserialize),
      COPYGUARD_OBSERVE(before, CmdWriteAccelerationStructuresPropertiesKHR, onWriteProperties),
      COPYGUARD_OBSERVE(after, CmdTraceRaysKHR, onTrace),
      COPYGUARD_OBSERVE(after, CmdTraceRaysIndirectKHR, onTraceIndirect),
      COPYGUARD_OBSERVE(after, CmdTraceRaysIndirect2KHR, onTraceIndirect2),
      COPYGUARD_OBSERVE(after, CmdTraceRaysNV, onTraceNv)};
  return hooks;
}

}  // namespace copyguard
