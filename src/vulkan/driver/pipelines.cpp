#include "vulkan/driver/pipelines.h"

#include "vulkan/objects/gpu_layout.h"

namespace copyguard {

Pipelines::Pipelines(const Driver& driver)
    : driver_(driver), ownRanges_(intern({{{VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(gpu::Launch)}}})) {}

Pipelines::~Pipelines() {
  for (const Compiled& compiled : compiled_) driver_.vk.DestroyPipeline(driver_.device, compiled.pipeline, nullptr);
  if (storage_.pipeline) driver_.vk.DestroyPipelineLayout(driver_.device, storage_.pipeline, nullptr);
  if (storage_.set) driver_.vk.DestroyDescriptorSetLayout(driver_.device, storage_.set, nullptr);
  for (const auto& [key, ranges] : interned_) {
    if (ranges->standIn) driver_.vk.DestroyPipelineLayout(driver_.device, ranges->standIn, nullptr);
  }
}

std::shared_ptr<PushRanges> Pipelines::intern(std::span<const VkPushConstantRange> ranges) {
  std::vector<uint32_t> key;
  for (const VkPushConstantRange& range : ranges) key.insert(key.end(), {range.stageFlags, range.offset, range.size});
  const std::scoped_lock lock(mutex_);
  if (const auto known = interned_.find(key); known != interned_.end()) return known->second;
  auto made = std::make_shared<PushRanges>();
  made->ranges.assign(ranges.begin(), ranges.end());
  return interned_[key] = made;
}

VkPipelineLayout Pipelines::standIn(PushRanges& ranges) {
  if (ranges.standIn) return ranges.standIn;
  const std::scoped_lock lock(mutex_);
  if (ranges.standIn) return ranges.standIn;
  const VkPipelineLayoutCreateInfo info{.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                        .pushConstantRangeCount = static_cast<uint32_t>(ranges.ranges.size()),
                                        .pPushConstantRanges = ranges.ranges.data()};
  VkPipelineLayout layout = VK_NULL_HANDLE;
  require(driver_.vk.CreatePipelineLayout(driver_.device, &info, nullptr, &layout), "vkCreatePipelineLayout");
  return ranges.standIn = layout;
}

VkPipelineLayout Pipelines::prepareFor(const ComputeState& state) {
  for (const Push& pushed : state.pushes) {
    if (pushed.layout) standIn(*pushed.layout);
  }
  return state.binding == Binding::Heaps && driver_.traits.descriptorHeaps ? VK_NULL_HANDLE : ownLayout();
}

Pipelines::StorageLayouts Pipelines::storageLayouts() {
  const std::scoped_lock lock(mutex_);
  if (storage_.pipeline) return storage_;
  const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, VK_SHADER_STAGE_COMPUTE_BIT};
  const VkDescriptorSetLayoutCreateInfo setInfo{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1,
                                                &binding};
  StorageLayouts made = storage_;
  if (!made.set) {
    require(driver_.vk.CreateDescriptorSetLayout(driver_.device, &setInfo, nullptr, &made.set),
            "vkCreateDescriptorSetLayout");
  }
  storage_.set = made.set;
  const VkPipelineLayoutCreateInfo info{
      VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &made.set, 1, ownRanges_->ranges.data()};
  require(driver_.vk.CreatePipelineLayout(driver_.device, &info, nullptr, &made.pipeline), "vkCreatePipelineLayout");
  return storage_ = made;
}

VkPipeline Pipelines::findCompiled(const Shader& shader, bool forHeaps) const {
  const Compiled* compiled = newest_;
  while (compiled && (compiled->shader != &shader || compiled->forHeaps != forHeaps)) compiled = compiled->older;
  return compiled ? compiled->pipeline : VK_NULL_HANDLE;
}

VkPipeline Pipelines::pipeline(const Shader& shader, bool forHeaps) {
  if (VkPipeline known = findCompiled(shader, forHeaps)) return known;
  const std::span<const uint32_t> words = shader.code[driver_.traits.lacksDeviceScope ? 1 : 0];
  const VkPipelineCreateFlags2CreateInfo heaps{VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, nullptr,
                                               VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT};
  const std::array<uint32_t, 3> constants{shader.variant, driver_.traits.shape.threads, driver_.traits.hasOwnMemory};
  const std::array<VkSpecializationMapEntry, 3> entries{{{0, 0, 4}, {1, 4, 4}, {2, 8, 4}}};
  const VkSpecializationInfo variant{3, entries.data(), sizeof(constants), constants.data()};
  VkComputePipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                   .pNext = forHeaps ? &heaps : nullptr,
                                   .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                             .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                             .pName = "main",
                                             .pSpecializationInfo = &variant},
                                   .layout = forHeaps ? VK_NULL_HANDLE : ownLayout()};
  if (shader.storesToImage) info.layout = storageLayouts().pipeline;
  const std::scoped_lock lock(mutex_);
  if (VkPipeline known = findCompiled(shader, forHeaps)) return known;
  // Allocated first, so that running out of memory cannot leak the pipeline.
  std::list<Compiled> entry{{&shader, forHeaps, VK_NULL_HANDLE, newest_}};
  const VkShaderModuleCreateInfo code{
      .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = words.size_bytes(), .pCode = words.data()};
  require(driver_.vk.CreateShaderModule(driver_.device, &code, nullptr, &info.stage.module), "vkCreateShaderModule");
  VkPipeline& made = entry.front().pipeline;
  const VkResult result = driver_.vk.CreateComputePipelines(driver_.device, VK_NULL_HANDLE, 1, &info, nullptr, &made);
  driver_.vk.DestroyShaderModule(driver_.device, info.stage.module, nullptr);
  require(result, "vkCreateComputePipelines");
  compiled_.splice(compiled_.end(), entry);
  newest_ = &compiled_.back();
  return made;
}

}  // namespace copyguard
