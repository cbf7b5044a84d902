// With check_shaders, every stage of a draw is observed, however it is made and recorded.
#include "layer/drawing.h"

namespace test {
namespace {

constexpr uint32_t kVertexStage = VK_SHADER_STAGE_VERTEX_BIT;
constexpr uint32_t kFragmentStage = VK_SHADER_STAGE_FRAGMENT_BIT;
constexpr const char* kStageShader = "stages/use_stage.glsl";

class ShaderDraws : public testing::Test, protected Drawing {
 protected:
  explicit ShaderDraws(app::Options options = {}) : Drawing(std::move(options)) {}

  void expectObserved(VkPipeline pipeline, uint32_t stage, VkPipelineStageFlags2 at, const std::string& name,
                      const std::string& invocation, const Step& command = {}) {
    SCOPED_TRACE(name);
    const Step reads = rendered(draw(pipeline, {.stage = stage, .first = 8}, command));
    expectReadsWord(reads, 8, 9);
    const Step toBound = [&](VkCommandBuffer commands) {
      gpu.copy(commands, {{staging.address, bound.address + 32, 4}});
    };
    const Heard race = expectOf(gpu, {toBound, reads}, {kReadAfterWrite})[0];
    EXPECT_TRUE(mentions(race, "The " + name + " shader of VkPipeline"));
    EXPECT_TRUE(mentions(race, "reads them at " + shaderLine(kStageShader, "bound")));
    expectOf(gpu, {toBound, Barrier(kCopyWrites, {at, kShaderReads.access}).on(gpu), reads}, {});

    const auto writes = [&](uint64_t destination) {
      return rendered(draw(pipeline, {0, records.address, staging.address, destination, stage}, command));
    };
    const Step barrier = Barrier({at, kShaderWrites.access}, kRecordReads).on(gpu);
    expectOf(gpu, {writes(pool.address), barrier, copyPlanned(1)}, {});
    expectOf(gpu, {writes(pool.address), beforeCopy, copyPlanned(1)}, {kReadAfterWrite});
    const Heard wild =
        expectOf(gpu, {writes(4096), barrier, copyPlanned(1)}, {memoryRecord("dstAddress-parameter")})[0];
    EXPECT_TRUE(mentions(wild, "written at " + shaderLine(kStageShader, "write") + ", " + invocation));
    EXPECT_TRUE(mentions(wild, "The draw was recorded at:"));
    EXPECT_TRUE(mentions(wild, "by the " + name + " shader of VkPipeline"));
  }
};

TEST_F(ShaderDraws, OfVerticesAndFragments) {
  VkPipeline pipeline = gpu.graphicsPipeline(drawingOf());
  expectObserved(pipeline, kVertexStage, VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT, "vertex", "for vertex ");
  expectObserved(pipeline, kFragmentStage, VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT, "fragment", "for pixel (");
}

TEST_F(ShaderDraws, OfTessellationAndGeometry) {
  VkPipeline pipeline = gpu.graphicsPipeline(drawingOf(everyStage()));
  expectObserved(pipeline, VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT,
                 VK_PIPELINE_STAGE_2_TESSELLATION_CONTROL_SHADER_BIT, "tessellation control", "for primitive 0");
  expectObserved(pipeline, VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT,
                 VK_PIPELINE_STAGE_2_TESSELLATION_EVALUATION_SHADER_BIT, "tessellation evaluation", "for primitive 0");
  expectObserved(pipeline, VK_SHADER_STAGE_GEOMETRY_BIT, VK_PIPELINE_STAGE_2_GEOMETRY_SHADER_BIT, "geometry",
                 "for primitive 0");
}

TEST_F(ShaderDraws, FindStaleRecords) {
  VkPipeline pipeline = gpu.graphicsPipeline(drawingOf());
  const auto writes = [&](uint64_t index) {
    return draw(pipeline, {0, records.address + index * sizeof(MemoryCopy), staging.address, pool.address + 4 * index,
                           kVertexStage});
  };
  const Step both = [&](VkCommandBuffer commands) { writes(0)(commands), writes(1)(commands); };
  const Step barrier = Barrier({VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT, kShaderWrites.access}, kRecordReads).on(gpu);
  for (int frame = 0; frame < 2; ++frame) expectOf(gpu, {rendered(both), barrier, copyPlanned(2)}, {});
  expectOf(gpu, {rendered(writes(0)), barrier, copyPlanned(2)}, {kStaleRecord});
}

TEST_F(ShaderDraws, LoseNothingBeforeADiscardOrADemoteAndCountNothingAfter) {
  VkPipeline pipeline = gpu.graphicsPipeline(drawingOf());
  const Step toLast = [&](VkCommandBuffer commands) {
    gpu.copy(commands, {{staging.address, bound.address + 128, 4}});
  };
  for (const uint32_t ending : {app::StageUse::kDiscard, app::StageUse::kDemote}) {
    const Step step = rendered(draw(pipeline, {.stage = kFragmentStage, .rounds = 2, .ending = ending}));
    expectReadsWord(step, 7, 8);
    expectOf(gpu, {toLast, step}, {});
  }
  expectOf(gpu, {toLast, rendered(draw(pipeline, {.stage = kFragmentStage, .ending = 3}))}, {kReadAfterWrite});
}

TEST_F(ShaderDraws, HaveARaceForEachResource) {
  const Step toBound = [&](VkCommandBuffer commands) { gpu.copy(commands, {{staging.address, bound.address, 4}}); };
  const Step reads = rendered(draw(gpu.graphicsPipeline(drawingOf()), {.stage = kFragmentStage}));
  expectOf(gpu, {toBound, copyTo(0, 32), reads}, {kReadAfterWrite, kReadAfterWrite});
}

TEST_F(ShaderDraws, CountNoHelperInvocation) {
  const Step onePixel = rendered(draw(gpu.graphicsPipeline(drawingOf()), {.stage = kFragmentStage, .scale = 1.5}));
  for (const uint32_t ofHelper : {2, 4, 6}) expectReadsWord(onePixel, 0, ofHelper);
}

TEST_F(ShaderDraws, KeepEarlyDepthTestsAndThePicture) {
  VkPipeline pipeline = gpu.graphicsPipeline(drawingOf(
      {{VK_SHADER_STAGE_VERTEX_BIT, app::kUseVertex}, {VK_SHADER_STAGE_FRAGMENT_BIT, app::kUseEarlyFragment}}));
  const Step step = rendered([&](VkCommandBuffer commands) {
    draw(pipeline, {.stage = kFragmentStage, .depth = 0.25})(commands);
    draw(pipeline, {.stage = kFragmentStage, .first = 16})(commands);
  });
  expectReadsWord(step, 0, 16);
  for (uint32_t word = 0; word < 32; ++word) std::memcpy(pool.data + size_t{4} * word, &word, 4);
  expectOf(gpu, {step}, {});
  EXPECT_EQ(picture(), (std::vector<uint32_t>{0, 2, 4, 6}));
}

TEST_F(ShaderDraws, AreToldApartByTheirPlacesAndByBarriers) {
  VkPipeline pipeline = gpu.graphicsPipeline(drawingOf());
  const Step instance = [&](VkCommandBuffer commands) {
    for (uint32_t first = 0; first < 3; ++first) gpu.vk.CmdDraw(commands, 3, 1, 0, first);
    gpu.vk.CmdDrawIndirect(commands, records.handle, 0, 1, 0);
  };
  const VkDrawIndirectCommand arguments{3, 1, 0, 5};
  std::memcpy(records.data, &arguments, sizeof(arguments));
  const Step step = rendered(draw(pipeline, {.stage = kVertexStage}, instance));
  EXPECT_TRUE(mentions(expectOf(gpu, {copyTo(128, 4), step}, {kReadAfterWrite})[0], "a later vkCmdDraw reads"));
  EXPECT_TRUE(mentions(expectOf(gpu, {copyTo(320, 4), step}, {kReadAfterWrite})[0], "a later vkCmdDrawIndirect reads"));

  // The same state, and the same place, on either side of a barrier.
  const Step passes = [&](VkCommandBuffer commands) {
    for (uint32_t first = 0; first < 2; ++first) {
      if (first == 1) gpu.barrier(commands);
      rendered([&](VkCommandBuffer own) { gpu.vk.CmdDraw(own, 3, 1, 0, first); })(commands);
    }
  };
  expectOf(gpu, {copyTo(64, 4), draw(pipeline, {.stage = kVertexStage}, passes)}, {});
  expectOf(gpu, {draw(pipeline, {.stage = kVertexStage}, passes), copyTo(64, 4)}, {kWriteAfterRead});
}

TEST_F(ShaderDraws, InARenderPassThatIsNotThePipelines) {
  const auto makePass = [&] {
    VkAttachmentDescription color{0, kFormat, VK_SAMPLE_COUNT_1_BIT};
    color.initialLayout = color.finalLayout = VK_IMAGE_LAYOUT_GENERAL;
    const VkAttachmentReference reference{0, VK_IMAGE_LAYOUT_GENERAL};
    const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &reference};
    return gpu.make(gpu.vk.CreateRenderPass, gpu.vk.DestroyRenderPass,
                    {.attachmentCount = 1, .pAttachments = &color, .subpassCount = 1, .pSubpasses = &subpass});
  };
  app::Drawing drawing = drawingOf();
  drawing.pass = makePass();
  // Vulkan ignores these here.
  drawing.edit = [](VkGraphicsPipelineCreateInfo& info) {
    if (!khronosPlace().empty()) return;
    info.pDepthStencilState = reinterpret_cast<const VkPipelineDepthStencilStateCreateInfo*>(8);
    info.pTessellationState = reinterpret_cast<const VkPipelineTessellationStateCreateInfo*>(8);
  };
  const std::array pipelines{gpu.graphicsPipeline(drawing), gpu.graphicsPipeline(drawing)};
  gpu.destroy(drawing.pass);
  VkRenderPass pass = makePass();
  VkFramebuffer framebuffer = gpu.make(
      gpu.vk.CreateFramebuffer, gpu.vk.DestroyFramebuffer,
      {.renderPass = pass, .attachmentCount = 1, .pAttachments = &colorView, .width = 2, .height = 2, .layers = 1});
  const auto inPass = [&](const Step& draws, VkSubpassContents contents) -> Step {
    return [=, this](VkCommandBuffer commands) {
      const VkRenderPassBeginInfo info{
          VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr, pass, framebuffer, {{}, {2, 2}}};
      gpu.vk.CmdBeginRenderPass(commands, &info, contents);
      draws(commands);
      gpu.vk.CmdEndRenderPass(commands);
    };
  };
  expectReadsWord(inPass(draw(pipelines[0], {.stage = kFragmentStage}), VK_SUBPASS_CONTENTS_INLINE), 6, 7);

  for (const VkCommandBufferUsageFlags flags : {0U, kSimultaneous}) {
    VkCommandBuffer secondary =
        gpu.beginSecondary(flags | VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT, {.renderPass = pass});
    recordSteps(gpu, {draw(pipelines[1], {.stage = kFragmentStage})}, secondary);
    const Step once = [&](VkCommandBuffer commands) { gpu.vk.CmdExecuteCommands(commands, 1, &secondary); };
    expectReadsWord(inPass(once, VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS), 6, 7);
    if (flags == 0) continue;
    const Step twice = [&](VkCommandBuffer commands) { once(commands), once(commands); };
    expectOf(gpu, {copyTo(24, 4), inPass(twice, VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS)}, {kUnchecked});
  }
}

TEST_F(ShaderDraws, OfEachView) {
  app::Drawing drawing = drawingOf(
      {{VK_SHADER_STAGE_VERTEX_BIT, app::kUseVertexByView}, {VK_SHADER_STAGE_FRAGMENT_BIT, app::kUseFragment}});
  drawing.viewMask = 3;
  const Step step = rendered(draw(gpu.graphicsPipeline(drawing), {.stage = kVertexStage}), 0, drawing.viewMask);
  expectReadsWord(step, 0, 1);
  expectReadsWord(step, 16, 32);
}

TEST_F(ShaderDraws, LeaveTheStateOfDispatchesAlone) {
  VkPipeline pipeline = gpu.graphicsPipeline(drawingOf());
  std::memset(pool.data, 1, pool.size);
  const app::WordUse how{0, results.address, 0, 1};
  const Step dispatch = [&](VkCommandBuffer commands) {
    gpu.vk.CmdPushConstants(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(how), &how);
    gpu.vk.CmdDispatch(commands, 1, 1, 1);
  };
  const Step compute = [&, own = gpu.pipeline(app::kUseWordsStorage, layout)](VkCommandBuffer commands) {
    gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, own);
  };
  expectOf(gpu, {compute, bindAll(pool), rendered(draw(pipeline, {.stage = kFragmentStage})), dispatch}, {});
  EXPECT_EQ(results.word(0), 0x01010101U);
  EXPECT_EQ(picture(), std::vector(4, 0x01010101U));
}

class ShaderDrawsWithExtensions : public ShaderDraws {
 protected:
  ShaderDrawsWithExtensions() : ShaderDraws(options()) {}

  static app::Options options() {
    app::Options all = withTasksAndMeshes({.extensions = {VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME}});
    all = alsoWith<VkPhysicalDeviceGraphicsPipelineLibraryFeaturesEXT>(all,
                                                                       VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME);
    all = alsoWith<VkPhysicalDeviceTransformFeedbackFeaturesEXT>(all, VK_EXT_TRANSFORM_FEEDBACK_EXTENSION_NAME);
    return alsoWith<VkPhysicalDeviceMultiDrawFeaturesEXT>(all, VK_EXT_MULTI_DRAW_EXTENSION_NAME);
  }
};

TEST_F(ShaderDrawsWithExtensions, OfTasksAndMeshes) {
  VkPipeline pipeline = gpu.graphicsPipeline(drawingOf({{VK_SHADER_STAGE_TASK_BIT_EXT, app::kUseTask},
                                                        {VK_SHADER_STAGE_MESH_BIT_EXT, app::kUseMesh},
                                                        {VK_SHADER_STAGE_FRAGMENT_BIT, app::kUseFragment}}));
  const Step command = [&](VkCommandBuffer commands) { gpu.vk.CmdDrawMeshTasksEXT(commands, 1, 1, 1); };
  expectObserved(pipeline, VK_SHADER_STAGE_TASK_BIT_EXT, VK_PIPELINE_STAGE_2_TASK_SHADER_BIT_EXT, "task",
                 "in invocation (0, 0, 0)", command);
  expectObserved(pipeline, VK_SHADER_STAGE_MESH_BIT_EXT, VK_PIPELINE_STAGE_2_MESH_SHADER_BIT_EXT, "mesh",
                 "in invocation (0, 0, 0)", command);
}

TEST_F(ShaderDrawsWithExtensions, FromLibrariesAndInMultiDraws) {
  std::vector<VkPipeline> libraries;
  const std::vector<app::Stage> stages = drawingOf().stages;
  for (uint32_t part = 0; part < 4; ++part) {
    const VkGraphicsPipelineLibraryCreateInfoEXT which{VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT,
                                                       nullptr, 1U << part};
    app::Drawing drawing = drawingOf();
    drawing.stages.clear();
    if (part == 1 || part == 2) drawing.stages = {stages[part - 1]};
    std::tie(drawing.flags, drawing.chain) = std::pair(VK_PIPELINE_CREATE_LIBRARY_BIT_KHR, &which);
    libraries.push_back(gpu.graphicsPipeline(drawing));
  }
  const VkPipelineLibraryCreateInfoKHR linked{VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, nullptr, 4,
                                              libraries.data()};
  VkPipeline pipeline = gpu.graphicsPipeline({.layout = drawLayout, .edit = [&](auto& info) { info.pNext = &linked; }});
  const Step multi = [&](VkCommandBuffer commands) {
    const std::array<VkMultiDrawInfoEXT, 2> draws{{{0, 3}, {0, 3}}};
    gpu.vk.CmdDrawMultiEXT(commands, 2, draws.data(), 1, 0, sizeof(draws[0]));
  };
  expectReadsWord(rendered(draw(pipeline, {.stage = kVertexStage}, multi)), 0, 1);
  expectReadsWord(rendered(draw(pipeline, {.stage = kFragmentStage}, multi)), 6, 7);
}

TEST_F(ShaderDrawsWithExtensions, OfShaderObjectsOfWhichOneHasNothingToObserve) {
  constexpr auto kPlain = std::to_array<uint32_t>({
#include "renderer_plan.vert.inc"
  });
  std::array<VkShaderEXT, 7> shaders{};
  const std::array stages{VK_SHADER_STAGE_VERTEX_BIT,
                          VK_SHADER_STAGE_FRAGMENT_BIT,
                          VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT,
                          VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT,
                          VK_SHADER_STAGE_GEOMETRY_BIT,
                          VK_SHADER_STAGE_TASK_BIT_EXT,
                          VK_SHADER_STAGE_MESH_BIT_EXT};
  std::vector<VkShaderCreateInfoEXT> infos;
  for (const Words code : {Words(kPlain), Words(app::kUseFragment)}) {
    infos.push_back({VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT, nullptr, VK_SHADER_CREATE_LINK_STAGE_BIT_EXT,
                     stages[infos.size()], infos.empty() ? kFragmentStage : 0, VK_SHADER_CODE_TYPE_SPIRV_EXT,
                     code.size_bytes(), code.data(), "main", 1, &drawSet, 1, &pushed});
  }
  app::check(gpu.vk.CreateShadersEXT(gpu.device, 2, infos.data(), nullptr, shaders.data()));
  for (VkShaderEXT shader : std::span(shaders).first(2)) gpu.own(shader, gpu.vk.DestroyShaderEXT);
  const Step command = [&](VkCommandBuffer commands) {
    const VkuDeviceDispatchTable& vk = gpu.vk;
    vk.CmdBindShadersEXT(commands, stages.size(), stages.data(), shaders.data());
    vk.CmdSetViewportWithCount(commands, 1, pointerTo(VkViewport{0, 0, 2, 2, 0, 1}));
    vk.CmdSetScissorWithCount(commands, 1, pointerTo(VkRect2D{{}, {2, 2}}));
    vk.CmdSetVertexInputEXT(commands, 0, nullptr, 0, nullptr);
    vk.CmdSetPrimitiveTopology(commands, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST);
    vk.CmdSetRasterizationSamplesEXT(commands, VK_SAMPLE_COUNT_1_BIT);
    vk.CmdSetSampleMaskEXT(commands, VK_SAMPLE_COUNT_1_BIT, pointerTo(1U));
    vk.CmdSetPolygonModeEXT(commands, VK_POLYGON_MODE_FILL);
    vk.CmdSetFrontFace(commands, VK_FRONT_FACE_CLOCKWISE);
    vk.CmdSetColorBlendEnableEXT(commands, 0, 1, pointerTo(0U));
    vk.CmdSetColorWriteMaskEXT(commands, 0, 1, pointerTo(0xfU));
    for (const auto turnOff :
         {vk.CmdSetRasterizerDiscardEnable, vk.CmdSetPrimitiveRestartEnable, vk.CmdSetCullMode,
          vk.CmdSetDepthTestEnable, vk.CmdSetDepthWriteEnable, vk.CmdSetDepthBiasEnable, vk.CmdSetDepthBoundsTestEnable,
          vk.CmdSetStencilTestEnable, vk.CmdSetAlphaToCoverageEnableEXT, vk.CmdSetAlphaToOneEnableEXT,
          vk.CmdSetDepthClampEnableEXT, vk.CmdSetLogicOpEnableEXT}) {
      turnOff(commands, 0);
    }
    vk.CmdDraw(commands, 3, 1, 0, 0);
  };
  expectReadsWord(rendered(draw(VK_NULL_HANDLE, {.stage = kFragmentStage}, command)), 6, 7);
}

TEST_F(ShaderDrawsWithExtensions, AreUncheckedOnlyWhileTransformFeedbackIsActive) {
  VkPipeline pipeline = gpu.graphicsPipeline(drawingOf({{VK_SHADER_STAGE_VERTEX_BIT, app::kUseVertexToRead}}));
  const Step plain = rendered(draw(pipeline, {.stage = kVertexStage}));
  VkPipeline capturing = gpu.graphicsPipeline(drawingOf({{VK_SHADER_STAGE_VERTEX_BIT, app::kUseVertexToCapture}}));
  const Buffer captured = gpu.buffer(256, VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
  const Step active = rendered(draw(capturing, {.stage = kVertexStage}, [&](VkCommandBuffer commands) {
    gpu.vk.CmdBindTransformFeedbackBuffersEXT(commands, 0, 1, &captured.handle, pointerTo(VkDeviceSize{0}), nullptr);
    gpu.vk.CmdBeginTransformFeedbackEXT(commands, 0, 0, nullptr, nullptr);
    gpu.vk.CmdDraw(commands, 3, 1, 0, 0);
    gpu.vk.CmdEndTransformFeedbackEXT(commands, 0, 0, nullptr, nullptr);
  }));
  EXPECT_TRUE(mentions(expectOf(gpu, {copyTo(0, 4), active}, {kUnchecked})[0], "while transform feedback is active"));
  expectOf(gpu, {active, [&](VkCommandBuffer commands) { gpu.barrier(commands); }, copyTo(0, 4), plain},
           {kReadAfterWrite});
}

TEST(ShaderDrawsOnASimulatedDevice, TurnOnTheFeaturesForStores) {
  const auto withoutStores = [](VkDeviceCreateInfo& info) {
    VkPhysicalDeviceFeatures& features = chained<VkPhysicalDeviceFeatures2>(info).features;
    features.vertexPipelineStoresAndAtomics = features.fragmentStoresAndAtomics = VK_FALSE;
  };
  for (const bool hasThem : {true, false}) {
    knobs().hasStoresInDraws = hasThem;
    VkPhysicalDeviceFeatures seen{};
    knobs().seesDevice = [&](const VkDeviceCreateInfo& info) {
      seen = vku::FindStructInPNextChain<VkPhysicalDeviceFeatures2>(info.pNext)->features;
    };
    Drawing app(simulated({.editDevice = withoutStores}));
    EXPECT_EQ(std::pair(seen.vertexPipelineStoresAndAtomics != 0, seen.fragmentStoresAndAtomics != 0),
              std::pair(hasThem, hasThem));
    for (int round = 0; round < 2; ++round) {
      VkPipeline pipeline =
          app.gpu.graphicsPipeline(app.drawingOf({{VK_SHADER_STAGE_VERTEX_BIT, app::kUseVertexToRead}}));
      const Step step = app.rendered(app.draw(pipeline, {.stage = kVertexStage}));
      const bool isSaid = !hasThem && round == 0;
      const Heard heard = expectOf(app.gpu, {step}, isSaid ? Ids{kUnchecked} : Ids{})[0];
      EXPECT_EQ(static_cast<bool>(mentions(heard, "the device lacks vertexPipelineStoresAndAtomics")), isSaid);
      if (round == 1) expectOf(app.gpu, {app.copyTo(0, 4), step}, {hasThem ? kReadAfterWrite : kUnchecked});
    }
  }
}

}  // namespace
}  // namespace test
