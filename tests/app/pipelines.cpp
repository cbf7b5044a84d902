// App's pipelines.
#include <array>

#include "app/app.h"

namespace app {

VkShaderModule App::shaderModule(std::span<const uint32_t> code) {
  return make(vk.CreateShaderModule, vk.DestroyShaderModule, {.codeSize = code.size_bytes(), .pCode = code.data()});
}

VkPipeline App::pipeline(const VkComputePipelineCreateInfo& info, VkPipelineCache cache) {
  VkPipeline made = VK_NULL_HANDLE;
  check(vk.CreateComputePipelines(device, cache, 1, &info, nullptr, &made));
  return own(made, vk.DestroyPipeline);
}

VkPipeline App::pipeline(VkShaderModule module, VkPipelineLayout layout, VkPipelineCreateFlags flags, const void* chain,
                         const void* stageChain) {
  return pipeline({VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                   chain,
                   flags,
                   {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, stageChain, 0, VK_SHADER_STAGE_COMPUTE_BIT,
                    module, "main"},
                   layout});
}

VkPipeline App::pipeline(std::span<const uint32_t> code, VkPipelineLayout layout, VkPipelineCreateFlags flags,
                         const void* chain, const void* stageChain) {
  return pipeline(shaderModule(code), layout, flags, chain, stageChain);
}

VkPipeline App::graphicsPipeline(const Drawing& drawing) {
  std::vector<VkPipelineShaderStageCreateInfo> stages;
  for (const auto& [stage, code, chain] : drawing.stages) {
    stages.push_back(
        {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, chain, 0, stage, shaderModule(code), "main"});
  }
  const bool hasPatches =
      std::ranges::count(drawing.stages, VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, &Stage::stage) != 0;
  const VkPipelineVertexInputStateCreateInfo vertices = vku::InitStructHelper();
  VkPipelineInputAssemblyStateCreateInfo assembly = vku::InitStructHelper();
  assembly.topology = hasPatches ? VK_PRIMITIVE_TOPOLOGY_PATCH_LIST : VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
  const VkPipelineTessellationStateCreateInfo patches{VK_STRUCTURE_TYPE_PIPELINE_TESSELLATION_STATE_CREATE_INFO,
                                                      nullptr, 0, 3};
  const VkViewport viewport{0, 0, static_cast<float>(drawing.size), static_cast<float>(drawing.size), 0, 1};
  const VkRect2D scissor{{}, {drawing.size, drawing.size}};
  const VkPipelineViewportStateCreateInfo view{
      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &viewport, 1, &scissor};
  const VkPipelineRasterizationStateCreateInfo raster{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo samples{VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO, nullptr,
                                                     0, VK_SAMPLE_COUNT_1_BIT};
  const VkBool32 hasDepth = drawing.depth != VK_FORMAT_UNDEFINED;
  const VkPipelineDepthStencilStateCreateInfo depth{
      VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO, nullptr, 0, hasDepth, hasDepth, VK_COMPARE_OP_LESS};
  const uint32_t colors = drawing.color == VK_FORMAT_UNDEFINED ? 0 : 1;
  const VkPipelineColorBlendAttachmentState written{.colorWriteMask = 0xf};
  const VkPipelineColorBlendStateCreateInfo blend{.sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
                                                  .attachmentCount = colors,
                                                  .pAttachments = &written};
  const VkPipelineRenderingCreateInfo formats{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
                                              drawing.chain,
                                              drawing.viewMask,
                                              colors,
                                              &drawing.color,
                                              drawing.depth};
  VkGraphicsPipelineCreateInfo info{VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                    drawing.pass ? drawing.chain : &formats,
                                    drawing.flags,
                                    static_cast<uint32_t>(stages.size()),
                                    stages.data(),
                                    &vertices,
                                    &assembly,
                                    &patches,
                                    &view,
                                    &raster,
                                    &samples,
                                    &depth,
                                    &blend,
                                    nullptr,
                                    drawing.layout,
                                    drawing.pass};
  if (drawing.edit) drawing.edit(info);
  VkPipeline made = VK_NULL_HANDLE;
  check(vk.CreateGraphicsPipelines(device, VK_NULL_HANDLE, 1, &info, nullptr, &made));
  for (const VkPipelineShaderStageCreateInfo& stage : stages) destroy(stage.module);
  return own(made, vk.DestroyPipeline);
}

VkPipeline App::vertexPipeline(std::span<const uint32_t> code, VkPipelineLayout layout, const VertexInput& input) {
  const VkPipelineVertexInputStateCreateInfo vertices{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
                                                      input.chain,
                                                      0,
                                                      static_cast<uint32_t>(input.bindings.size()),
                                                      input.bindings.data(),
                                                      static_cast<uint32_t>(input.attributes.size()),
                                                      input.attributes.data()};
  const VkPipelineRasterizationStateCreateInfo raster{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
      .rasterizerDiscardEnable = VK_TRUE,
      .lineWidth = 1};
  const VkPipelineDynamicStateCreateInfo dynamic{VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, nullptr, 0,
                                                 static_cast<uint32_t>(input.dynamicStates.size()),
                                                 input.dynamicStates.data()};
  const auto edit = [&](VkGraphicsPipelineCreateInfo& info) {
    std::tie(info.pNext, info.pVertexInputState, info.pRasterizationState, info.pDynamicState) =
        std::tuple(nullptr, &vertices, &raster, &dynamic);
  };
  return graphicsPipeline({.stages = {{VK_SHADER_STAGE_VERTEX_BIT, code}}, .layout = layout, .edit = edit});
}

VkPipeline App::emptyPipeline() {
  constexpr auto kShader = std::to_array<uint32_t>({
#include "empty.comp.inc"
  });
  return pipeline(kShader, make(vk.CreatePipelineLayout, vk.DestroyPipelineLayout, {}));
}

VkPipeline App::emptyVertexPipeline(const VertexInput& input) {
  constexpr auto kShader = std::to_array<uint32_t>({
#include "empty.vert.inc"
  });
  return vertexPipeline(kShader, make(vk.CreatePipelineLayout, vk.DestroyPipelineLayout, {}), input);
}

}  // namespace app
