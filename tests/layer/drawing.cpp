#include "layer/drawing.h"

namespace test {

Drawing::Drawing(app::Options options) : Streaming(std::move(options)) {
  const VkDescriptorBufferInfo all{bound.handle, 0, VK_WHOLE_SIZE};
  const VkWriteDescriptorSet write{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set, 0, 0, 1, binding.descriptorType, nullptr, &all};
  gpu.vk.UpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
}

app::Drawing Drawing::drawingOf(std::vector<app::Stage> stages) const {
  if (stages.empty()) {
    stages = {{VK_SHADER_STAGE_VERTEX_BIT, app::kUseVertex}, {VK_SHADER_STAGE_FRAGMENT_BIT, app::kUseFragment}};
  }
  return {std::move(stages), drawLayout, 2, kFormat, kDepth};
}

Step Drawing::rendered(const Step& draws, VkRenderingFlags flags, uint32_t viewMask) const {
  return [=, this](VkCommandBuffer commands) {
    const VkRenderingAttachmentInfo color{.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                          .imageView = colorView,
                                          .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
                                          .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR};
    VkRenderingAttachmentInfo depth = color;
    depth.imageView = depthView;
    depth.clearValue.depthStencil.depth = 1;
    const VkRenderingInfo info{
        VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, flags, {{}, {2, 2}}, 1, viewMask, 1, &color, &depth};
    gpu.vk.CmdBeginRendering(commands, &info);
    draws(commands);
    gpu.vk.CmdEndRendering(commands);
  };
}

Step Drawing::draw(VkPipeline pipeline, app::StageUse how, Step command) const {
  how.address = pool.address;
  return [=, this, command = std::move(command)](VkCommandBuffer commands) {
    if (pipeline) gpu.vk.CmdBindPipeline(commands, kGraphics, pipeline);
    gpu.vk.CmdBindDescriptorSets(commands, kGraphics, drawLayout, 0, 1, &set, 0, nullptr);
    gpu.vk.CmdPushConstants(commands, drawLayout, pushed.stageFlags, 0, sizeof(how), &how);
    command ? command(commands) : gpu.vk.CmdDraw(commands, 3, 1, 0, 0);
  };
}

std::vector<uint32_t> Drawing::picture() {
  std::vector<uint32_t> pixels(4);
  std::memcpy(pixels.data(), gpu.texels(target, {.imageSubresource = kColor, .imageExtent = {2, 2, 1}}, 16).data(), 16);
  return pixels;
}

void Drawing::expectReadsWord(const Step& step, uint32_t word, uint32_t other) {
  expectOf(gpu, {copyTo(uint64_t{4} * word, 4), step}, {kReadAfterWrite});
  expectOf(gpu, {step, copyTo(uint64_t{4} * word, 4)}, {kWriteAfterRead});
  expectOf(gpu, {copyTo(uint64_t{4} * other, 4), step}, {});
}

}  // namespace test
