// Descriptor sets, and the commands that bind or push them.
#include "features/shaders/hooks.h"

namespace copyguard {
namespace {

template <auto Map, typename Handle>
void forgetOfDescriptors(Tracker& tracker, Handle handle, const VkAllocationCallbacks*) {
  (descriptorsOf(tracker).*Map).take(handle);
}

void onCreateSetLayout(Tracker& tracker, const VkDescriptorSetLayoutCreateInfo* info, const VkAllocationCallbacks*,
                       VkDescriptorSetLayout* handle) {
  descriptorsOf(tracker).addSetLayout(*handle, *info);
  copiesOf(tracker).setLayouts.insert(*handle, std::make_shared<SetLayoutCopy>(tracker.driver, *info));
}

void onDestroySetLayout(Tracker& tracker, VkDescriptorSetLayout handle, const VkAllocationCallbacks*) {
  descriptorsOf(tracker).setLayouts.take(handle);
  copiesOf(tracker).setLayouts.take(handle);
}

void onCreateLayout(Tracker& tracker, const VkPipelineLayoutCreateInfo* info, const VkAllocationCallbacks*,
                    VkPipelineLayout* handle) {
  Descriptors& descriptors = descriptorsOf(tracker);
  descriptors.pipelineLayouts.insert(*handle, std::make_shared<SetLayouts>(descriptors.layoutsOf(*info)));
  copiesOf(tracker).pipelineLayouts.insert(*handle, copiesOf(tracker).copyOf(*info));
}

void onDestroyLayout(Tracker& tracker, VkPipelineLayout handle, const VkAllocationCallbacks*) {
  descriptorsOf(tracker).pipelineLayouts.take(handle);
  copiesOf(tracker).pipelineLayouts.take(handle);
}

void onCreateTemplate(Tracker& tracker, const VkDescriptorUpdateTemplateCreateInfo* info, const VkAllocationCallbacks*,
                      VkDescriptorUpdateTemplate* handle) {
  const std::span entries(info->pDescriptorUpdateEntries, info->descriptorUpdateEntryCount);
  descriptorsOf(tracker).templates.insert(*handle, std::make_shared<UpdateTemplate>(UpdateTemplate{
                                                       {entries.begin(), entries.end()}, info->pipelineBindPoint}));
}

void onCreateBufferView(Tracker& tracker, const VkBufferViewCreateInfo* info, const VkAllocationCallbacks*,
                        VkBufferView* handle) {
  descriptorsOf(tracker).addBufferView(*handle, *info);
}

void onCreateSampler(Tracker& tracker, const VkSamplerCreateInfo* info, const VkAllocationCallbacks*,
                     VkSampler* handle) {
  descriptorsOf(tracker).samplers.add(*handle, *info);
}

void onDestroySampler(Tracker& tracker, VkSampler handle, const VkAllocationCallbacks*) {
  descriptorsOf(tracker).samplers.remove(handle);
}

void onAllocateSets(Tracker& tracker, const VkDescriptorSetAllocateInfo* info, VkDescriptorSet* handles) {
  descriptorsOf(tracker).allocate(*info, handles);
}

void onFreeSets(Tracker& tracker, VkDescriptorPool pool, uint32_t count, const VkDescriptorSet* handles) {
  descriptorsOf(tracker).free(pool, {handles, count});
}

constexpr auto kOnEmptyPool = [](Tracker& tracker, VkDescriptorPool pool, auto) {
  descriptorsOf(tracker).freeAll(pool);
};

void onUpdate(Tracker& tracker, uint32_t writeCount, const VkWriteDescriptorSet* writes, uint32_t copyCount,
              const VkCopyDescriptorSet* copies) {
  const Descriptors& descriptors = descriptorsOf(tracker);
  for (const VkWriteDescriptorSet& write : std::span(writes, writeCount)) {
    if (const auto set = descriptors.sets.find(write.dstSet)) descriptors.write(*set, write);
  }
  for (const VkCopyDescriptorSet& copy : std::span(copies, copyCount)) descriptors.copy(copy);
}

void onUpdateWithTemplate(Tracker& tracker, VkDescriptorSet handle, VkDescriptorUpdateTemplate updateTemplate,
                          const void* data) {
  const Descriptors& descriptors = descriptorsOf(tracker);
  const auto set = descriptors.sets.find(handle);
  const auto pattern = descriptors.templates.find(updateTemplate);
  if (set && pattern) descriptors.write(*set, *pattern, data);
}

void onBindSets2(CommandBuffer& commands, const VkBindDescriptorSetsInfo* info) {
  const auto layout = copiesOf(commands.tracker).find(info->layout, info->pNext);
  recorderOf(commands).changeSets(info->stageFlags, [&](BoundSets& sets, SetBindings& bindings) {
    sets.bind(descriptorsOf(commands.tracker), *info);
    bindings.bind(layout, *info);
  });
}

void onBindSets(CommandBuffer& commands, VkPipelineBindPoint point, VkPipelineLayout layout, uint32_t first,
                uint32_t count, const VkDescriptorSet* sets, uint32_t offsetCount, const uint32_t* offsets) {
  const VkBindDescriptorSetsInfo info{{},          nullptr, ShaderRecorder::stagesOf(point), layout, first, count, sets,
                                      offsetCount, offsets};
  onBindSets2(commands, &info);
}

// `given` is what SetBindings::push takes after the set.
void pushSet(CommandBuffer& commands, VkShaderStageFlags stages, const auto& info, auto write, const auto&... given) {
  const Descriptors& descriptors = descriptorsOf(commands.tracker);
  const auto layouts = descriptors.findLayouts(info.layout, info.pNext);
  const auto copy = copiesOf(commands.tracker).find(info.layout, info.pNext);
  recorderOf(commands).changeSets(stages, [&](BoundSets& sets, SetBindings& bindings) {
    if (DescriptorSet* set = layouts ? sets.push(*layouts, info.set) : nullptr) write(descriptors, *set);
    bindings.push(copy, info.set, given...);
  });
}

void onPushSet2(CommandBuffer& commands, const VkPushDescriptorSetInfo* info) {
  const std::span writes(info->pDescriptorWrites, info->descriptorWriteCount);
  const auto write = [&](const Descriptors& descriptors, DescriptorSet& set) {
    for (const VkWriteDescriptorSet& each : writes) descriptors.write(set, each);
  };
  pushSet(commands, info->stageFlags, *info, write, writes);
}

void onPushSet(CommandBuffer& commands, VkPipelineBindPoint point, VkPipelineLayout layout, uint32_t set,
               uint32_t count, const VkWriteDescriptorSet* writes) {
  const VkPushDescriptorSetInfo info{{}, nullptr, ShaderRecorder::stagesOf(point), layout, set, count, writes};
  onPushSet2(commands, &info);
}

void onPushTemplate2(CommandBuffer& commands, const VkPushDescriptorSetWithTemplateInfo* info) {
  const auto pattern = descriptorsOf(commands.tracker).templates.find(info->descriptorUpdateTemplate);
  if (!pattern) return;
  const auto write = [&](const Descriptors& descriptors, DescriptorSet& set) {
    descriptors.write(set, *pattern, info->pData);
  };
  pushSet(commands, ShaderRecorder::stagesOf(pattern->bindPoint), *info, write, pattern->entries, info->pData);
}

void onPushTemplate(CommandBuffer& commands, VkDescriptorUpdateTemplate pattern, VkPipelineLayout layout, uint32_t set,
                    const void* data) {
  const VkPushDescriptorSetWithTemplateInfo info{{}, nullptr, pattern, layout, set, data};
  onPushTemplate2(commands, &info);
}

}  // namespace

std::span<const Hook> descriptorSetHooks() {
  constexpr auto kForgetTemplate = forgetOfDescriptors<&Descriptors::templates, VkDescriptorUpdateTemplate>;
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CreateDescriptorSetLayout, onCreateSetLayout),
      COPYGUARD_OBSERVE(before, DestroyDescriptorSetLayout, onDestroySetLayout),
      COPYGUARD_OBSERVE_WITH_KHR(after, CreateDescriptorUpdateTemplate, onCreateTemplate),
      COPYGUARD_OBSERVE_WITH_KHR(before, DestroyDescriptorUpdateTemplate, kForgetTemplate),
      COPYGUARD_OBSERVE(after, CreatePipelineLayout, onCreateLayout),
      COPYGUARD_OBSERVE(before, DestroyPipelineLayout, onDestroyLayout),
      COPYGUARD_OBSERVE(after, CreateBufferView, onCreateBufferView),
      COPYGUARD_OBSERVE(before, DestroyBufferView, forgetOfDescriptors<&Descriptors::bufferViews, VkBufferView>),
      COPYGUARD_OBSERVE(after, CreateSampler, onCreateSampler),
      COPYGUARD_OBSERVE(before, DestroySampler, onDestroySampler),
      COPYGUARD_OBSERVE(after, AllocateDescriptorSets, onAllocateSets),
      COPYGUARD_OBSERVE(before, FreeDescriptorSets, onFreeSets),
      COPYGUARD_OBSERVE(before, ResetDescriptorPool, kOnEmptyPool),
      COPYGUARD_OBSERVE(before, DestroyDescriptorPool, kOnEmptyPool),
      COPYGUARD_OBSERVE(before, UpdateDescriptorSets, onUpdate),
      COPYGUARD_OBSERVE_WITH_KHR(before, UpdateDescriptorSetWithTemplate, onUpdateWithTemplate),
      COPYGUARD_OBSERVE(after, CmdBindDescriptorSets, onBindSets),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdBindDescriptorSets2, onBindSets2),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdPushDescriptorSet, onPushSet),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdPushDescriptorSet2, onPushSet2),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdPushDescriptorSetWithTemplate, onPushTemplate),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdPushDescriptorSetWithTemplate2, onPushTemplate2)};
  return hooks;
}

}  // namespace copyguard
