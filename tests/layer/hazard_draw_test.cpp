// Races of an indirect copy with what draws, dispatches and traces read: arguments, counts, predicates, indices and
// vertices. All data is zero, so nothing is drawn.
#include "layer/hazard_bytes.h"

namespace test {
namespace {

class HazardDraw : public HazardBytes {
 protected:
  // With the vertices at 256, and the indices in another buffer.
  Step rendered(VkPipeline with, const Step& draw) {
    return [=, this](VkCommandBuffer commands) {
      vk.CmdBeginRendering(commands,
                           pointerTo(VkRenderingInfo{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, {1, 1}}, 1}));
      vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, with);
      vk.CmdBindIndexBuffer(commands, zero.handle, 0, VK_INDEX_TYPE_UINT32);
      vk.CmdBindVertexBuffers(commands, 0, 1, &data.handle, pointerTo(VkDeviceSize{256}));
      draw(commands);
      vk.CmdEndRendering(commands);
    };
  }

  static constexpr Scope kArguments{VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT, VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
  static constexpr Scope kIndices{VK_PIPELINE_STAGE_2_INDEX_INPUT_BIT, VK_ACCESS_2_INDEX_READ_BIT};
  static constexpr Scope kVertices{VK_PIPELINE_STAGE_2_VERTEX_ATTRIBUTE_INPUT_BIT,
                                   VK_ACCESS_2_VERTEX_ATTRIBUTE_READ_BIT};
  static constexpr VkFormat kEightBytes = VK_FORMAT_R32G32_SFLOAT;
  VkPipeline plain = gpu.emptyVertexPipeline();
};

TEST_F(HazardDraw, ArgumentsOfDraws) {
  const auto expectOfEachForm = [&](const std::string& name, const std::string& suffix, uint64_t size, auto draw,
                                    auto counted, auto byAddress, auto countedByAddress) {
    const Reads two{{256, 256 + size}, {320, 320 + size}};
    const Reads withCount{two[0], two[1], {1024, 1028}};
    const RecordRange arguments{data.address + 256, 128, 64};
    const std::string second = suffix.empty() ? "2KHR" : "2" + suffix;
    expectReads(name + suffix, kArguments, two, rendered(plain, COMMANDS(draw(commands, data.handle, 256, 2, 64))));
    expectReads(name + "Count" + suffix, kArguments, withCount,
                rendered(plain, COMMANDS(counted(commands, data.handle, 256, data.handle, 1024, 2, 64))));
    const VkDrawIndirect2InfoKHR info{.addressRange = arguments, .drawCount = 2};
    expectReads(name + second, kArguments, two, rendered(plain, COMMANDS(byAddress(commands, &info))));
    const VkDrawIndirectCount2InfoKHR countInfo{
        .addressRange = arguments, .countAddressRange = {data.address + 1024, 64}, .maxDrawCount = 2};
    expectReads(name + "Count" + second, kArguments, withCount,
                rendered(plain, COMMANDS(countedByAddress(commands, &countInfo))));
  };
  expectOfEachForm("vkCmdDrawIndirect", "", 16, vk.CmdDrawIndirect, vk.CmdDrawIndirectCount, vk.CmdDrawIndirect2KHR,
                   vk.CmdDrawIndirectCount2KHR);
  expectOfEachForm("vkCmdDrawIndexedIndirect", "", 20, vk.CmdDrawIndexedIndirect, vk.CmdDrawIndexedIndirectCount,
                   vk.CmdDrawIndexedIndirect2KHR, vk.CmdDrawIndexedIndirectCount2KHR);
  expectOfEachForm("vkCmdDrawMeshTasksIndirect", "EXT", 12, vk.CmdDrawMeshTasksIndirectEXT,
                   vk.CmdDrawMeshTasksIndirectCountEXT, vk.CmdDrawMeshTasksIndirect2EXT,
                   vk.CmdDrawMeshTasksIndirectCount2EXT);
  expectReads("vkCmdDrawIndirectByteCountEXT", {kArguments.stages, VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_READ_BIT_EXT},
              {{256, 260}},
              rendered(plain, COMMANDS(vk.CmdDrawIndirectByteCountEXT(commands, 1, 0, data.handle, 256, 0, 4))));
  expectOf(gpu, {write(256), rendered(plain, COMMANDS(vk.CmdDrawIndirect(commands, data.handle, 256, 0, 16)))}, {});
}

TEST_F(HazardDraw, ArgumentsOfDispatchesAndTraces) {
  VkPipeline compute = gpu.emptyPipeline();
  expectReads("vkCmdDispatchIndirect", kArguments, {{256, 268}},
              COMMANDS(vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, compute);
                       vk.CmdDispatchIndirect(commands, data.handle, 256)));
  const VkDispatchIndirect2InfoKHR info{.addressRange = {data.address + 256, 64}};
  expectReads("vkCmdDispatchIndirect2KHR", kArguments, {{256, 268}},
              COMMANDS(vk.CmdDispatchIndirect2KHR(commands, &info)));
  const VkStridedDeviceAddressRegionKHR none{};
  expectReads("vkCmdTraceRaysIndirectKHR", kArguments, {{256, 268}},
              COMMANDS(vk.CmdTraceRaysIndirectKHR(commands, &none, &none, &none, &none, data.address + 256)));
  expectReads("vkCmdTraceRaysIndirect2KHR", kArguments, {{256, 360}},
              COMMANDS(vk.CmdTraceRaysIndirect2KHR(commands, data.address + 256)));
}

TEST_F(HazardDraw, Predicate) {
  const VkConditionalRenderingBeginInfoEXT info{VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT, nullptr,
                                                data.handle, 256};
  expectReads(
      "vkCmdBeginConditionalRenderingEXT",
      {VK_PIPELINE_STAGE_2_CONDITIONAL_RENDERING_BIT_EXT, VK_ACCESS_2_CONDITIONAL_RENDERING_READ_BIT_EXT}, {{256, 260}},
      COMMANDS(vk.CmdBeginConditionalRenderingEXT(commands, &info); vk.CmdEndConditionalRenderingEXT(commands)));
}

TEST_F(HazardDraw, Indices) {
  for (const auto& [type, size] :
       {std::pair(VK_INDEX_TYPE_UINT32, 4), {VK_INDEX_TYPE_UINT16, 2}, {VK_INDEX_TYPE_UINT8, 1}}) {
    const VkIndexType chosen = type;
    expectReads("vkCmdDrawIndexed", kIndices, {{512 + 8 * size, 512 + 20 * size}},
                rendered(plain, COMMANDS(vk.CmdBindIndexBuffer(commands, data.handle, 512, chosen);
                                         vk.CmdDrawIndexed(commands, 12, 1, 8, 0, 0))));
  }
  const std::array<VkMultiDrawIndexedInfoEXT, 2> draws{{{0, 3}, {8, 3}}};
  expectReads(
      "vkCmdDrawMultiIndexedEXT", kIndices, {{512, 524}, {544, 556}},
      rendered(plain, COMMANDS(vk.CmdBindIndexBuffer2(commands, data.handle, 512, 64, VK_INDEX_TYPE_UINT32);
                               vk.CmdDrawMultiIndexedEXT(commands, 2, draws.data(), 1, 0, sizeof(draws[0]), nullptr))));
}

TEST_F(HazardDraw, VerticesByTheirAttributes) {
  VkPipeline spaced = gpu.emptyVertexPipeline({{{0, 32}}, {{0, 0, kEightBytes, 8}, {1, 0, kEightBytes, 16}}});
  expectReads("vkCmdDraw", kVertices, {{296, 312}, {328, 344}, {360, 376}},
              rendered(spaced, COMMANDS(vk.CmdDraw(commands, 3, 1, 1, 0))));
  // So many are not kept one by one.
  expectReads("vkCmdDraw", kVertices, {{264, 280}, {1864, 1880}, {3432, 3448}},
              rendered(spaced, COMMANDS(vk.CmdDraw(commands, 100, 1, 0, 0))));
  const std::array<VkMultiDrawInfoEXT, 2> draws{{{0, 1}, {4, 1}}};
  expectReads("vkCmdDrawMultiEXT", kVertices, {{264, 280}, {392, 408}},
              rendered(spaced, COMMANDS(vk.CmdDrawMultiEXT(commands, 2, draws.data(), 1, 0, sizeof(draws[0])))));
  // Nothing says which vertices these read, if any.
  expectOf(gpu, {write(264), rendered(spaced, COMMANDS(vk.CmdDrawIndexed(commands, 3, 1, 0, 0, 0)))}, {});
  expectOf(gpu, {write(264), rendered(spaced, COMMANDS(vk.CmdDraw(commands, 3, 0, 0, 0)))}, {});
  expectOf(gpu, {write(264), rendered(plain, COMMANDS(vk.CmdDraw(commands, 3, 1, 0, 0)))}, {});
}

TEST_F(HazardDraw, InstancesAreKnownInAnIndexedDrawToo) {
  const VkVertexInputBindingDivisorDescription halved{0, 2};
  const VkPipelineVertexInputDivisorStateCreateInfo divisors{
      VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_DIVISOR_STATE_CREATE_INFO, nullptr, 1, &halved};
  const auto instanced = [&](const void* chain) {
    return gpu.emptyVertexPipeline({{{0, 8, VK_VERTEX_INPUT_RATE_INSTANCE}}, {{0, 0, kEightBytes}}, {}, chain});
  };
  expectReads("vkCmdDrawIndexed", kVertices, {{272, 312}},
              rendered(instanced(nullptr), COMMANDS(vk.CmdDrawIndexed(commands, 3, 5, 0, 0, 2))));
  expectReads("vkCmdDraw", kVertices, {{256, 280}},
              rendered(instanced(&divisors), COMMANDS(vk.CmdDraw(commands, 30, 5, 0, 0))));
}

TEST_F(HazardDraw, VerticesByDynamicState) {
  const std::array<VkDeviceSize, 2> offsetAndStride{512, 24};
  expectReads("vkCmdDraw", kVertices, {{512, 520}, {536, 544}},
              rendered(gpu.emptyVertexPipeline(
                           {{{0, 8}}, {{0, 0, kEightBytes}}, {VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE}}),
                       COMMANDS(vk.CmdBindVertexBuffers2(commands, 0, 1, &data.handle, offsetAndStride.data(), nullptr,
                                                         &offsetAndStride[1]);
                                vk.CmdDraw(commands, 2, 1, 0, 0))));
  const VkVertexInputBindingDescription2EXT binding{
      .sType = VK_STRUCTURE_TYPE_VERTEX_INPUT_BINDING_DESCRIPTION_2_EXT, .stride = 16, .divisor = 1};
  const VkVertexInputAttributeDescription2EXT attribute{
      .sType = VK_STRUCTURE_TYPE_VERTEX_INPUT_ATTRIBUTE_DESCRIPTION_2_EXT, .format = kEightBytes, .offset = 4};
  expectReads("vkCmdDraw", kVertices, {{260, 268}, {276, 284}},
              rendered(gpu.emptyVertexPipeline({.dynamicStates = {VK_DYNAMIC_STATE_VERTEX_INPUT_EXT}}),
                       COMMANDS(vk.CmdSetVertexInputEXT(commands, 1, &binding, 1, &attribute);
                                vk.CmdDraw(commands, 2, 1, 0, 0))));
}

TEST_F(HazardDraw, InASecondary) {
  VkPipeline tight = gpu.emptyVertexPipeline({{{0, 8}}, {{0, 0, kEightBytes}}});
  const VkCommandBufferInheritanceRenderingInfo inherited{
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO,
      .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
  VkCommandBuffer secondary = recordSteps(
      gpu,
      {
        COMMANDS(vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, tight);
                 vk.CmdBindVertexBuffers(commands, 0, 1, &data.handle, pointerTo(VkDeviceSize{256}));
                 vk.CmdDraw(commands, 3, 1, 0, 0))
      },
      gpu.beginSecondary(VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT | kSimultaneous, {.pNext = &inherited}));
  const VkRenderingInfo info{
      VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT, {{}, {1, 1}}, 1};
  expectReads("vkCmdDraw", kVertices, {{256, 280}},
              COMMANDS(vk.CmdBeginRendering(commands, &info); vk.CmdExecuteCommands(commands, 1, &secondary);
                       vk.CmdEndRendering(commands)));
}

// Past its first commands, a list of accesses is made only when something overlaps its bounds.
TEST_F(HazardDraw, EachOfManyDrawsInSeveralCommandBuffersCounts) {
  const auto drawsFrom = [&](uint32_t first) {
    return recordSteps(gpu, {rendered(plain, [&](VkCommandBuffer commands) {
                         for (uint32_t i = first; i < first + 40; ++i) {
                           vk.CmdBindIndexBuffer(commands, (i % 3 == 0 ? zero : data).handle, 0, VK_INDEX_TYPE_UINT32);
                           vk.CmdDrawIndexed(commands, 3, 1, i % 3 == 0 ? 0 : 4 * i, 0, 0);
                         }
                       })});
  };
  const std::vector both{drawsFrom(0), drawsFrom(40)};
  for (uint64_t draw = 0; draw < 80; ++draw) {
    gpu.submit({.commands = both});
    expectOf(gpu, {write(16 * draw + 12), write(16 * draw + 8)}, draw % 3 == 0 ? Ids{} : Ids{kWriteAfterRead});
  }
}

}  // namespace
}  // namespace test
