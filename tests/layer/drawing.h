// What the tests of observed draws share: a pool of words, a target of 2x2 pixels, and draws of stages/use_stage.glsl.
#pragma once

#include "app/stage_shaders.h"
#include "layer/streaming.h"

namespace test {

inline constexpr VkPipelineBindPoint kGraphics = VK_PIPELINE_BIND_POINT_GRAPHICS;

inline app::Options withTasksAndMeshes(app::Options options = {}) {
  return alsoWith<VkPhysicalDeviceMeshShaderFeaturesEXT>(std::move(options), VK_EXT_MESH_SHADER_EXTENSION_NAME, 2);
}

class Drawing : public Streaming {
 public:
  static constexpr VkFormat kFormat = VK_FORMAT_R32_UINT;
  static constexpr VkFormat kDepth = VK_FORMAT_D16_UNORM;

  explicit Drawing(app::Options options = {});

  static std::vector<app::Stage> everyStage() {
    return {{VK_SHADER_STAGE_VERTEX_BIT, app::kUseVertex},
            {VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, app::kUseControl},
            {VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT, app::kUseEvaluation},
            {VK_SHADER_STAGE_GEOMETRY_BIT, app::kUseGeometry},
            {VK_SHADER_STAGE_FRAGMENT_BIT, app::kUseFragment}};
  }
  // By default a vertex and a fragment shader.
  app::Drawing drawingOf(std::vector<app::Stage> stages = {}) const;
  // Draws to the first layer, with a depth of 1 to start with.
  Step rendered(const Step& draws, VkRenderingFlags flags = 0, uint32_t viewMask = 0) const;
  // With no pipeline, it leaves what is bound. The default command draws a triangle.
  Step draw(VkPipeline pipeline, app::StageUse how, Step command = {}) const;
  std::vector<uint32_t> picture();

  // Expects that `step` races with a copy to this word of the pool in either order, and with none to the other.
  void expectReadsWord(const Step& step, uint32_t word, uint32_t other);

  const Buffer bound = gpu.buffer(1024, kUsage, "bound");
  VkImage target = gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D,
                                   .format = kFormat,
                                   .extent = {2, 2, 1},
                                   .arrayLayers = 2,
                                   .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                            VK_IMAGE_USAGE_TRANSFER_DST_BIT});
  VkImageView colorView = gpu.view(target, kFormat, app::kAllColor);
  VkImageView depthView = gpu.view(gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D,
                                                   .format = kDepth,
                                                   .extent = {2, 2, 1},
                                                   .arrayLayers = 2,
                                                   .usage = VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT},
                                                  VK_IMAGE_ASPECT_DEPTH_BIT),
                                   kDepth, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 1, 0, 2});
  const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL};
  VkDescriptorSetLayout drawSet = gpu.make(gpu.vk.CreateDescriptorSetLayout, gpu.vk.DestroyDescriptorSetLayout,
                                           {.bindingCount = 1, .pBindings = &binding});
  const VkPushConstantRange pushed{VK_SHADER_STAGE_ALL, 0, sizeof(app::StageUse)};
  VkPipelineLayout drawLayout = gpu.make(
      gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
      {.setLayoutCount = 1, .pSetLayouts = &drawSet, .pushConstantRangeCount = 1, .pPushConstantRanges = &pushed});
  VkDescriptorSet set = allocate(drawSet);
};

}  // namespace test
