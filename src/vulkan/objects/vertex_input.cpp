#include "vulkan/objects/vertex_input.h"

#include <vulkan/utility/vk_format_utils.h>

#include <algorithm>

#include "vulkan/objects/pipeline_parts.h"

namespace copyguard {
namespace {

// Where this does not hold, pVertexInputState is ignored, and may point anywhere.
bool definesVertexInput(const VkGraphicsPipelineCreateInfo& info) {
  const VkGraphicsPipelineLibraryFlagsEXT parts = partsDefinedBy(info);
  if (!(parts & VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT)) return false;
  return !(parts & VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT) ||
         std::ranges::count(std::span(info.pStages, info.stageCount), VK_SHADER_STAGE_VERTEX_BIT,
                            &VkPipelineShaderStageCreateInfo::stage) != 0;
}

VertexInput staticVertexInput(const VkPipelineVertexInputStateCreateInfo& state) {
  const auto* divided = vku::FindStructInPNextChain<VkPipelineVertexInputDivisorStateCreateInfo>(state.pNext);
  std::vector<VkVertexInputBindingDescription2EXT> bindings;
  for (const auto& given : std::span(state.pVertexBindingDescriptions, state.vertexBindingDescriptionCount)) {
    bindings.push_back({.binding = given.binding, .stride = given.stride, .inputRate = given.inputRate, .divisor = 1});
    for (uint32_t i = 0; divided && i < divided->vertexBindingDivisorCount; ++i) {
      const auto [binding, divisor] = divided->pVertexBindingDivisors[i];
      if (binding == given.binding) bindings.back().divisor = divisor;
    }
  }
  std::vector<VkVertexInputAttributeDescription2EXT> attributes;
  for (const auto& given : std::span(state.pVertexAttributeDescriptions, state.vertexAttributeDescriptionCount)) {
    attributes.push_back({.binding = given.binding, .format = given.format, .offset = given.offset});
  }
  return vertexInputOf(bindings, attributes);
}

}  // namespace

VertexInput vertexInputOf(std::span<const VkVertexInputBindingDescription2EXT> bindings,
                          std::span<const VkVertexInputAttributeDescription2EXT> attributes) {
  std::vector<VertexInput::Run> singles;
  for (const auto& attribute : attributes) {
    const auto binding = std::ranges::find(bindings, attribute.binding, &VkVertexInputBindingDescription2EXT::binding);
    if (binding == bindings.end()) continue;
    singles.push_back({attribute.binding, attribute.offset, vkuFormatTexelBlockSize(attribute.format), binding->stride,
                       binding->inputRate == VK_VERTEX_INPUT_RATE_INSTANCE, binding->divisor});
  }
  std::ranges::sort(singles, {}, [](const VertexInput::Run& run) { return std::pair(run.binding, run.offset); });
  VertexInput input;
  for (const VertexInput::Run& single : singles) {
    VertexInput::Run* last = input.runs.empty() ? nullptr : &input.runs.back();
    if (last && last->binding == single.binding && single.offset <= last->offset + last->size) {
      last->size = std::max(last->size, single.offset + single.size - last->offset);
    } else {
      input.runs.push_back(single);
    }
  }
  return input;
}

std::shared_ptr<const VertexInput> vertexInputOf(
    const VkGraphicsPipelineCreateInfo& info,
    const std::function<std::shared_ptr<const VertexInput>(VkPipeline)>& ofLibrary) {
  if (vku::FindStructInPNextChain<VkGraphicsPipelineShaderGroupsCreateInfoNV>(info.pNext)) return nullptr;
  const auto* linked = vku::FindStructInPNextChain<VkPipelineLibraryCreateInfoKHR>(info.pNext);
  const uint32_t libraries = linked ? linked->libraryCount : 0;
  for (uint32_t i = 0; i < libraries; ++i) {
    if (auto input = ofLibrary(linked->pLibraries[i])) return input;
  }
  if (!definesVertexInput(info)) return nullptr;
  const auto isDynamic = [dynamic = info.pDynamicState](VkDynamicState state) {
    return dynamic && std::ranges::count(std::span(dynamic->pDynamicStates, dynamic->dynamicStateCount), state) != 0;
  };
  if (isDynamic(VK_DYNAMIC_STATE_VERTEX_INPUT_EXT)) {
    return std::make_shared<VertexInput>(VertexInput{.isDynamic = true});
  }
  if (!info.pVertexInputState) return nullptr;
  auto input = std::make_shared<VertexInput>(staticVertexInput(*info.pVertexInputState));
  input->hasDynamicStride = isDynamic(VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE);
  return input;
}

}  // namespace copyguard
