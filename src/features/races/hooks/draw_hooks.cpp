// Direct draws, the state that says what they read, and vkCmdClearAttachments.
#include "features/races/hooks/hooks.h"

namespace copyguard {
namespace {

void onBindIndices2(CommandBuffer& commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size,
                    VkIndexType type) {
  drawBindingsOf(commands).bindIndices(inBuffer(buffer, offset, size), type);
}

void onBindIndices(CommandBuffer& commands, VkBuffer buffer, VkDeviceSize offset, VkIndexType type) {
  onBindIndices2(commands, buffer, offset, VK_WHOLE_SIZE, type);
}

void onBindIndices3(CommandBuffer& commands, const VkBindIndexBuffer3InfoKHR* info) {
  drawBindingsOf(commands).bindIndices(atAddress(info->addressRange), info->indexType);
}

void onBindVertices2(CommandBuffer& commands, uint32_t first, uint32_t count, const VkBuffer* buffers,
                     const VkDeviceSize* offsets, const VkDeviceSize* sizes, const VkDeviceSize* strides) {
  for (uint32_t i = 0; i < count; ++i) {
    drawBindingsOf(commands).bindVertices(first + i, inBuffer(buffers[i], offsets[i], sizes ? sizes[i] : VK_WHOLE_SIZE),
                                          strides ? std::optional(strides[i]) : std::nullopt);
  }
}

void onBindVertices(CommandBuffer& commands, uint32_t first, uint32_t count, const VkBuffer* buffers,
                    const VkDeviceSize* offsets) {
  onBindVertices2(commands, first, count, buffers, offsets, nullptr, nullptr);
}

void onBindVertices3(CommandBuffer& commands, uint32_t first, uint32_t count, const VkBindVertexBuffer3InfoKHR* infos) {
  for (uint32_t i = 0; i < count; ++i) {
    const auto& [address, size, stride] = infos[i].addressRange;
    drawBindingsOf(commands).bindVertices(first + i, atAddress({address, size}),
                                          infos[i].setStride ? std::optional(stride) : std::nullopt);
  }
}

void onSetVertexInput(CommandBuffer& commands, uint32_t bindingCount,
                      const VkVertexInputBindingDescription2EXT* bindings, uint32_t attributeCount,
                      const VkVertexInputAttributeDescription2EXT* attributes) {
  drawBindingsOf(commands).setVertexInput({bindings, bindingCount}, {attributes, attributeCount});
}

void onDraw(CommandBuffer& commands, uint32_t vertices, uint32_t instances, uint32_t firstVertex,
            uint32_t firstInstance) {
  beginDraw(commands, "vkCmdDraw").draw(drawBindingsOf(commands), {firstVertex, vertices}, {firstInstance, instances});
}

void onDrawIndexed(CommandBuffer& commands, uint32_t indices, uint32_t instances, uint32_t firstIndex, int32_t,
                   uint32_t firstInstance) {
  beginDraw(commands, "vkCmdDrawIndexed")
      .drawIndexed(drawBindingsOf(commands), {firstIndex, indices}, {firstInstance, instances});
}

template <typename T>
const T& elementOf(const T* first, uint32_t index, uint32_t stride) {
  return *reinterpret_cast<const T*>(reinterpret_cast<const std::byte*>(first) + size_t{index} * stride);
}

void onDrawMulti(CommandBuffer& commands, uint32_t count, const VkMultiDrawInfoEXT* draws, uint32_t instances,
                 uint32_t firstInstance, uint32_t stride) {
  DrawLog log = beginDraw(commands, "vkCmdDrawMultiEXT");
  for (uint32_t i = 0; i < count; ++i) {
    const VkMultiDrawInfoEXT& draw = elementOf(draws, i, stride);
    log.draw(drawBindingsOf(commands), {draw.firstVertex, draw.vertexCount}, {firstInstance, instances});
  }
}

void onDrawMultiIndexed(CommandBuffer& commands, uint32_t count, const VkMultiDrawIndexedInfoEXT* draws,
                        uint32_t instances, uint32_t firstInstance, uint32_t stride, const int32_t*) {
  DrawLog log = beginDraw(commands, "vkCmdDrawMultiIndexedEXT");
  for (uint32_t i = 0; i < count; ++i) {
    const VkMultiDrawIndexedInfoEXT& draw = elementOf(draws, i, stride);
    log.drawIndexed(drawBindingsOf(commands), {draw.firstIndex, draw.indexCount}, {firstInstance, instances});
  }
}

// It states no range of memory, and check_shaders sees to its shaders.
constexpr auto kOnlyShaders = kNothingToNote;

// The binding stands for the commands that use it.
template <CommandName Name, Usage Use>
void onBindImage(CommandBuffer& commands, VkImageView handle, VkImageLayout) {
  if (const auto view = commands.tracker.views.find(handle)) {
    AccessLog(writerOf(commands), Name.text).mayRead(Use, *view);
  }
}

void onClearAttachments(CommandBuffer& commands, uint32_t count, const VkClearAttachment* attachments,
                        uint32_t rectangleCount, const VkClearRect* rectangles) {
  passLogOf(commands).clear(writerOf(commands), {attachments, count}, {rectangles, rectangleCount});
}

}  // namespace

std::span<const Hook> drawHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CmdBindIndexBuffer, onBindIndices),
      COPYGUARD_OBSERVE_WITH_KHR(after, CmdBindIndexBuffer2, onBindIndices2),
      COPYGUARD_OBSERVE(after, CmdBindIndexBuffer3KHR, onBindIndices3),
      COPYGUARD_OBSERVE(after, CmdBindVertexBuffers, onBindVertices),
      COPYGUARD_OBSERVE(after, CmdBindVertexBuffers2, onBindVertices2),
      COPYGUARD_OBSERVE(after, CmdBindVertexBuffers2EXT, onBindVertices2),
      COPYGUARD_OBSERVE(after, CmdBindVertexBuffers3KHR, onBindVertices3),
      COPYGUARD_OBSERVE(after, CmdSetVertexInputEXT, onSetVertexInput),
      COPYGUARD_OBSERVE(after, CmdDraw, onDraw),
      COPYGUARD_OBSERVE(after, CmdDrawIndexed, onDrawIndexed),
      COPYGUARD_OBSERVE(after, CmdDrawMultiEXT, onDrawMulti),
      COPYGUARD_OBSERVE(after, CmdDrawMultiIndexedEXT, onDrawMultiIndexed),
      COPYGUARD_OBSERVE(after, CmdDrawMeshTasksEXT, kOnlyShaders),
      COPYGUARD_OBSERVE(after, CmdDrawMeshTasksNV, kOnlyShaders),
      COPYGUARD_OBSERVE(after, CmdDrawClusterHUAWEI, kOnlyShaders),
      COPYGUARD_OBSERVE(after, CmdBindShadingRateImageNV,
                        onBindImage<"vkCmdBindShadingRateImageNV", Usage::ShadingRateRead>),
      COPYGUARD_OBSERVE(after, CmdBindInvocationMaskHUAWEI,
                        onBindImage<"vkCmdBindInvocationMaskHUAWEI", Usage::InvocationMaskRead>),
      COPYGUARD_OBSERVE(after, CmdClearAttachments, onClearAttachments)};
  return hooks;
}

}  // namespace copyguard
