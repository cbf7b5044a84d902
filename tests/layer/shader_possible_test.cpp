// With check_shaders, what is bound for a trace, or for an indexed or indirect draw, may race.
#include "layer/streaming.h"

namespace test {
namespace {

constexpr uint32_t kBoundRaygen[] = {
#include "use_bound.rgen.inc"
};
constexpr uint32_t kAddressRaygen[] = {
#include "use_address.rgen.inc"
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
  const VkPushConstantRange pushed{VK_SHADER_STAGE_ALL, 0, 8};
  VkPipelineLayout boundLayout = gpu.make(
      gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
      {.setLayoutCount = 1, .pSetLayouts = &boundSet, .pushConstantRangeCount = 1, .pPushConstantRanges = &pushed});
  VkDescriptorSet set = allocate(boundSet);
};

TEST_F(PossibleHazards, OfTheVerticesOfIndexedAndIndirectDraws) {
  VkPipeline pipeline =
      gpu.emptyVertexPipeline({{{0, 8, VK_VERTEX_INPUT_RATE_VERTEX}}, {{0, 0, VK_FORMAT_R32G32_SFLOAT, 0}}});
  const auto drawn = [&](const Step& command) {
    return Step([=, this](VkCommandBuffer commands) {
      gpu.vk.CmdBeginRendering(
          commands, pointerTo(VkRenderingInfo{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, {1, 1}}, 1}));
      gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
      gpu.vk.CmdBindIndexBuffer2(commands, data.handle, 0, 256, VK_INDEX_TYPE_UINT32);
      gpu.vk.CmdBindVertexBuffers(commands, 0, 1, &data.handle, pointerTo(VkDeviceSize{1024}));
      command(commands);
      gpu.vk.CmdEndRendering(commands);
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

class PossibleHazardsOfRays : public PossibleHazards {
 protected:
  PossibleHazardsOfRays() : PossibleHazards(options()) {}

  static app::Options options() {
    app::Options all =
        withExtension<VkPhysicalDeviceRayTracingPipelineFeaturesKHR>(VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME);
    all.extensions.insert(all.extensions.end(), {VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME,
                                                 VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME});
    all.settings["validate_sync"] = "error";
    return all;
  }

  Step traceWith(Words code, const char* name = "rays") {
    const VkPipelineShaderStageCreateInfo stage{VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                                nullptr,
                                                0,
                                                VK_SHADER_STAGE_RAYGEN_BIT_KHR,
                                                gpu.shaderModule(code),
                                                "main"};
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
    gpu.name(VK_OBJECT_TYPE_PIPELINE, gpu.own(pipeline, gpu.vk.DestroyPipeline), name);
    const Buffer table = gpu.buffer(64, VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR);
    app::check(gpu.vk.GetRayTracingShaderGroupHandlesKHR(gpu.device, pipeline, 0, 1, table.size, table.data));
    return [=, this](VkCommandBuffer commands) {
      constexpr VkPipelineBindPoint kPoint = VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR;
      const VkStridedDeviceAddressRegionKHR first{table.address, table.size, table.size};
      const VkStridedDeviceAddressRegionKHR none{};
      gpu.vk.CmdBindPipeline(commands, kPoint, pipeline);
      gpu.vk.CmdBindDescriptorSets(commands, kPoint, boundLayout, 0, 1, &set, 0, nullptr);
      gpu.vk.CmdPushConstants(commands, boundLayout, pushed.stageFlags, 0, 8, &data.address);
      gpu.vk.CmdTraceRaysKHR(commands, &first, &none, &none, &none, 1, 1, 1);
    };
  }

  static constexpr VkPipelineStageFlags2 kRays = VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR;
};

TEST_F(PossibleHazardsOfRays, AreInAllThatIsBoundAndUsed) {
  const std::vector<std::tuple<int, Step, VkAccessFlags2>> used{{0, toData(252), VK_ACCESS_2_UNIFORM_READ_BIT},
                                                                {1, toData(256), VK_ACCESS_2_SHADER_STORAGE_READ_BIT},
                                                                {2, toData(512), VK_ACCESS_2_SHADER_SAMPLED_READ_BIT},
                                                                {3, toLayer(1), VK_ACCESS_2_SHADER_READ_BIT},
                                                                {4, toLayer(2), VK_ACCESS_2_SHADER_WRITE_BIT}};
  const Step trace = traceWith(kBoundRaygen);
  for (const auto& [binding, copy, access] : used) {
    SCOPED_TRACE(binding);
    const Heard heard = expectOf(gpu, {copy, trace}, {kPossibleHazard})[0];
    EXPECT_FALSE(heard.isError);
    EXPECT_TRUE(mentions(
        heard, "set 0, binding " + std::to_string(binding) + " of its raygen shader. The race is not certain"));
    expectOf(gpu, {trace, copy}, {kPossibleHazard});
    const VkAccessFlags2 wrong = binding == 0 ? VK_ACCESS_2_SHADER_STORAGE_READ_BIT : VK_ACCESS_2_UNIFORM_READ_BIT;
    expectOf(gpu, {copy, Barrier(kCopyWrites, {kRays, wrong}).on(gpu), trace}, {kPossibleHazard});
    expectOf(gpu, {copy, Barrier(kCopyWrites, {kRays, access}).on(gpu), trace}, {});
  }
  expectOf(gpu, {toData(768), toData(1280), toLayer(3), trace}, {});
}

// cli/test_shaders.py makes a baseline from this.
TEST_F(PossibleHazardsOfRays, AreSaidOnceForEachPairOfPlacesAndEachPipeline) {
  for (const char* name : {"shadows", "reflections"}) {
    const Step trace = traceWith(kBoundRaygen, name);
    for (int frame = 0; frame < 3; ++frame) {
      expectOf(gpu, {toData(0), trace, trace}, frame == 0 ? Ids{kPossibleHazard} : Ids{});
    }
  }
}

TEST_F(PossibleHazardsOfRays, ThroughAnAddressAreSaidToBeUnchecked) {
  const Step trace = traceWith(kAddressRaygen);
  expectOf(gpu, {toData(0), Barrier(kCopyWrites, {kRays, kShaderReads.access}).on(gpu), trace}, {});
  for (int frame = 0; frame < 2; ++frame) {
    const Heard heard = expectOf(gpu, {toData(0), trace}, frame == 0 ? Ids{kUnchecked} : Ids{})[0];
    if (frame == 0) {
      EXPECT_TRUE(mentions(heard,
                           "ray tracing shaders are not observed. A barrier from COPY (TRANSFER_WRITE) to "
                           "RAY_TRACING_SHADER (SHADER_READ) would do"));
      EXPECT_TRUE(mentions(heard, "vkCmdTraceRaysKHR"));
      EXPECT_EQ(heard.objectNames, (Ids{"data", "rays"}));
    }
  }
}

}  // namespace
}  // namespace test
