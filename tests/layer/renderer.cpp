#include "layer/renderer.h"

namespace test {
namespace {

using Planner = RendererVariant::Planner;
using RendererBug = RendererVariant::Bug;

constexpr uint32_t kRendererClear[] = {
#include "renderer_clear.comp.inc"
};
constexpr uint32_t kRendererPlanCompute[] = {
#include "renderer_plan.comp.inc"
};
constexpr uint32_t kRendererPlanVertex[] = {
#include "renderer_plan.vert.inc"
};
constexpr uint32_t kRendererPlanFragment[] = {
#include "renderer_plan.frag.inc"
};
constexpr uint32_t kRendererPlanTask[] = {
#include "renderer_plan.task.inc"
};
constexpr uint32_t kRendererPlanMesh[] = {
#include "renderer_plan.mesh.inc"
};
constexpr uint32_t kRendererVertex[] = {
#include "renderer_tile.vert.inc"
};
constexpr uint32_t kRendererFragment[] = {
#include "renderer_tile.frag.inc"
};

constexpr uint32_t kScreenTiles = 16;
constexpr uint32_t kVirtualPages = kScreenTiles + 2 * (Renderer::kFrames + Renderer::kInFlight);
constexpr uint64_t kCornerBytes = sizeof(float) * 2 * 6 * kScreenTiles;
constexpr uint64_t kListBytes = kScreenTiles * sizeof(ImageCopy);
constexpr VkFormat kTexelFormat = VK_FORMAT_R8G8B8A8_UNORM;

struct FrameConstants {
  uint64_t corners, pages;
  uint32_t number, slots, tile, wildPage;
};

std::array<uint8_t, 4> texelOfPage(uint32_t page, uint32_t x, uint32_t y) {
  return {static_cast<uint8_t>(page), static_cast<uint8_t>(x), static_cast<uint8_t>(y), 255};
}

app::Options optionsOfRenderer(const RendererVariant& variant, app::Options options) {
  if (variant.planner == Planner::Task) options = withTasksAndMeshes(std::move(options));
  return variant.usesDescriptorBuffer ? withDescriptorBuffers(std::move(options)) : options;
}

}  // namespace

Renderer::Renderer(const RendererVariant& variant, app::Options options)
    : gpu(optionsOfRenderer(variant, std::move(options))),
      variant_(variant),
      pages_(gpu.buffer(uint64_t{256} * kVirtualPages, app::kCopyUsage, "pages")),
      table_(gpu.buffer(256, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT)) {
  for (uint32_t texel = 0; texel < 64 * kVirtualPages; ++texel) {
    std::ranges::copy(texelOfPage(texel / 64, texel % 8, texel / 8 % 8), pages_.data + size_t{4} * texel);
  }
  for (int index = 0; index < 4; ++index) {
    atlases_.push_back(gpu.image({.imageType = VK_IMAGE_TYPE_2D,
                                  .extent = {kSize, kSize, 1},
                                  .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT}));
    gpu.name(VK_OBJECT_TYPE_IMAGE, atlases_.back(), ("atlas " + std::to_string(index)).c_str());
  }
  std::vector<VkDescriptorSetLayoutBinding> bindings{
      {0, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 4, VK_SHADER_STAGE_ALL}};
  for (const uint32_t binding : {1, 2, 3}) {
    bindings.push_back({binding, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL});
  }
  const VkDescriptorSetLayoutCreateFlags flags =
      variant.usesDescriptorBuffer ? VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT : 0;
  setLayout_ = gpu.make(gpu.vk.CreateDescriptorSetLayout, gpu.vk.DestroyDescriptorSetLayout,
                        {.flags = flags, .bindingCount = 4, .pBindings = bindings.data()});
  const VkPushConstantRange range{VK_SHADER_STAGE_ALL, 0, sizeof(FrameConstants)};
  layout_ = gpu.make(
      gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
      {.setLayoutCount = 1, .pSetLayouts = &setLayout_, .pushConstantRangeCount = 1, .pPushConstantRanges = &range});
  const std::array<VkDescriptorPoolSize, 2> sizes{{{bindings[0].descriptorType, 12}, {bindings[1].descriptorType, 9}}};
  pool_ = gpu.make(gpu.vk.CreateDescriptorPool, gpu.vk.DestroyDescriptorPool,
                   {.maxSets = kInFlight, .poolSizeCount = 2, .pPoolSizes = sizes.data()});
  if (variant.usesDescriptorBuffer) descriptors_.emplace(gpu, setLayout_);
  while (frames_.size() < kInFlight) addFrame();
  createPipelines();
}

void Renderer::addFrame() {
  const auto index = static_cast<uint32_t>(frames_.size());
  VkImage target = gpu.image({.imageType = VK_IMAGE_TYPE_2D,
                              .extent = {kSize, kSize, 1},
                              .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT});
  frames_.push_back(
      {gpu.allocate(gpu.pool(0, VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT)), gpu.fence(),
       gpu.buffer(256, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT),
       gpu.buffer(2048, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT, "uploads"),
       gpu.buffer(kCornerBytes), gpu.buffer(256, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT),
       gpu.buffer(kCornerBytes, app::kCopyUsage, "geometry"), target, gpu.view(target, kTexelFormat, app::kAllColor)});
  for (uint32_t tile = 0; tile < kScreenTiles; ++tile) {
    std::memcpy(frames_.back().feedback.data + size_t{4} * tile, pointerTo(tile + 2 * index), 4);
  }
  describe(index);
}

void Renderer::describe(uint32_t index) {
  Frame& frame = frames_[index];
  const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool_, 1,
                                         &setLayout_};
  if (!descriptors_) app::check(gpu.vk.AllocateDescriptorSets(gpu.device, &info, &frame.set));
  VkSampler sampler = gpu.make(gpu.vk.CreateSampler, gpu.vk.DestroySampler, {});
  for (uint32_t element = 0; element < atlases_.size(); ++element) {
    VkImageView view = gpu.make(gpu.vk.CreateImageView, gpu.vk.DestroyImageView,
                                {.image = atlases_[element],
                                 .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                 .format = kTexelFormat,
                                 .subresourceRange = app::kAllColor});
    const VkDescriptorImageInfo image{sampler, view, VK_IMAGE_LAYOUT_GENERAL};
    const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,    nullptr, frame.set, 0, element, 1,
                                     VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, &image};
    descriptors_ ? descriptors_->write(index, 0, element, image)
                 : gpu.vk.UpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
  }
  uint32_t binding = 0;
  for (const Buffer& buffer : {frame.feedback, frame.lists, table_}) {
    const VkDescriptorBufferInfo all{buffer.handle, 0, VK_WHOLE_SIZE};
    const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, frame.set, ++binding, 0, 1,
                                     VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,      nullptr, &all};
    descriptors_ ? descriptors_->write(index, binding, 0, buffer.address, buffer.size)
                 : gpu.vk.UpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
  }
}

void Renderer::createPipelines() {
  const VkPipelineCreateFlags flags = descriptors_ ? VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT : 0;
  clear_ = gpu.pipeline(kRendererClear, layout_, flags);
  std::vector<app::Stage> stages{{VK_SHADER_STAGE_VERTEX_BIT, kRendererPlanVertex},
                                 {VK_SHADER_STAGE_FRAGMENT_BIT, kRendererPlanFragment}};
  if (variant_.planner == Planner::Task) {
    stages = {{VK_SHADER_STAGE_TASK_BIT_EXT, kRendererPlanTask}, {VK_SHADER_STAGE_MESH_BIT_EXT, kRendererPlanMesh}};
  }
  planner_ = variant_.planner == Planner::Compute
                 ? gpu.pipeline(kRendererPlanCompute, layout_, flags)
                 : gpu.graphicsPipeline({.stages = stages, .layout = layout_, .size = 4, .flags = flags});
  stages = {{VK_SHADER_STAGE_VERTEX_BIT, kRendererVertex}, {VK_SHADER_STAGE_FRAGMENT_BIT, kRendererFragment}};
  tiles_ =
      gpu.graphicsPipeline({.stages = stages, .layout = layout_, .size = kSize, .color = kTexelFormat, .flags = flags});
  gpu.name(VK_OBJECT_TYPE_PIPELINE, planner_, "planner");
  gpu.name(VK_OBJECT_TYPE_PIPELINE, tiles_, "tiles");
}

void Renderer::stageGeometry(const Frame& frame) const {
  std::vector<float> corners;
  for (uint32_t tile = 0; tile < kScreenTiles; ++tile) {
    for (const uint32_t corner : {0, 1, 2, 2, 1, 3}) {
      for (const uint32_t line : {tile % 4 + corner % 2, tile / 4 + corner / 2}) {
        corners.push_back(static_cast<float>(line) / 2 - 1);
      }
    }
  }
  std::memcpy(frame.staged.data, corners.data(), kCornerBytes);
  std::memcpy(frame.geometryRecord.data,
              pointerTo(MemoryCopy{frame.staged.address, frame.corners.address, kCornerBytes}), sizeof(MemoryCopy));
}

void Renderer::plan(VkCommandBuffer commands) {
  constexpr std::array kStages{VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT,
                               VK_PIPELINE_STAGE_2_TASK_SHADER_BIT_EXT};
  const VkPipelineStageFlags2 stage = kStages[static_cast<size_t>(variant_.planner)];
  gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, clear_);
  gpu.vk.CmdDispatch(commands, 1, 1, 1);
  Barrier({kStages[0] | stage, kShaderWrites.access}, {stage, kShaderUses.access}).on(gpu)(commands);
  if (variant_.planner == Planner::Compute) {
    gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, planner_);
    gpu.vk.CmdDispatch(commands, 1, 1, 1);
  } else {
    gpu.vk.CmdBeginRendering(commands,
                             pointerTo(VkRenderingInfo{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, {4, 4}}, 1}));
    gpu.vk.CmdBindPipeline(commands, kGraphics, planner_);
    variant_.planner == Planner::Task ? gpu.vk.CmdDrawMeshTasksEXT(commands, 1, 1, 1)
                                      : gpu.vk.CmdDraw(commands, 3, 1, 0, 0);
    gpu.vk.CmdEndRendering(commands);
  }
  const VkPipelineStageFlags2 from = variant_.bug == RendererBug::BarrierFromCompute ? kStages[0] : stage;
  Barrier({from, kShaderWrites.access}, kRecordReads).on(gpu)(commands);
}

VkCommandBuffer Renderer::record(uint32_t number) {
  const Frame& frame = frames_[number % kInFlight];
  VkCommandBuffer commands = gpu.begin(frame.commands);
  for (VkImage atlas : number == 0 ? atlases_ : std::vector<VkImage>()) {
    gpu.transition(commands, atlas, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
  }
  for (const VkPipelineBindPoint point : {VK_PIPELINE_BIND_POINT_COMPUTE, kGraphics}) {
    descriptors_ ? descriptors_->bind(commands, point, layout_, number % kInFlight)
                 : gpu.vk.CmdBindDescriptorSets(commands, point, layout_, 0, 1, &frame.set, 0, nullptr);
  }
  FrameConstants constants{frame.corners.address,
                           pages_.address,
                           number,
                           variant_.recyclesAtOnce ? 16U : 32U,
                           0,
                           variant_.bug == RendererBug::WildRecord ? 30 : UINT32_MAX};
  gpu.vk.CmdPushConstants(commands, layout_, VK_SHADER_STAGE_ALL, 0, sizeof(constants), &constants);
  plan(commands);

  constexpr Scope kSampling{VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT, VK_ACCESS_2_SHADER_READ_BIT};
  if (variant_.recyclesAtOnce && variant_.bug != RendererBug::NoBarrierBeforeRecycling) {
    Barrier({kSampling.stages}, {kCopyWrites.stages}).on(gpu)(commands);
  }
  for (const uint64_t atlas : {0, 1}) {
    gpu.copyToImage(commands, {frame.lists.address + atlas * kListBytes, kListBytes, sizeof(ImageCopy)},
                    std::vector(kScreenTiles, kColor), atlases_[atlas]);
  }
  stageGeometry(frame);
  gpu.copy(commands, {frame.geometryRecord.address, sizeof(MemoryCopy), sizeof(MemoryCopy)}, 1);
  const Scope pulling = variant_.bug == RendererBug::BarrierToVertexInput
                            ? Scope{VK_PIPELINE_STAGE_2_VERTEX_INPUT_BIT, VK_ACCESS_2_VERTEX_ATTRIBUTE_READ_BIT}
                            : Scope{VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT, VK_ACCESS_2_SHADER_READ_BIT};
  Barrier(kCopyWrites, {pulling.stages | kSampling.stages, pulling.access | kSampling.access}).on(gpu)(commands);

  Barrier({VK_PIPELINE_STAGE_2_NONE}, kColorWrites, frame.target, VK_IMAGE_LAYOUT_UNDEFINED).on(gpu)(commands);
  const VkRenderingAttachmentInfo color{.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                        .imageView = frame.view,
                                        .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
                                        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR};
  gpu.vk.CmdBeginRendering(
      commands,
      pointerTo(VkRenderingInfo{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, {kSize, kSize}}, 1, 0, 1, &color}));
  gpu.vk.CmdBindPipeline(commands, kGraphics, tiles_);
  for (; constants.tile < kScreenTiles; ++constants.tile) {
    gpu.vk.CmdPushConstants(commands, layout_, VK_SHADER_STAGE_ALL, 0, sizeof(constants), &constants);
    gpu.vk.CmdDraw(commands, 6, 1, 0, 0);
  }
  gpu.vk.CmdEndRendering(commands);
  return gpu.end(commands);
}

void Renderer::run() {
  for (uint32_t number = 0; number < kFrames; ++number) {
    VkFence fence = frames_[number % kInFlight].fence;
    if (number >= kInFlight) {
      app::check(gpu.vk.WaitForFences(gpu.device, 1, &fence, VK_TRUE, UINT64_MAX));
      app::check(gpu.vk.ResetFences(gpu.device, 1, &fence));
    }
    gpu.submit({.commands = {record(number)}, .fence = fence});
  }
  gpu.idle();
}

std::vector<uint8_t> Renderer::picture(uint32_t number) {
  return gpu.texels(frames_[number % kInFlight].target, {.imageSubresource = kColor, .imageExtent = {kSize, kSize, 1}},
                    uint64_t{4} * kSize * kSize);
}

std::vector<uint8_t> Renderer::expectedPicture(uint32_t number) {
  std::vector<uint8_t> bytes;
  for (uint32_t y = 0; y < kSize; ++y) {
    for (uint32_t x = 0; x < kSize; ++x) {
      std::ranges::copy(texelOfPage(x / 8 + y / 8 * 4 + 2 * number, x % 8, y % 8), std::back_inserter(bytes));
    }
  }
  return bytes;
}

}  // namespace test
