// The application's state is the same after a checked copy as before it.
#include "layer/kept_state.h"

namespace test {
namespace {

constexpr auto kVertex = std::to_array<uint32_t>({
#include "probe.vert.inc"
});

TEST_F(KeptState, PipelineAndDescriptorSetWithDynamicOffset) {
  constexpr VkDescriptorType kType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
  makeLayouts(kType, 0);
  const VkDescriptorPoolSize size{kType, 1};
  VkDescriptorPool pool = gpu.make(vk.CreateDescriptorPool, vk.DestroyDescriptorPool,
                                   {.maxSets = 1, .poolSizeCount = 1, .pPoolSizes = &size});
  const VkDescriptorSetAllocateInfo allocation{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1,
                                               &setLayout};
  VkDescriptorSet set = VK_NULL_HANDLE;
  app::check(vk.AllocateDescriptorSets(gpu.device, &allocation, &set));
  const VkDescriptorBufferInfo lowerHalf{out.handle, 0, 256};
  const VkWriteDescriptorSet descriptor = write(kType, set, lowerHalf);
  vk.UpdateDescriptorSets(gpu.device, 1, &descriptor, 0, nullptr);
  const uint32_t offset = 256;
  vk.CmdBindDescriptorSets(commands, kPoint, layout, 0, 1, &set, 1, &offset);
  bindProbe();
  expectKept();
}

TEST_F(KeptState, PushDescriptor) {
  pushDescriptor();
  bindProbe();
  expectKept();
}

TEST_F(KeptState, PushDescriptorTemplate) {
  makeLayouts(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT);
  const VkDescriptorUpdateTemplateEntry entry{0, 0, 1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 0, 0};
  VkDescriptorUpdateTemplate pattern = gpu.make(vk.CreateDescriptorUpdateTemplate, vk.DestroyDescriptorUpdateTemplate,
                                                {.descriptorUpdateEntryCount = 1,
                                                 .pDescriptorUpdateEntries = &entry,
                                                 .templateType = VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS,
                                                 .pipelineBindPoint = kPoint,
                                                 .pipelineLayout = layout});
  vk.CmdPushDescriptorSetWithTemplate(commands, pattern, layout, 0, &upperHalf);
  bindProbe();
  expectKept();
}

TEST_F(KeptState, ShaderObject) {
  pushDescriptor();
  const VkShaderCreateInfoEXT info{.sType = VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
                                   .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                   .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
                                   .codeSize = sizeof(kCompute),
                                   .pCode = kCompute.data(),
                                   .pName = "main",
                                   .setLayoutCount = 1,
                                   .pSetLayouts = &setLayout,
                                   .pushConstantRangeCount = 1,
                                   .pPushConstantRanges = &kPushRange};
  VkShaderEXT shader = VK_NULL_HANDLE;
  app::check(vk.CreateShadersEXT(gpu.device, 1, &info, nullptr, &shader));
  gpu.own(shader, vk.DestroyShaderEXT);
  vk.CmdBindShadersEXT(commands, 1, &info.stage, &shader);
  expectKept();
}

TEST_F(KeptState, PushConstantsSetInPiecesWithALayoutSinceDestroyed) {
  pushDescriptor();
  bindProbe();
  VkPipelineLayout shortLived = newLayout();
  pushed[3] = pushed[4] = 7;
  vk.CmdPushConstants(commands, shortLived, kPushRange.stageFlags, 12, 8, &pushed[3]);
  pushed[4] = pushed[5] = 9;
  const VkPushConstantsInfo second{
      VK_STRUCTURE_TYPE_PUSH_CONSTANTS_INFO, nullptr, shortLived, kPushRange.stageFlags, 16, 8, &pushed[4]};
  vk.CmdPushConstants2(commands, &second);
  gpu.destroy(shortLived);
  expectKept();
}

TEST_F(KeptState, PushConstantsOfAGraphicsStage) {
  const VkPushConstantRange range{VK_SHADER_STAGE_VERTEX_BIT, 0, 16};
  layout = gpu.make(vk.CreatePipelineLayout, vk.DestroyPipelineLayout,
                    {.pushConstantRangeCount = 1, .pPushConstantRanges = &range});
  vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, gpu.vertexPipeline(kVertex, layout));
  const std::array<uint64_t, 2> values{out.address, 4711};
  vk.CmdPushConstants(commands, layout, range.stageFlags, 0, 16, values.data());

  upload.record(commands);
  const VkRenderingInfo rendering{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{0, 0}, {1, 1}}, 1};
  vk.CmdBeginRendering(commands, &rendering);
  vk.CmdDraw(commands, 3, 1, 0, 0);
  vk.CmdEndRendering(commands);
  finish();
  EXPECT_EQ(out.word(0), 4711);
}

TEST_F(KeptState, FalsePredicateStopsDispatchesButNotTheCopyOrItsChecks) {
  pushDescriptor();
  bindProbe();
  const Buffer predicate = gpu.buffer(4, VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
  const VkConditionalRenderingBeginInfoEXT info{VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT, nullptr,
                                                predicate.handle};
  vk.CmdBeginConditionalRenderingEXT(commands, &info);
  upload.record(commands);
  vk.CmdDispatch(commands, 1, 1, 1);
  vk.CmdEndConditionalRenderingEXT(commands);
  finish();
  EXPECT_EQ(out.bytes(), zeros(512));
}

TEST_F(KeptState, PipelineStatisticsCountOnlyTheApplication) {
  pushDescriptor();
  bindProbe();
  VkQueryPool pool = gpu.invocationQuery();
  const Upload counted(gpu, false);
  const Buffer unreadable = gpu.buffer(64, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  vk.CmdResetQueryPool(commands, pool, 0, 1);
  vk.CmdBeginQuery(commands, pool, 0, 0);
  counted.record(commands);
  gpu.copy(commands, {{unreadable.address, gpu.buffer(64).address, 64}});
  vk.CmdDispatch(commands, 1, 1, 1);
  vk.CmdEndQuery(commands, pool, 0);
  upload.record(commands);
  finish({kUnguarded, memoryRecord("srcAddress-12211"), pastAllocation()});
  EXPECT_TRUE(counted.arrived());
  uint64_t invocations = 0;
  app::check(vk.GetQueryPoolResults(gpu.device, pool, 0, 1, 8, &invocations, 8, VK_QUERY_RESULT_64_BIT));
  EXPECT_EQ(invocations, 1);
}

struct KeptDescriptorBuffer : KeptState {
  KeptDescriptorBuffer()
      : KeptState(withExtension<VkPhysicalDeviceDescriptorBufferFeaturesEXT>(VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME)) {
  }
};

TEST_F(KeptDescriptorBuffer, AndItsOffsets) {
  makeLayouts(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT);
  VkPhysicalDeviceDescriptorBufferPropertiesEXT sizes = vku::InitStructHelper();
  VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&sizes);
  gpu.vki.GetPhysicalDeviceProperties2(gpu.physicalDevice, &properties);
  const Buffer descriptors = gpu.buffer(4096, VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT);
  const VkDescriptorAddressInfoEXT target{VK_STRUCTURE_TYPE_DESCRIPTOR_ADDRESS_INFO_EXT, nullptr, out.address + 256,
                                          256};
  const VkDescriptorGetInfoEXT wanted{VK_STRUCTURE_TYPE_DESCRIPTOR_GET_INFO_EXT,
                                      nullptr,
                                      VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                      {.pStorageBuffer = &target}};
  const VkDeviceSize offset = 1024;
  vk.GetDescriptorEXT(gpu.device, &wanted, sizes.storageBufferDescriptorSize, descriptors.data + offset);
  const VkDescriptorBufferBindingInfoEXT binding{VK_STRUCTURE_TYPE_DESCRIPTOR_BUFFER_BINDING_INFO_EXT, nullptr,
                                                 descriptors.address,
                                                 VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT};
  const uint32_t index = 0;
  vk.CmdBindDescriptorBuffersEXT(commands, 1, &binding);
  vk.CmdSetDescriptorBufferOffsetsEXT(commands, kPoint, layout, 0, 1, &index, &offset);
  bindProbe(VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT);
  expectKept();
}

struct InheritedState : KeptState {
  InheritedState()
      : KeptState(simulated(withExtension<VkPhysicalDeviceCommandBufferInheritanceFeaturesNV>(
            VK_NV_COMMAND_BUFFER_INHERITANCE_EXTENSION_NAME))) {
    pushDescriptor();
    bindProbe();
  }

  void execute(VkCommandBuffer secondary) const {
    gpu.end(secondary);
    vk.CmdExecuteCommands(commands, 1, &secondary);
  }
};

TEST_F(InheritedState, OutlastsACopyInASecondary) {
  upload.setBad(false);
  VkCommandBuffer secondary = gpu.beginSecondary();
  upload.record(secondary);
  execute(secondary);
  vk.CmdDispatch(commands, 1, 1, 1);
  EXPECT_TRUE(mentions(gpu.expect({kUnguarded})[0], "commandBufferInheritance"));
  expectProbed({});
}

TEST_F(InheritedState, ReachesADispatchAfterACopyInTheSameSecondary) {
  upload.setBad(false);
  VkCommandBuffer secondary = gpu.beginSecondary();
  vk.CmdBindPipeline(secondary, kPoint, gpu.pipeline(kCompute, layout));
  vk.CmdPushConstants(secondary, layout, kPushRange.stageFlags, 0, 12, pushed.data());
  upload.record(secondary);
  vk.CmdDispatch(secondary, 1, 1, 1);
  execute(secondary);
  expectProbed({kUnguarded});
}

TEST_F(InheritedState, IsPutBackAfterAnEmptySecondary) {
  execute(gpu.beginSecondary());
  expectKept();
}

TEST_F(InheritedState, IsPutBackAsASecondaryLeftIt) {
  std::iota(pushed.begin(), pushed.end(), 2000);
  VkCommandBuffer secondary = gpu.beginSecondary();
  vk.CmdPushConstants(secondary, layout, kPushRange.stageFlags, 0, 128, pushed.data());
  execute(secondary);
  expectKept();
}

struct PushBanks : KeptState {
  PushBanks() : KeptState(simulated({.extensions = {VK_NV_PUSH_CONSTANT_BANK_EXTENSION_NAME}})) {}
};

TEST_F(PushBanks, AreEachPutBack) {
  pushDescriptor();
  bindProbe();
  const std::array<uint32_t, 32> others{};
  const VkPushConstantBankInfoNV bank{VK_STRUCTURE_TYPE_PUSH_CONSTANT_BANK_INFO_NV, nullptr, 2};
  const VkPushConstantsInfo info{
      VK_STRUCTURE_TYPE_PUSH_CONSTANTS_INFO, &bank, layout, kPushRange.stageFlags, 0, 128, others.data()};
  vk.CmdPushConstants2(commands, &info);
  std::string trace;
  knobs().trace = &trace;
  expectKept();
  // After the pre-pass, and after the snapshot before the probe.
  EXPECT_EQ(trace, "<D2>C|D2|D.T!");
}

}  // namespace
}  // namespace test
