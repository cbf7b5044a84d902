#include "features/shaders/stand_ins/graphics_state.h"

#include "vulkan/objects/pipeline_parts.h"

namespace copyguard {
namespace {

bool hasAttachment(const RenderPass& pass, uint32_t subpass, RenderPass::Role role) {
  const auto isSuch = [&](const RenderPass::Use& use) { return use.subpass == subpass && use.role == role; };
  return std::ranges::any_of(pass.attachments, [&](const RenderPass::Attachment& each) {
    return std::ranges::any_of(each.main.uses, isSuch) || std::ranges::any_of(each.stencil.uses, isSuch);
  });
}

void copyVertexInput(const VkGraphicsPipelineCreateInfo& given, VkGraphicsPipelineCreateInfo& made, OwnedInfo& owned) {
  made.pInputAssemblyState = owned.copyWithChain(given.pInputAssemblyState);
  auto* input =
      owned.isDynamic(VK_DYNAMIC_STATE_VERTEX_INPUT_EXT) ? nullptr : owned.copyWithChain(given.pVertexInputState);
  if (!input) return;
  input->pVertexBindingDescriptions =
      owned.copy(input->pVertexBindingDescriptions, input->vertexBindingDescriptionCount);
  input->pVertexAttributeDescriptions =
      owned.copy(input->pVertexAttributeDescriptions, input->vertexAttributeDescriptionCount);
  made.pVertexInputState = input;
}

const VkPipelineViewportStateCreateInfo* copyViewports(const VkPipelineViewportStateCreateInfo* given,
                                                       OwnedInfo& owned) {
  auto* made = owned.copyWithChain(given);
  if (!made) return nullptr;
  const bool hasViewports = !owned.isDynamic(VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT);
  const bool hasScissors = !owned.isDynamic(VK_DYNAMIC_STATE_SCISSOR, VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT);
  made->pViewports = owned.copy(made->pViewports, hasViewports ? made->viewportCount : 0);
  made->pScissors = owned.copy(made->pScissors, hasScissors ? made->scissorCount : 0);
  return made;
}

const VkPipelineMultisampleStateCreateInfo* copySamples(const VkPipelineMultisampleStateCreateInfo* given,
                                                        OwnedInfo& owned) {
  auto* made = owned.copyWithChain(given);
  if (!made) return nullptr;
  std::array<VkSampleMask, 2> mask{UINT32_MAX, UINT32_MAX};
  const bool hasMask = made->pSampleMask && !owned.isDynamic(VK_DYNAMIC_STATE_SAMPLE_MASK_EXT);
  if (hasMask) {
    std::copy_n(made->pSampleMask, made->rasterizationSamples == VK_SAMPLE_COUNT_64_BIT ? 2 : 1, mask.begin());
  }
  made->pSampleMask = owned.copy(mask.data(), hasMask ? mask.size() : 0);
  return made;
}

const VkPipelineColorBlendStateCreateInfo* copyBlending(const VkPipelineColorBlendStateCreateInfo* given,
                                                        OwnedInfo& owned) {
  auto* made = owned.copyWithChain(given);
  if (!made) return nullptr;
  const bool isAllDynamic =
      owned.isDynamic(VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT) &&
      owned.isDynamic(VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT) &&
      owned.isDynamic(VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT, VK_DYNAMIC_STATE_COLOR_BLEND_ADVANCED_EXT);
  // Whether they may be missing then depends on a feature, so ours are there either way.
  if (isAllDynamic) made->attachmentCount = std::min(made->attachmentCount, 32U);
  const std::vector<VkPipelineColorBlendAttachmentState> blank(isAllDynamic ? made->attachmentCount : 0);
  made->pAttachments = owned.copy(isAllDynamic ? blank.data() : made->pAttachments, made->attachmentCount);
  return made;
}

}  // namespace

VkGraphicsPipelineCreateInfo copyGraphicsState(const VkGraphicsPipelineCreateInfo& given, const RenderPass* pass,
                                               Rasterizing& rasterizing, OwnedInfo& owned) {
  const VkGraphicsPipelineLibraryFlagsEXT parts = partsDefinedBy(given);
  const bool hasGeometry = parts & VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT;
  const bool hasFragments = parts & VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT;
  const bool hasOutput = parts & VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;
  VkGraphicsPipelineCreateInfo made{.sType = given.sType,
                                    .flags = given.flags,
                                    .renderPass = given.renderPass,
                                    .subpass = given.subpass,
                                    .basePipelineIndex = -1};
  if (auto* dynamic = parts != 0 ? owned.copyWithChain(given.pDynamicState) : nullptr) {
    dynamic->pDynamicStates = owned.copy(dynamic->pDynamicStates, dynamic->dynamicStateCount);
    owned.dynamicStates = {dynamic->pDynamicStates, dynamic->dynamicStateCount};
    made.pDynamicState = dynamic;
  }
  std::vector<VkPipelineShaderStageCreateInfo> stages;
  VkShaderStageFlags present = 0;
  for (const auto& stage : std::span(given.pStages, hasGeometry || hasFragments ? given.stageCount : 0)) {
    present |= stages.emplace_back(owned.copyStage(stage)).stage;
  }
  made.stageCount = static_cast<uint32_t>(stages.size());
  made.pStages = owned.copy(stages.data(), stages.size());
  if (hasGeometry) {
    made.pRasterizationState = owned.copyWithChain(given.pRasterizationState);
    rasterizing = {(present & VK_SHADER_STAGE_MESH_BIT_EXT) != 0,
                   made.pRasterizationState && made.pRasterizationState->rasterizerDiscardEnable &&
                       !owned.isDynamic(VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE)};
    if (present & VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT) {
      made.pTessellationState = owned.copyWithChain(given.pTessellationState);
    }
    if (!rasterizing.discardsAll) made.pViewportState = copyViewports(given.pViewportState, owned);
  }
  if ((parts & VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT) && !rasterizing.hasMeshes) {
    copyVertexInput(given, made, owned);
  }
  owned.ignoresColorFormats = given.renderPass || !hasOutput || rasterizing.discardsAll;
  made.pNext = owned.copyChain(given.pNext);
  if (rasterizing.discardsAll || (!hasFragments && !hasOutput)) return made;

  if (given.renderPass && !pass) throw Unavailable("its render pass is not known");
  const auto* formats = vku::FindStructInPNextChain<VkPipelineRenderingCreateInfo>(made.pNext);
  const bool hasColor = given.renderPass ? hasAttachment(*pass, given.subpass, RenderPass::Role::Color)
                                         : formats && formats->colorAttachmentCount != 0;
  const bool hasDepth = given.renderPass
                            ? hasAttachment(*pass, given.subpass, RenderPass::Role::DepthStencil)
                            : !hasOutput || (formats && (formats->depthAttachmentFormat != VK_FORMAT_UNDEFINED ||
                                                         formats->stencilAttachmentFormat != VK_FORMAT_UNDEFINED));
  made.pMultisampleState = copySamples(given.pMultisampleState, owned);
  if (hasFragments && hasDepth) made.pDepthStencilState = owned.copyWithChain(given.pDepthStencilState);
  if (hasOutput && hasColor) made.pColorBlendState = copyBlending(given.pColorBlendState, owned);
  return made;
}

}  // namespace copyguard
