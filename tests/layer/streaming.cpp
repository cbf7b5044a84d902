#include "layer/streaming.h"

#include <fstream>

#include "base/system/process.h"

namespace test {

app::Options checkingShaders(app::Options options) {
  options.settings["check_shaders"] = "true";
  return options;
}

std::string shaderLine(const std::string& file, const std::string& mark) {
  std::ifstream source(copyguard::variable("COPYGUARD_TEST_SHADERS").value_or(TEST_SHADERS) + "/" + file);
  int number = 1;
  for (std::string line; std::getline(source, line) && !line.ends_with("// line: " + mark);) ++number;
  return "tests/shaders/" + file + ":" + std::to_string(number);
}

VkDescriptorSetLayout Streaming::setLayout(VkDescriptorType type, VkDescriptorSetLayoutCreateFlags flags,
                                           VkDescriptorBindingFlags bindingFlags) {
  const VkDescriptorSetLayoutBinding bindings[] = {{1, type, 2, VK_SHADER_STAGE_COMPUTE_BIT},
                                                   {0, type, 1, VK_SHADER_STAGE_COMPUTE_BIT}};
  const VkDescriptorBindingFlags each[] = {bindingFlags, bindingFlags};
  const VkDescriptorSetLayoutBindingFlagsCreateInfo more{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, nullptr, 2, each};
  return gpu.make(
      gpu.vk.CreateDescriptorSetLayout, gpu.vk.DestroyDescriptorSetLayout,
      {.pNext = bindingFlags != 0 ? &more : nullptr, .flags = flags, .bindingCount = 2, .pBindings = bindings});
}

VkPipelineLayout Streaming::layoutOf(const std::vector<VkDescriptorSetLayout>& sets, uint32_t pushedBytes) {
  const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, pushedBytes};
  return gpu.make(gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
                  {.setLayoutCount = static_cast<uint32_t>(sets.size()),
                   .pSetLayouts = sets.data(),
                   .pushConstantRangeCount = 1,
                   .pPushConstantRanges = &range});
}

VkDescriptorSet Streaming::allocate(VkDescriptorSetLayout of) {
  std::vector<VkDescriptorPoolSize> sizes;
  for (int type = VK_DESCRIPTOR_TYPE_SAMPLER; type <= VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC; ++type) {
    sizes.push_back({static_cast<VkDescriptorType>(type), 8});
  }
  const VkDescriptorPoolCreateFlags flags =
      gpu.options.everyFeature ? VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT : 0;
  VkDescriptorPool from = gpu.make(
      gpu.vk.CreateDescriptorPool, gpu.vk.DestroyDescriptorPool,
      {.flags = flags, .maxSets = 1, .poolSizeCount = static_cast<uint32_t>(sizes.size()), .pPoolSizes = sizes.data()});
  const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, from, 1, &of};
  VkDescriptorSet set = VK_NULL_HANDLE;
  app::check(gpu.vk.AllocateDescriptorSets(gpu.device, &info, &set));
  return set;
}

void Streaming::update(VkDescriptorSet set, const std::vector<VkDescriptorBufferInfo>& fromBinding1,
                       VkDescriptorType type) const {
  const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                   nullptr,
                                   set,
                                   1,
                                   0,
                                   static_cast<uint32_t>(fromBinding1.size()),
                                   type,
                                   nullptr,
                                   fromBinding1.data()};
  gpu.vk.UpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
}

Step Streaming::bindAll(const Buffer& buffer) {
  VkDescriptorSet set = allocate(storageSet);
  update(set, {2, {buffer.handle, 0, VK_WHOLE_SIZE}});
  return bind(set, layout);
}

Step Streaming::bind(VkDescriptorSet set, VkPipelineLayout with, uint32_t index, std::vector<uint32_t> offsets) const {
  return [=, this, offsets = std::move(offsets)](VkCommandBuffer commands) {
    gpu.vk.CmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, with, index, 1, &set,
                                 static_cast<uint32_t>(offsets.size()), offsets.data());
  };
}

Step Streaming::use(VkPipeline pipeline, app::WordUse how, VkPipelineLayout with) const {
  if (how.results == 0) how.results = results.address;
  return [=, this](VkCommandBuffer commands) {
    if (pipeline) gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    gpu.vk.CmdPushConstants(commands, with ? with : layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(how), &how);
    gpu.vk.CmdDispatch(commands, (how.invocations + 63) / 64, 1, 1);
  };
}

Step Streaming::plan(VkPipeline pipeline, uint32_t first, uint32_t count, uint32_t wrongRecord,
                     uint32_t wrongField) const {
  return dispatch(pipeline,
                  {records.address, staging.address, pool.address, first, count, kPageBytes, wrongRecord, wrongField});
}

Step Streaming::dispatch(VkPipeline pipeline, const app::PagePlan& how) const {
  return [=, this](VkCommandBuffer commands) {
    gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    gpu.vk.CmdPushConstants(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(how), &how);
    gpu.vk.CmdDispatch(commands, (how.count + 63) / 64, 1, 1);
  };
}

Step Streaming::copyPlanned(uint32_t count) const {
  return [=, this](VkCommandBuffer commands) {
    gpu.copy(commands, {records.address, records.size, sizeof(MemoryCopy)}, count);
  };
}

Step Streaming::copyTo(uint64_t offset, uint64_t size) {
  const RecordRange stored = gpu.store<MemoryCopy>({{staging.address, pool.address + offset, size}});
  return [=, this](VkCommandBuffer commands) { gpu.copy(commands, stored, 1); };
}

void Streaming::expectReads(const std::vector<Step>& reader, uint32_t page) {
  for (const uint32_t written : {page - 1, page, page + 1}) {
    SCOPED_TRACE("a copy to page " + std::to_string(written));
    std::vector steps{copyTo(uint64_t{written} * kPageBytes)};
    steps.insert(steps.end(), reader.begin(), reader.end());
    expectOf(gpu, steps, written == page ? Ids{kReadAfterWrite} : Ids{});
  }
}

}  // namespace test
