// Descriptor buffers and heaps: the calls that make their descriptors, map their memory and bind them.
#include "features/shaders/hooks.h"

namespace copyguard {
namespace {

void onGetDescriptor(Tracker& tracker, const VkDescriptorGetInfoEXT* info, size_t size, void* bytes) {
  descriptorsOf(tracker).addCode(*info, {static_cast<const std::byte*>(bytes), size});
}

void onWriteResources(Tracker& tracker, uint32_t count, const VkResourceDescriptorInfoEXT* infos,
                      const VkHostAddressRangeEXT* places) {
  for (uint32_t i = 0; i < count; ++i) {
    descriptorsOf(tracker).addCode(infos[i], {static_cast<const std::byte*>(places[i].address), places[i].size});
  }
}

void onWriteSamplers(Tracker& tracker, uint32_t count, const VkSamplerCreateInfo* infos, const VkHostAddressRangeEXT*) {
  for (const VkSamplerCreateInfo& info : std::span(infos, count)) descriptorsOf(tracker).samplers.add(info);
}

// `call` maps or unmaps the memory, and returns where it is mapped then.
void changeMapping(VkDevice device, const VkMemoryMapInfo& info, const auto& call) {
  Tracker& tracker = *deviceOf(device).tracker;
  MemoryReader& reader = descriptorsOf(tracker).memory;
  const auto memory = tracker.memories.find(info.memory);
  if (memory) tracker.guarded([&] { reader.standBack(*memory); });
  const void* data = call(shadersOf(tracker).next);
  if (!memory) return;
  tracker.guarded(
      [&] { data ? reader.noteMapped(*memory, info.offset, info.size, data) : reader.noteUnmapped(*memory); });
}

VKAPI_ATTR VkResult VKAPI_CALL mapMemory(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
                                         VkMemoryMapFlags flags, void** data) {
  VkResult result = VK_SUCCESS;
  changeMapping(device, {.memory = memory, .offset = offset, .size = size}, [&](const auto& next) {
    result = next.MapMemory(device, memory, offset, size, flags, data);
    return result == VK_SUCCESS ? *data : nullptr;
  });
  return result;
}

template <auto Next>
VKAPI_ATTR VkResult VKAPI_CALL mapMemory2(VkDevice device, const VkMemoryMapInfo* info, void** data) {
  VkResult result = VK_SUCCESS;
  changeMapping(device, *info, [&](const auto& next) {
    result = (next.*Next)(device, info, data);
    return result == VK_SUCCESS ? *data : nullptr;
  });
  return result;
}

VKAPI_ATTR void VKAPI_CALL unmapMemory(VkDevice device, VkDeviceMemory memory) {
  changeMapping(device, {.memory = memory}, [&](const auto& next) {
    next.UnmapMemory(device, memory);
    return nullptr;
  });
}

template <auto Next>
VKAPI_ATTR VkResult VKAPI_CALL unmapMemory2(VkDevice device, const VkMemoryUnmapInfo* info) {
  VkResult result = VK_SUCCESS;
  changeMapping(device, {.memory = info->memory}, [&](const auto& next) {
    result = (next.*Next)(device, info);
    return nullptr;
  });
  return result;
}

void onBindBuffers(CommandBuffer& commands, uint32_t count, const VkDescriptorBufferBindingInfoEXT* infos) {
  ShaderRecorder& recorder = recorderOf(commands);
  recorder.descriptorBuffers.clear();
  for (const auto& info : std::span(infos, count)) recorder.descriptorBuffers.push_back(info.address);
  recorder.changeSets(VK_SHADER_STAGE_ALL, [](BoundSets&, SetBindings& bindings) { bindings.forgetPlaces(); });
}

void onSetOffsets2(CommandBuffer& commands, const VkSetDescriptorBufferOffsetsInfoEXT* info) {
  ShaderRecorder& recorder = recorderOf(commands);
  const auto layouts = descriptorsOf(commands.tracker).findLayouts(info->layout, info->pNext);
  const auto copy = copiesOf(commands.tracker).find(info->layout, info->pNext);
  recorder.changeSets(info->stageFlags, [&](BoundSets& sets, SetBindings& bindings) {
    for (uint32_t i = 0, set = info->firstSet; i < info->setCount; ++i, ++set) {
      const PlaceInBuffers place{info->pBufferIndices[i], info->pOffsets[i]};
      const bool isBound = place.buffer < recorder.descriptorBuffers.size();
      sets.bindInBuffer(set, layouts && set < layouts->size() ? (*layouts)[set] : nullptr,
                        isBound ? recorder.descriptorBuffers[place.buffer] + place.offset : 0);
      bindings.bindInBuffer(copy, set, place);
    }
  });
}

void onSetOffsets(CommandBuffer& commands, VkPipelineBindPoint point, VkPipelineLayout layout, uint32_t first,
                  uint32_t count, const uint32_t* buffers, const VkDeviceSize* offsets) {
  const VkSetDescriptorBufferOffsetsInfoEXT info{
      {}, nullptr, ShaderRecorder::stagesOf(point), layout, first, count, buffers, offsets};
  onSetOffsets2(commands, &info);
}

void onBindSamplers2(CommandBuffer& commands, const VkBindDescriptorBufferEmbeddedSamplersInfoEXT* info) {
  const auto copy = copiesOf(commands.tracker).find(info->layout, info->pNext);
  recorderOf(commands).changeSets(info->stageFlags, [&](BoundSets&, SetBindings& bindings) {
    bindings.bindInBuffer(copy, info->set, std::nullopt);
  });
}

void onBindSamplers(CommandBuffer& commands, VkPipelineBindPoint point, VkPipelineLayout layout, uint32_t set) {
  const VkBindDescriptorBufferEmbeddedSamplersInfoEXT info{{}, nullptr, ShaderRecorder::stagesOf(point), layout, set};
  onBindSamplers2(commands, &info);
}

void onBindHeap(CommandBuffer& commands, const VkBindHeapInfoEXT* info) {
  recorderOf(commands).resourceHeap = info->heapRange.address;
  recorderOf(commands).endRuns();
}

// It may say where descriptors lie.
void onPushData(CommandBuffer& commands, const VkPushDataInfoEXT*) { recorderOf(commands).endRuns(); }

}  // namespace

std::span<const Hook> descriptorMemoryHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(after, GetDescriptorEXT, onGetDescriptor),
                                COPYGUARD_OBSERVE(after, WriteResourceDescriptorsEXT, onWriteResources),
                                COPYGUARD_OBSERVE(after, WriteSamplerDescriptorsEXT, onWriteSamplers),
                                Hook("vkMapMemory", mapMemory),
                                COPYGUARD_REPLACE(MapMemory2, mapMemory2),
                                COPYGUARD_REPLACE(MapMemory2KHR, mapMemory2),
                                Hook("vkUnmapMemory", unmapMemory),
                                COPYGUARD_REPLACE(UnmapMemory2, unmapMemory2),
                                COPYGUARD_REPLACE(UnmapMemory2KHR, unmapMemory2),
                                COPYGUARD_OBSERVE(after, CmdBindDescriptorBuffersEXT, onBindBuffers),
                                COPYGUARD_OBSERVE(after, CmdSetDescriptorBufferOffsetsEXT, onSetOffsets),
                                COPYGUARD_OBSERVE(after, CmdSetDescriptorBufferOffsets2EXT, onSetOffsets2),
                                COPYGUARD_OBSERVE(after, CmdBindDescriptorBufferEmbeddedSamplersEXT, onBindSamplers),
                                COPYGUARD_OBSERVE(after, CmdBindDescriptorBufferEmbeddedSamplers2EXT, onBindSamplers2),
                                COPYGUARD_OBSERVE(after, CmdBindResourceHeapEXT, onBindHeap),
                                COPYGUARD_OBSERVE(after, CmdPushDataEXT, onPushData)};
  return hooks;
}

}  // namespace copyguard
