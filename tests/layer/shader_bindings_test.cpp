// With check_shaders, every way to make a compute shader and to give it buffers is followed, and its results stay the
// same. These run with the Khronos layer below too, which validates the instrumented modules.
#include <numeric>

#include "layer/streaming.h"

namespace test {
namespace {

constexpr VkDescriptorType kStorage = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;

class ShaderBindings : public testing::Test, protected Streaming {
 protected:
  explicit ShaderBindings(app::Options options = {}) : Streaming(std::move(options)) {}

  VkDescriptorBufferInfo pageAt(uint64_t page) const { return {pool.handle, page * kPageBytes, kPageBytes}; }
  Step readElement(VkPipeline pipeline, uint32_t element, VkPipelineLayout with = VK_NULL_HANDLE) const {
    return use(pipeline, {.invocations = kPageWords, .element = element}, with);
  }

  // Also that the shader gets the words of that page.
  void expectFollowed(const std::vector<Step>& reader, uint32_t page) {
    expectReads(reader, page);
    std::iota(reinterpret_cast<uint32_t*>(pool.data), reinterpret_cast<uint32_t*>(pool.data + pool.size), 1000);
    expectOf(gpu, reader, {});
    EXPECT_EQ(results.bytes(0, kPageBytes), pool.bytes(uint64_t{page} * kPageBytes, kPageBytes));
  }

  VkPipeline create(const VkPipelineShaderStageCreateInfo& stage, VkPipelineCache cache = VK_NULL_HANDLE,
                    const void* chain = nullptr) {
    const VkComputePipelineCreateInfo info{VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, chain, 0, stage, layout};
    return gpu.pipeline(info, cache);
  }

  VkShaderEXT createObject(VkShaderCodeTypeEXT type, const void* code, size_t bytes) {
    const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, 64};
    const VkShaderCreateInfoEXT info{VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
                                     nullptr,
                                     0,
                                     VK_SHADER_STAGE_COMPUTE_BIT,
                                     0,
                                     type,
                                     bytes,
                                     code,
                                     "main",
                                     1,
                                     &storageSet,
                                     1,
                                     &range};
    VkShaderEXT made = VK_NULL_HANDLE;
    app::check(gpu.vk.CreateShadersEXT(gpu.device, 1, &info, nullptr, &made));
    return gpu.own(made, gpu.vk.DestroyShaderEXT);
  }

  Step bindObject(VkShaderEXT shader) const {
    return [=, this](VkCommandBuffer commands) {
      gpu.vk.CmdBindShadersEXT(commands, 1, pointerTo(VK_SHADER_STAGE_COMPUTE_BIT), &shader);
    };
  }

  const VkShaderModuleCreateInfo inlineCode{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0,
                                            sizeof(app::kUseWordsAddress), app::kUseWordsAddress};
  VkPipelineShaderStageCreateInfo inlineStage{VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                              &inlineCode,
                                              0,
                                              VK_SHADER_STAGE_COMPUTE_BIT,
                                              VK_NULL_HANDLE,
                                              "main"};
};

TEST_F(ShaderBindings, ArraysInOldAndNewModulesAndBothMemoryModels) {
  VkDescriptorSet set = allocate(storageSet);
  update(set, {pageAt(2), pageAt(5)});
  for (const Words code : {Words(app::kUseWordsOld), Words(app::kUseWordsStorage), Words(app::kUseWordsModel)}) {
    VkPipeline pipeline = gpu.pipeline(code, layout);
    expectFollowed({bind(set, layout), readElement(pipeline, 0)}, 2);
    expectFollowed({bind(set, layout), readElement(pipeline, 1)}, 5);
  }
}

TEST_F(ShaderBindings, WritesThatGoOnInTheNextBindingCopiesAndTemplates) {
  VkPipeline pipeline = gpu.pipeline(app::kUseWordsStorage, layout);
  const std::array infos{pageAt(1), pageAt(3), pageAt(5)};
  VkDescriptorSet written = allocate(storageSet);
  VkDescriptorSet copied = allocate(storageSet);
  const VkWriteDescriptorSet write{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, written, 0, 0, 3, kStorage, nullptr, infos.data()};
  const VkCopyDescriptorSet copy{VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET, nullptr, written, 0, 0, copied, 1, 0, 2};
  gpu.vk.UpdateDescriptorSets(gpu.device, 1, &write, 1, &copy);
  expectFollowed({bind(written, layout), readElement(pipeline, 1)}, 5);
  expectFollowed({bind(copied, layout), readElement(pipeline, 1)}, 3);

  const VkDescriptorUpdateTemplateEntry everyOther{1, 0, 2, kStorage, 0, 2 * sizeof(infos[0])};
  VkDescriptorUpdateTemplate pattern = gpu.make(
      gpu.vk.CreateDescriptorUpdateTemplate, gpu.vk.DestroyDescriptorUpdateTemplate,
      {.descriptorUpdateEntryCount = 1, .pDescriptorUpdateEntries = &everyOther, .descriptorSetLayout = storageSet});
  gpu.vk.UpdateDescriptorSetWithTemplate(gpu.device, copied, pattern, infos.data());
  expectFollowed({bind(copied, layout), readElement(pipeline, 1)}, 5);
}

TEST_F(ShaderBindings, DynamicOffsets) {
  VkDescriptorSetLayout dynamic = setLayout(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC);
  VkPipelineLayout own = layoutOf({dynamic, dynamic});
  const std::array sets{allocate(dynamic), allocate(dynamic)};
  for (VkDescriptorSet set : sets) update(set, {pageAt(0), pageAt(1)}, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC);
  const Step bindBoth = [&](VkCommandBuffer commands) {
    const std::array<uint32_t, 6> offsets{0, 256, 1024, 0, 512, 512};
    gpu.vk.CmdBindDescriptorSets2(
        commands,
        pointerTo(VkBindDescriptorSetsInfo{VK_STRUCTURE_TYPE_BIND_DESCRIPTOR_SETS_INFO, nullptr,
                                           VK_SHADER_STAGE_COMPUTE_BIT, own, 0, 2, sets.data(), 6, offsets.data()}));
  };
  expectFollowed({bindBoth, readElement(gpu.pipeline(app::kUseWordsStorage, own), 1, own)}, 5);
}

TEST_F(ShaderBindings, UniformBuffersNeedTheirOwnAccessFlag) {
  VkDescriptorSetLayout uniforms = setLayout(VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER);
  VkPipelineLayout own = layoutOf({uniforms});
  VkDescriptorSet set = allocate(uniforms);
  update(set, {2, {pool.handle, kPageBytes, 1024}}, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER);
  const Step read = readElement(gpu.pipeline(app::kUseWordsUniform, own), 0, own);
  expectFollowed({bind(set, own), read}, 1);
  for (const VkAccessFlags2 access : {VK_ACCESS_2_SHADER_READ_BIT, VK_ACCESS_2_UNIFORM_READ_BIT}) {
    expectOf(gpu,
             {copyTo(kPageBytes), Barrier(kCopyWrites, {kShaderReads.stages, access}).on(gpu), bind(set, own), read},
             access == VK_ACCESS_2_UNIFORM_READ_BIT ? Ids{} : Ids{kReadAfterWrite});
  }
}

TEST_F(ShaderBindings, PushDescriptors) {
  VkPipelineLayout own = layoutOf({setLayout(kStorage, VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT)});
  VkPipeline pipeline = gpu.pipeline(app::kUseWordsStorage, own);
  const auto push = [&](uint32_t element, uint32_t page) -> Step {
    return [=, this](VkCommandBuffer commands) {
      const VkDescriptorBufferInfo info = pageAt(page);
      const VkWriteDescriptorSet write{
          VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, {}, 1, element, 1, kStorage, nullptr, &info};
      gpu.vk.CmdPushDescriptorSet(commands, VK_PIPELINE_BIND_POINT_COMPUTE, own, 0, 1, &write);
    };
  };
  expectFollowed({push(0, 2), push(1, 5), readElement(pipeline, 0, own), push(0, 3)}, 2);

  const VkDescriptorUpdateTemplateEntry both{1, 0, 2, kStorage, 0, sizeof(VkDescriptorBufferInfo)};
  VkDescriptorUpdateTemplate pattern =
      gpu.make(gpu.vk.CreateDescriptorUpdateTemplate, gpu.vk.DestroyDescriptorUpdateTemplate,
               {.descriptorUpdateEntryCount = 1,
                .pDescriptorUpdateEntries = &both,
                .templateType = VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS,
                .pipelineBindPoint = VK_PIPELINE_BIND_POINT_COMPUTE,
                .pipelineLayout = own});
  const Step pushBoth = [&](VkCommandBuffer commands) {
    gpu.vk.CmdPushDescriptorSetWithTemplate(commands, pattern, own, 0, std::array{pageAt(1), pageAt(6)}.data());
  };
  expectFollowed({pushBoth, readElement(pipeline, 1, own)}, 6);
}

TEST_F(ShaderBindings, UpdatesAfterBindingCountUpToTheSubmission) {
  VkDescriptorSetLayout late =
      setLayout(kStorage, VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT,
                VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT | VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT);
  VkPipelineLayout own = layoutOf({late});
  VkDescriptorSet set = allocate(late);
  VkCommandBuffer commands = recordSteps(
      gpu, {copyTo(kPageBytes), bind(set, own), readElement(gpu.pipeline(app::kUseWordsStorage, own), 0, own)});
  for (const uint32_t page : {1, 2, 1}) {
    update(set, {pageAt(page)});
    gpu.submit({.commands = {commands}});
    gpu.idle();
    gpu.expect(page == 1 ? Ids{kReadAfterWrite} : Ids{});
  }
}

TEST_F(ShaderBindings, EverySetAndEveryPushConstantIsTheApplications) {
  VkPhysicalDeviceProperties properties;
  gpu.vki.GetPhysicalDeviceProperties(gpu.physicalDevice, &properties);
  ASSERT_GE(properties.limits.maxBoundDescriptorSets, 8U);
  VkPipelineLayout own =
      layoutOf({properties.limits.maxBoundDescriptorSets, storageSet}, properties.limits.maxPushConstantsSize);
  VkDescriptorSet set = allocate(storageSet);
  update(set, {pageAt(2), pageAt(4)});
  // The second dispatch has all its state from before the first.
  const Step again = [&](VkCommandBuffer commands) {
    gpu.barrier(commands);
    gpu.vk.CmdFillBuffer(commands, results.handle, 0, kPageBytes, 0);
    gpu.barrier(commands);
    gpu.vk.CmdDispatch(commands, 1, 1, 1);
  };
  expectFollowed({bind(set, own, 7), readElement(gpu.pipeline(app::kUseWordsLastSet, own), 1, own), again}, 4);
}

// The first dispatch has one set, and the second needs all that were bound before it.
TEST_F(ShaderBindings, SetsBeyondThePipelinesOwnStayBound) {
  VkPipelineLayout all = layoutOf({8, storageSet});
  VkDescriptorSet last = allocate(storageSet);
  update(last, {pageAt(2), pageAt(4)});
  expectFollowed(
      {bindAll(staging), bind(last, all, 7), readElement(gpu.pipeline(app::kUseWordsStorage, layout), 0),
       Barrier(kShaderWrites, kShaderWrites).on(gpu), readElement(gpu.pipeline(app::kUseWordsLastSet, all), 1, all)},
      4);
}

TEST_F(ShaderBindings, LayoutsAndModulesMayBeGoneBeforeTheFirstDispatch) {
  VkDescriptorSetLayout ownSet = setLayout();
  VkPipelineLayout own = layoutOf({ownSet});
  VkPipelineShaderStageCreateInfo stage = inlineStage;
  stage.pNext = nullptr;
  stage.module = gpu.shaderModule(app::kUseWordsStorage);
  VkPipeline pipeline = gpu.pipeline({VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, nullptr, 0, stage, own});
  for (const void* gone : std::array<const void*, 3>{stage.module, own, ownSet}) gpu.destroy(gone);
  expectFollowed({bindAll(pool), readPage(pipeline, 3)}, 3);
}

TEST_F(ShaderBindings, PointersThatAreChosenAndPassedOn) {
  VkDescriptorSet set = allocate(storageSet);
  update(set, {pageAt(2), pageAt(5)});
  VkPipeline pipeline = gpu.pipeline(app::kPassPointers, layout);
  for (const uint32_t element : {0, 1}) {
    const Step read = use(pipeline, {.first = 7, .element = element});
    expectReads({bind(set, layout), read}, element == 0 ? 2 : 5);
    expectOf(gpu, {copyTo(pageAt(2).offset, 28), copyTo(pageAt(5).offset + 32, 4), bind(set, layout), read}, {});
  }
}

TEST_F(ShaderBindings, ReadsPastTheDescriptorsRangeTouchNothing) {
  VkDescriptorSet set = allocate(storageSet);
  update(set, {pageAt(2), pageAt(3)});
  VkPipeline pipeline = gpu.pipeline(app::kUseWordsStorage, layout);
  expectReads({bind(set, layout), use(pipeline, {.invocations = 2 * kPageWords})}, 2);
  expectOf(gpu, {copyTo(0, pool.size), bind(set, layout), use(pipeline, {.first = 1U << 30})}, {});
}

TEST_F(ShaderBindings, InlineCodeWithASpecializationConstant) {
  const VkSpecializationMapEntry entry{0, 0, 4};
  const uint32_t skipped = 2 * kPageWords;
  const VkSpecializationInfo constants{1, &entry, 4, &skipped};
  inlineStage.pSpecializationInfo = &constants;
  expectFollowed({readPage(create(inlineStage), 1)}, 3);
}

TEST_F(ShaderBindings, CachesAndFeedbackAreOfTheApplicationsPipeline) {
  VkPipelineCache cache = gpu.make(gpu.vk.CreatePipelineCache, gpu.vk.DestroyPipelineCache, {});
  for (int round = 0; round < 2; ++round) {
    VkPipelineCreationFeedback feedback{};
    const VkPipelineCreationFeedbackCreateInfo chain{VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO, nullptr,
                                                     &feedback};
    expectFollowed({readPage(create(inlineStage, cache, &chain), 1)}, 1);
    EXPECT_TRUE(feedback.flags & VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT);
  }
}

TEST_F(ShaderBindings, ShaderObjectsAndTheirBinaries) {
  VkShaderEXT shader =
      createObject(VK_SHADER_CODE_TYPE_SPIRV_EXT, app::kUseWordsStorage, sizeof(app::kUseWordsStorage));
  const Step bound = bindAll(pool);
  expectFollowed({bindObject(shader), bound, readPage(VK_NULL_HANDLE, 3)}, 3);

  size_t bytes = 0;
  app::check(gpu.vk.GetShaderBinaryDataEXT(gpu.device, shader, &bytes, nullptr));
  std::vector<std::byte> binary(bytes);
  app::check(gpu.vk.GetShaderBinaryDataEXT(gpu.device, shader, &bytes, binary.data()));
  VkShaderEXT loaded = createObject(VK_SHADER_CODE_TYPE_BINARY_EXT, binary.data(), bytes);
  gpu.name(VK_OBJECT_TYPE_SHADER_EXT, loaded, "loaded");
  const std::vector reader{bindObject(loaded), bound, readPage(VK_NULL_HANDLE, 4)};
  EXPECT_TRUE(mentions(expectOf(gpu, reader, {kUnchecked})[0],
                       "the shaders of VkShaderEXT \"loaded\" are not fully checked: it was created from a binary"));
  expectOf(gpu, reader, {});
  EXPECT_EQ(results.bytes(0, kPageBytes), pool.bytes(uint64_t{4} * kPageBytes, kPageBytes));
}

// lavapipe ends a shader's loops after 65535 rounds in all.
TEST_F(ShaderBindings, ALongLoopKeepsItsRounds) {
  constexpr uint32_t kRounds = 60'000;
  const Buffer ones = gpu.buffer(uint64_t{4} * kRounds);
  std::fill_n(reinterpret_cast<uint32_t*>(ones.data), kRounds, 1);
  expectOf(gpu, {use(gpu.pipeline(app::kUseWordsAddress, layout), {ones.address, 0, 0, 1, kRounds})}, {});
  EXPECT_EQ(results.word(0), kRounds);
}

TEST_F(ShaderBindings, AProfilerCountsNoMoreInvocations) {
  VkQueryPool queries = gpu.invocationQuery();
  const Step read = readPage(gpu.pipeline(app::kUseWordsAddress, layout), 1);
  expectFollowed({[&](VkCommandBuffer commands) {
                   gpu.vk.CmdResetQueryPool(commands, queries, 0, 1);
                   gpu.vk.CmdBeginQuery(commands, queries, 0, 0);
                   read(commands);
                   gpu.vk.CmdEndQuery(commands, queries, 0);
                 }},
                 1);
  uint32_t invocations = 0;
  app::check(gpu.vk.GetQueryPoolResults(gpu.device, queries, 0, 1, 4, &invocations, 4, VK_QUERY_RESULT_WAIT_BIT));
  EXPECT_EQ(invocations, kPageWords);
}

TEST(ShaderStandIns, HaveTheNamesAndTagsOfTheApplicationsObjects) {
  Streaming app(simulated());
  std::map<std::string, std::set<uint64_t>> bearers;
  knobs().seesNameOrTag = [&](VkObjectType, uint64_t handle, const std::string& text) { bearers[text].insert(handle); };
  VkShaderModule module = app.gpu.shaderModule(app::kUseWordsStorage);
  VkPipeline pipeline = app.gpu.pipeline(module, app.layout);
  app.gpu.name(VK_OBJECT_TYPE_SHADER_MODULE, module, "module");
  app.gpu.name(VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT, app.storageSet, "set layout");
  app.gpu.name(VK_OBJECT_TYPE_PIPELINE_LAYOUT, app.layout, "layout");
  app.gpu.name(VK_OBJECT_TYPE_PIPELINE, pipeline, "before");
  expectOf(app.gpu, {app.bindAll(app.pool), app.readPage(pipeline, 0)}, {});
  app.gpu.name(VK_OBJECT_TYPE_PIPELINE, pipeline, "after");
  app.gpu.vk.SetDebugUtilsObjectTagEXT(
      app.gpu.device, pointerTo(VkDebugUtilsObjectTagInfoEXT{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_TAG_INFO_EXT, nullptr,
                                                             VK_OBJECT_TYPE_PIPELINE,
                                                             reinterpret_cast<uint64_t>(pipeline), 7, 3, "tag"}));
  knobs().seesNameOrTag = nullptr;
  for (const char* text : {"module", "set layout", "before", "after", "tag"}) {
    EXPECT_EQ(bearers[text].size(), 2U) << text;
  }
  EXPECT_EQ(bearers["layout"].size(), 3U);
}

TEST(ShaderStandIns, AreNotLeftBoundForTheNextBatchToInherit) {
  Streaming app(simulated(withExtension<VkPhysicalDeviceCommandBufferInheritanceFeaturesNV>(
      VK_NV_COMMAND_BUFFER_INHERITANCE_EXTENSION_NAME)));
  VkPipeline reader = app.gpu.pipeline(app::kUseWordsAddress, app.layout);
  VkPipeline lastBound = VK_NULL_HANDLE;
  knobs().seesBoundPipeline = [&](VkPipeline pipeline) { lastBound = pipeline; };
  expectOf(app.gpu, {app.readPage(reader, 1), app.copyTo(Streaming::kPageBytes)}, {kWriteAfterRead});
  knobs().seesBoundPipeline = nullptr;
  EXPECT_EQ(lastBound, reader);
}

TEST(ShaderBindingsOnOtherDevices, VulkanOneZeroAndAMemoryModelWithoutTheDeviceScope) {
  app::Options model =
      withExtension<VkPhysicalDeviceVulkanMemoryModelFeatures>(VK_KHR_VULKAN_MEMORY_MODEL_EXTENSION_NAME);
  model.everyFeature = false;
  model.api = VK_API_VERSION_1_2;
  const app::Options first{.api = VK_API_VERSION_1_0,
                           .everyFeature = false,
                           .extensions = {VK_KHR_STORAGE_BUFFER_STORAGE_CLASS_EXTENSION_NAME}};
  for (const app::Options& options : {first, model}) {
    Streaming app(options);
    app.expectReads({app.bindAll(app.pool), app.readPage(app.gpu.pipeline(app::kUseWordsOld, app.layout), 2)}, 2);
  }
}

}  // namespace
}  // namespace test
