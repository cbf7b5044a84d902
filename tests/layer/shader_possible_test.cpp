// With check_shaders, what is bound for a shader that is not observed, or for an indexed or indirect draw, may race.
#include "layer/streaming.h"

namespace test {
namespace {

constexpr uint32_t kBoundCompute[] = {
#include "use_bound.comp.inc"
};
constexpr uint32_t kBoundVertex[] = {
#include "use_bound.vert.inc"
};
constexpr uint32_t kBoundFragment[] = {
#include "use_bound.frag.inc"
};
constexpr uint32_t kBoundMesh[] = {
#include "use_bound.mesh.inc"
};
constexpr uint32_t kBoundRaygen[] = {
#include "use_bound.rgen.inc"
};
constexpr uint32_t kAddressVertex[] = {
#include "use_address.vert.inc"
};

class PossibleHazards : public testing::Test, protected Streaming {
 protected:
  explicit PossibleHazards(app::Options options = {.settings = {{"validate_sync", "error"}}})
      : Streaming(std::move(options)) {
    const std::array<VkDescriptorImageInfo, 3> images{{{sampler, layerOf(0), VK_IMAGE_LAYOUT_GENERAL},
                                                       {sampler, layerOf(1), VK_IMAGE_LAYOUT_GENERAL},
                                                       {VK_NULL_HANDLE, layerOf(2), VK_IMAGE_LAYOUT_GENERAL}}};
    VkBufferView texels =
        gpu.make(gpu.vk.CreateBufferView, gpu.vk.DestroyBufferView,
                 {.buffer = data.handle, .format = VK_FORMAT_R8G8B8A8_UNORM, .offset = 512, .range = 256});
    for (const VkDescriptorSetLayoutBinding& each : bindings) {
      const VkDescriptorBufferInfo page{data.handle, uint64_t{each.binding} * 256, 256};
      const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                       nullptr,
                                       set,
                                       each.binding,
                                       0,
                                       each.descriptorCount,
                                       each.descriptorType,
                                       &images[each.binding == 4 ? 2 : 0],
                                       &page,
                                       &texels};
      gpu.vk.UpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
    }
  }

  VkImageView layerOf(uint32_t layer) { return gpu.view(image, VK_FORMAT_R8G8B8A8_UNORM, {kAspect, 0, 1, layer, 1}); }

  Step toData(uint64_t offset) {
    return [=, this](VkCommandBuffer commands) { gpu.copy(commands, {{staging.address, data.address + offset, 4}}); };
  }

  Step toLayer(uint32_t layer) {
    return [=, this](VkCommandBuffer commands) {
      gpu.copyToImage(commands, {{staging.address, 0, 0, {kAspect, 0, layer, 1}, {}, {2, 2, 1}}}, image);
    };
  }

  Step rendered(const Step& draws) const {
    return [=, this](VkCommandBuffer commands) {
      gpu.vk.CmdBeginRendering(
          commands, pointerTo(VkRenderingInfo{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, {1, 1}}, 1}));
      draws(commands);
      gpu.vk.CmdEndRendering(commands);
    };
  }

  Step with(VkPipelineBindPoint point, VkPipeline pipeline, const Step& command) const {
    const Step all = [=, this](VkCommandBuffer commands) {
      gpu.vk.CmdBindPipeline(commands, point, pipeline);
      gpu.vk.CmdBindDescriptorSets(commands, point, boundLayout, 0, 1, &set, 0, nullptr);
      command(commands);
    };
    return point == VK_PIPELINE_BIND_POINT_GRAPHICS ? rendered(all) : all;
  }

  VkPipelineShaderStageCreateInfo stageOf(VkShaderStageFlagBits stage, Words code) {
    return {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, stage, gpu.shaderModule(code), "main"};
  }

  // With all the other state, whichever of it counts.
  VkPipeline graphics(const std::vector<VkPipelineShaderStageCreateInfo>& stages, const void* chain = nullptr,
                      VkPipelineCreateFlags flags = 0) {
    const VkPipelineVertexInputStateCreateInfo vertices = vku::InitStructHelper();
    const VkPipelineInputAssemblyStateCreateInfo assembly{VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
                                                          nullptr, 0, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
    const VkViewport viewport{0, 0, 1, 1, 0, 1};
    const VkRect2D scissor{{}, {1, 1}};
    const VkPipelineViewportStateCreateInfo view{
        VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &viewport, 1, &scissor};
    const VkPipelineRasterizationStateCreateInfo raster{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
    const VkPipelineMultisampleStateCreateInfo samples{VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
                                                       nullptr, 0, VK_SAMPLE_COUNT_1_BIT};
    const VkPipelineDepthStencilStateCreateInfo depth = vku::InitStructHelper();
    const VkGraphicsPipelineCreateInfo info{VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                            chain,
                                            flags,
                                            static_cast<uint32_t>(stages.size()),
                                            stages.data(),
                                            &vertices,
                                            &assembly,
                                            nullptr,
                                            &view,
                                            &raster,
                                            &samples,
                                            &depth,
                                            nullptr,
                                            nullptr,
                                            boundLayout};
    VkPipeline made = VK_NULL_HANDLE;
    app::check(gpu.vk.CreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, nullptr, &made));
    return gpu.own(made, gpu.vk.DestroyPipeline);
  }

  // For a command whose shader is use_bound.glsl.
  void expectPossible(const Step& command, const std::string& stageName, VkPipelineStageFlags2 stage) {
    const std::vector<std::tuple<int, Step, VkAccessFlags2>> used{{0, toData(252), VK_ACCESS_2_UNIFORM_READ_BIT},
                                                                  {1, toData(256), VK_ACCESS_2_SHADER_STORAGE_READ_BIT},
                                                                  {2, toData(512), VK_ACCESS_2_SHADER_SAMPLED_READ_BIT},
                                                                  {3, toLayer(1), VK_ACCESS_2_SHADER_READ_BIT},
                                                                  {4, toLayer(2), VK_ACCESS_2_SHADER_WRITE_BIT}};
    for (const auto& [binding, copy, access] : used) {
      SCOPED_TRACE(binding);
      const bool isObserved = binding < 3 && stageName == "compute";
      if (isObserved) continue;
      const Heard heard = expectOf(gpu, {copy, command}, {kPossibleHazard})[0];
      EXPECT_FALSE(heard.isError);
      EXPECT_TRUE(mentions(heard, "set 0, binding " + std::to_string(binding) + " of its " + stageName +
                                      " shader. The race is not certain"));
      expectOf(gpu, {command, copy}, {kPossibleHazard});
      const VkAccessFlags2 wrong = binding == 0 ? VK_ACCESS_2_SHADER_STORAGE_READ_BIT : VK_ACCESS_2_UNIFORM_READ_BIT;
      expectOf(gpu, {copy, Barrier(kCopyWrites, {stage, wrong}).on(gpu), command}, {kPossibleHazard});
      expectOf(gpu, {copy, Barrier(kCopyWrites, {stage, access}).on(gpu), command}, {});
    }
    expectOf(gpu, {toData(768), toData(1280), toLayer(3), command}, {});
  }

  const Step draw = [this](VkCommandBuffer commands) { gpu.vk.CmdDraw(commands, 3, 1, 0, 0); };
  const Buffer data = gpu.buffer(2048,
                                 kUsage | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT |
                                     VK_BUFFER_USAGE_INDEX_BUFFER_BIT,
                                 "data");
  VkImage image = gpu.readyImage(
      {.arrayLayers = 4,
       .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT});
  VkSampler sampler = gpu.make(gpu.vk.CreateSampler, gpu.vk.DestroySampler, {});
  const std::array<VkDescriptorSetLayoutBinding, 6> bindings{
      {{0, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, 1, VK_SHADER_STAGE_ALL},
       {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL},
       {2, VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER, 1, VK_SHADER_STAGE_ALL},
       {3, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 2, VK_SHADER_STAGE_ALL},
       {4, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, VK_SHADER_STAGE_ALL},
       {5, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL}}};
  VkDescriptorSetLayout boundSet = gpu.make(gpu.vk.CreateDescriptorSetLayout, gpu.vk.DestroyDescriptorSetLayout,
                                            {.bindingCount = 6, .pBindings = bindings.data()});
  const VkPushConstantRange pushed{VK_SHADER_STAGE_VERTEX_BIT, 0, 8};
  VkPipelineLayout boundLayout = gpu.make(
      gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
      {.setLayoutCount = 1, .pSetLayouts = &boundSet, .pushConstantRangeCount = 1, .pPushConstantRanges = &pushed});
  VkDescriptorSet set = allocate(boundSet);
};

TEST_F(PossibleHazards, OfAVertexShader) {
  expectPossible(with(VK_PIPELINE_BIND_POINT_GRAPHICS, gpu.vertexPipeline(kBoundVertex, boundLayout), draw), "vertex",
                 VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT);
}

TEST_F(PossibleHazards, OfAComputeShadersImagesAlone) {
  const Step command = with(VK_PIPELINE_BIND_POINT_COMPUTE, gpu.pipeline(kBoundCompute, boundLayout),
                            [&](VkCommandBuffer commands) { gpu.vk.CmdDispatch(commands, 1, 1, 1); });
  expectPossible(command, "compute", VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT);
  expectOf(gpu, {toData(16), toData(272), toData(516), command}, {});
  for (const uint64_t offset : {256, 512}) {
    EXPECT_TRUE(expectOf(gpu, {toData(offset), command}, {kReadAfterWrite})[0].isError);
  }
}

TEST_F(PossibleHazards, AreOneForManyDrawsWithTheSameSets) {
  const Step once = with(VK_PIPELINE_BIND_POINT_GRAPHICS, gpu.vertexPipeline(kBoundVertex, boundLayout), draw);
  expectOf(gpu, {toData(0), once, once, once}, {kPossibleHazard});
}

TEST_F(PossibleHazards, OfTheVerticesOfIndexedAndIndirectDraws) {
  VkPipeline pipeline =
      gpu.emptyVertexPipeline({{{0, 8, VK_VERTEX_INPUT_RATE_VERTEX}}, {{0, 0, VK_FORMAT_R32G32_SFLOAT, 0}}});
  const auto drawn = [&](const Step& command) {
    return rendered([=, this](VkCommandBuffer commands) {
      gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
      gpu.vk.CmdBindIndexBuffer2(commands, data.handle, 0, 256, VK_INDEX_TYPE_UINT32);
      gpu.vk.CmdBindVertexBuffers(commands, 0, 1, &data.handle, pointerTo(VkDeviceSize{1024}));
      command(commands);
    });
  };
  const Step indexed = drawn([&](VkCommandBuffer commands) { gpu.vk.CmdDrawIndexed(commands, 3, 1, 0, 0, 0); });
  const Step indirect =
      drawn([&](VkCommandBuffer commands) { gpu.vk.CmdDrawIndirect(commands, records.handle, 0, 1, 0); });
  const Step both =
      drawn([&](VkCommandBuffer commands) { gpu.vk.CmdDrawIndexedIndirect(commands, records.handle, 0, 1, 0); });
  const Step barrier =
      Barrier(kCopyWrites, {VK_PIPELINE_STAGE_2_VERTEX_INPUT_BIT, VK_ACCESS_2_VERTEX_ATTRIBUTE_READ_BIT}).on(gpu);
  for (const Step& command : {indexed, indirect, both}) {
    EXPECT_TRUE(mentions(expectOf(gpu, {toData(2044), command}, {kPossibleHazard})[0],
                         "may read 1024 bytes at VkBuffer \"data\" + 1024, bound for its vertices"));
    expectOf(gpu, {toData(2044), barrier, toData(1020), command}, {});
  }
  EXPECT_TRUE(mentions(expectOf(gpu, {toData(252), both}, {kPossibleHazard})[0], "bound for its indices"));
  expectOf(gpu, {toData(252), toData(2044), drawn(draw)}, {});
}

TEST_F(PossibleHazards, ThroughAnAddressInADrawAreSaidToBeUnchecked) {
  const Step command = with(VK_PIPELINE_BIND_POINT_GRAPHICS, gpu.vertexPipeline(kAddressVertex, boundLayout),
                            [&](VkCommandBuffer commands) {
                              gpu.vk.CmdPushConstants(commands, boundLayout, pushed.stageFlags, 0, 8, &data.address);
                              draw(commands);
                            });
  expectOf(
      gpu,
      {toData(0), Barrier(kCopyWrites, {VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT, kShaderReads.access}).on(gpu), command},
      {});
  EXPECT_TRUE(mentions(expectOf(gpu, {toData(0), command}, {kUnchecked})[0], "only compute shaders are observed"));
  expectOf(gpu, {toData(0), command}, {});
}

template <typename Features>
app::Options needing(std::vector<const char*> extensions) {
  app::Options options = withExtension<Features>(extensions.front());
  options.extensions = std::move(extensions);
  return options;
}

class PossibleHazardsOfLibraries : public PossibleHazards {
 protected:
  PossibleHazardsOfLibraries()
      : PossibleHazards(needing<VkPhysicalDeviceGraphicsPipelineLibraryFeaturesEXT>(
            {VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME, VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME})) {}
};

TEST_F(PossibleHazardsOfLibraries, OfAFragmentShader) {
  constexpr auto kEmpty = std::to_array<uint32_t>({
#include "empty.vert.inc"
  });
  VkGraphicsPipelineLibraryCreateInfoEXT part{VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT, nullptr,
                                              VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT};
  VkPipeline library =
      graphics({stageOf(VK_SHADER_STAGE_FRAGMENT_BIT, kBoundFragment)}, &part, VK_PIPELINE_CREATE_LIBRARY_BIT_KHR);
  const VkPipelineLibraryCreateInfoKHR linked{VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, nullptr, 1, &library};
  part = {part.sType, &linked, 0xf & ~part.flags};
  expectPossible(
      with(VK_PIPELINE_BIND_POINT_GRAPHICS, graphics({stageOf(VK_SHADER_STAGE_VERTEX_BIT, kEmpty)}, &part), draw),
      "fragment", VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT);
}

class PossibleHazardsOfMeshes : public PossibleHazards {
 protected:
  PossibleHazardsOfMeshes()
      : PossibleHazards(
            {.extensions = {VK_EXT_MESH_SHADER_EXTENSION_NAME},
             .editDevice = [features = VkPhysicalDeviceMeshShaderFeaturesEXT{
                                vku::GetSType<VkPhysicalDeviceMeshShaderFeaturesEXT>(), nullptr, VK_FALSE,
                                VK_TRUE}](VkDeviceCreateInfo& info) mutable { prepend(info, features); }}) {}
};

TEST_F(PossibleHazardsOfMeshes, OfAMeshShader) {
  const Step command = [&](VkCommandBuffer commands) { gpu.vk.CmdDrawMeshTasksEXT(commands, 1, 1, 1); };
  expectPossible(
      with(VK_PIPELINE_BIND_POINT_GRAPHICS, graphics({stageOf(VK_SHADER_STAGE_MESH_BIT_EXT, kBoundMesh)}), command),
      "mesh", VK_PIPELINE_STAGE_2_MESH_SHADER_BIT_EXT);
}

class PossibleHazardsOfRays : public PossibleHazards {
 protected:
  PossibleHazardsOfRays()
      : PossibleHazards(needing<VkPhysicalDeviceRayTracingPipelineFeaturesKHR>(
            {VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME, VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME,
             VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME})) {}
};

TEST_F(PossibleHazardsOfRays, OfARayGenerationShader) {
  const VkPipelineShaderStageCreateInfo stage = stageOf(VK_SHADER_STAGE_RAYGEN_BIT_KHR, kBoundRaygen);
  const VkRayTracingShaderGroupCreateInfoKHR group{VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR,
                                                   nullptr,
                                                   VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR,
                                                   0,
                                                   VK_SHADER_UNUSED_KHR,
                                                   VK_SHADER_UNUSED_KHR,
                                                   VK_SHADER_UNUSED_KHR};
  const VkRayTracingPipelineCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
                                               .stageCount = 1,
                                               .pStages = &stage,
                                               .groupCount = 1,
                                               .pGroups = &group,
                                               .maxPipelineRayRecursionDepth = 1,
                                               .layout = boundLayout};
  VkPipeline pipeline = VK_NULL_HANDLE;
  app::check(
      gpu.vk.CreateRayTracingPipelinesKHR(gpu.device, VK_NULL_HANDLE, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline));
  const Buffer table = gpu.buffer(64, VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR);
  app::check(gpu.vk.GetRayTracingShaderGroupHandlesKHR(gpu.device, gpu.own(pipeline, gpu.vk.DestroyPipeline), 0, 1,
                                                       table.size, table.data));
  const Step trace = [&](VkCommandBuffer commands) {
    const VkStridedDeviceAddressRegionKHR first{table.address, table.size, table.size};
    const VkStridedDeviceAddressRegionKHR none{};
    gpu.vk.CmdTraceRaysKHR(commands, &first, &none, &none, &none, 1, 1, 1);
  };
  expectPossible(with(VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, pipeline, trace), "raygen",
                 VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR);
}

}  // namespace
}  // namespace test
