// The loads for check_shaders that draw.
#include "app/stage_shaders.h"
#include "bench/loads.h"

namespace bench {
namespace {

constexpr VkPipelineBindPoint kDrawPoint = VK_PIPELINE_BIND_POINT_GRAPHICS;

// A target, and a set with one descriptor.
struct Canvas {
  Canvas(app::App& app, VkFormat color, uint32_t pixels, VkWriteDescriptorSet write)
      : gpu(app), format(color), size(pixels) {
    const VkDescriptorSetLayoutBinding binding{0, write.descriptorType, 1, VK_SHADER_STAGE_ALL};
    VkDescriptorSetLayout setLayout = gpu.make(gpu.vk.CreateDescriptorSetLayout, gpu.vk.DestroyDescriptorSetLayout,
                                               {.bindingCount = 1, .pBindings = &binding});
    const VkPushConstantRange range{VK_SHADER_STAGE_ALL, 0, sizeof(app::StageUse)};
    layout = gpu.make(
        gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
        {.setLayoutCount = 1, .pSetLayouts = &setLayout, .pushConstantRangeCount = 1, .pPushConstantRanges = &range});
    const VkDescriptorPoolSize room{write.descriptorType, 1};
    VkDescriptorPool pool = gpu.make(gpu.vk.CreateDescriptorPool, gpu.vk.DestroyDescriptorPool,
                                     {.maxSets = 1, .poolSizeCount = 1, .pPoolSizes = &room});
    const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool, 1,
                                           &setLayout};
    app::check(gpu.vk.AllocateDescriptorSets(gpu.device, &info, &set));
    std::tie(write.sType, write.dstSet, write.descriptorCount) =
        std::tuple(VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, set, 1);
    gpu.vk.UpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
    view = gpu.view(readyImage(gpu, format, size, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT), format, app::kAllColor);
  }

  static VkImage readyImage(app::App& app, VkFormat color, uint32_t pixels, VkImageUsageFlags usage) {
    VkImage image =
        app.image({.imageType = VK_IMAGE_TYPE_2D, .format = color, .extent = {pixels, pixels, 1}, .usage = usage});
    VkCommandBuffer commands = app.begin();
    app.transition(commands, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    app.run(commands);
    return image;
  }

  VkPipeline pipelineOf(std::span<const uint32_t> fragment) const {
    return gpu.graphicsPipeline(
        {{{VK_SHADER_STAGE_VERTEX_BIT, app::kUseVertexToRead}, {VK_SHADER_STAGE_FRAGMENT_BIT, fragment}},
         layout,
         size,
         format});
  }

  void draw(VkCommandBuffer commands, VkPipeline pipeline, app::StageUse use, uint32_t count, bool rebinds) const {
    const VkRenderingAttachmentInfo color{.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                          .imageView = view,
                                          .imageLayout = VK_IMAGE_LAYOUT_GENERAL};
    const VkRenderingInfo rendering{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, {size, size}}, 1, 0, 1, &color};
    gpu.vk.CmdBeginRendering(commands, &rendering);
    gpu.vk.CmdBindPipeline(commands, kDrawPoint, pipeline);
    for (uint32_t index = 0; index < count; ++index, use.first += 16) {
      if (index == 0 || rebinds) gpu.vk.CmdBindDescriptorSets(commands, kDrawPoint, layout, 0, 1, &set, 0, nullptr);
      use.stage = index % 2 == 0 ? VK_SHADER_STAGE_VERTEX_BIT : VK_SHADER_STAGE_FRAGMENT_BIT;
      gpu.vk.CmdPushConstants(commands, layout, VK_SHADER_STAGE_ALL, 0, sizeof(use), &use);
      gpu.vk.CmdDraw(commands, 3, 1, 0, 0);
    }
    gpu.vk.CmdEndRendering(commands);
  }

  app::App& gpu;
  const VkFormat format;
  const uint32_t size;
  VkPipelineLayout layout;
  VkDescriptorSet set = VK_NULL_HANDLE;
  VkImageView view;
};

Canvas canvasOver(app::App& gpu, const app::Buffer& pool) {
  const VkDescriptorBufferInfo all{pool.handle, 0, VK_WHOLE_SIZE};
  return {gpu, VK_FORMAT_R32_UINT, 16, {.descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .pBufferInfo = &all}};
}

constexpr VkBufferUsageFlags kDrawnPool = app::kCopyUsage | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;

}  // namespace

Load drawsBesideCopy(uint32_t count, bool rebinds) {
  return [=](app::App& gpu) {
    const app::Buffer pool = gpu.localBuffer(uint64_t{64} * count + 4096, kDrawnPool);
    const Canvas canvas = canvasOver(gpu, pool);
    VkPipeline pipeline = canvas.pipelineOf(app::kUseFragment);
    const app::RecordRange record =
        gpu.store<app::MemoryCopy>({{gpu.localBuffer(256).address, pool.address + pool.size - 256, 256}});
    return roundOf(gpu, [=, &gpu](VkCommandBuffer commands) {
      gpu.copy(commands, record, 1);
      canvas.draw(commands, pipeline, {.address = pool.address, .scale = 1}, count, rebinds);
    });
  };
}

Load newGraphicsPipeline(bool runsIt) {
  return [=](app::App& gpu) {
    const app::Buffer pool = gpu.localBuffer(4096, kDrawnPool);
    return [=, &gpu, canvas = canvasOver(gpu, pool), commands = gpu.allocate(gpu.pool())] {
      VkPipeline pipeline = canvas.pipelineOf(app::kUseFragment);
      if (runsIt) {
        canvas.draw(gpu.begin(commands), pipeline, {.address = pool.address}, 1, false);
        gpu.run(commands);
      }
      gpu.destroy(pipeline);
    };
  };
}

Load sampledAtlas(uint32_t size) {
  return [=](app::App& gpu) {
    constexpr VkFormat kFormat = VK_FORMAT_R8G8B8A8_UNORM;
    constexpr auto kFullScreen = std::to_array<uint32_t>({
#include "renderer_plan.vert.inc"
    });
    constexpr auto kSampling = std::to_array<uint32_t>({
#include "sample_atlas.frag.inc"
    });
    VkImage atlas =
        Canvas::readyImage(gpu, kFormat, 2 * size, VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT);
    const VkDescriptorImageInfo image{gpu.make(gpu.vk.CreateSampler, gpu.vk.DestroySampler, {}),
                                      gpu.view(atlas, kFormat, app::kAllColor), VK_IMAGE_LAYOUT_GENERAL};
    const Canvas canvas(gpu, kFormat, size,
                        {.descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, .pImageInfo = &image});
    VkPipeline pipeline =
        gpu.graphicsPipeline({{{VK_SHADER_STAGE_VERTEX_BIT, kFullScreen}, {VK_SHADER_STAGE_FRAGMENT_BIT, kSampling}},
                              canvas.layout,
                              size,
                              kFormat});
    const app::RecordRange record = gpu.store<app::ImageCopy>({{gpu.localBuffer(1 << 16).address,
                                                                0,
                                                                0,
                                                                app::kColor,
                                                                {static_cast<int32_t>(2 * size - 128), 0, 0},
                                                                {128, 128, 1}}});
    return roundOf(gpu, [=, &gpu](VkCommandBuffer commands) {
      gpu.copyToImage(commands, record, {&app::kColor, 1}, atlas);
      canvas.draw(commands, pipeline, {}, 1, false);
    });
  };
}

}  // namespace bench
