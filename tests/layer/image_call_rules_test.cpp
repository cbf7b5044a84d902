// The host's rules about the destination image and pImageSubresources.
#include "layer/harness.h"

namespace test {
namespace {

class ImageCallRules : public testing::TestWithParam<Path> {
 protected:
  // Only records, so that images need no layout.
  std::vector<Heard> expectCall(VkImage image, const Ids& tails, VkImageSubresourceLayers subresource = kColor,
                                uint32_t family = 0, int line = __builtin_LINE()) {
    gpu.copyToImage(gpu.begin(family), {{source.address, 0, 0, subresource, {}, {0, 1, 1}}}, image, layout);
    Ids ids;
    for (const std::string& tail : tails) ids.push_back(gpu.imageArgument(tail));
    return gpu.expect(ids, __FILE__, line);
  }

  Gpu gpu{GetParam(), true};
  const Buffer source = gpu.source(64);
  VkImageLayout layout = VK_IMAGE_LAYOUT_GENERAL;
};

INSTANTIATE_TEST_SUITE_P(, ImageCallRules, testing::Values(kPaths[0], kPaths[2]), pathName);

TEST_P(ImageCallRules, Handle) {
  VkImage image = gpu.image();
  expectCall(image, {});
  gpu.destroy(image);
  expectCall(image, {"dstImage-parameter"});
  expectCall(VK_NULL_HANDLE, {"dstImage-parameter"});
  app::App other({.listens = false});
  expectCall(other.image(), {gpu.either("dstImage-parameter", "commonparent")});
}

TEST_P(ImageCallRules, LayoutArgument) {
  VkImage image = gpu.image();
  for (const VkImageLayout allowed : {VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR}) {
    layout = allowed;
    expectCall(image, {});
  }
  layout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
  expectCall(image, {"dstImageLayout-07669"});
  layout = static_cast<VkImageLayout>(77);
  expectCall(image, {"dstImageLayout-parameter"});
}

TEST_P(ImageCallRules, Creation) {
  expectCall(gpu.image({.flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT}), {});
  expectCall(gpu.image({.flags = VK_IMAGE_CREATE_PROTECTED_BIT}), {"dstImage-07661"});
  expectCall(gpu.image({.flags = VK_IMAGE_CREATE_SUBSAMPLED_BIT_EXT}), {"dstImage-07673"});
  expectCall(gpu.image({.samples = VK_SAMPLE_COUNT_4_BIT}), {"dstImage-07973"});
}

TEST_P(ImageCallRules, UsageOfEachAspect) {
  constexpr VkImageSubresourceLayers kDepth{VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1};
  constexpr VkImageSubresourceLayers kStencil{VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1};
  expectCall(gpu.image({.usage = VK_IMAGE_USAGE_SAMPLED_BIT}), {"dstImage-07664"});
  expectCall(gpu.image({.usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT}), {});
  VkImageStencilUsageCreateInfo stencil{VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO, nullptr,
                                        VK_IMAGE_USAGE_SAMPLED_BIT};
  VkImage depthOnly = gpu.image({.pNext = &stencil, .format = VK_FORMAT_D32_SFLOAT_S8_UINT});
  expectCall(depthOnly, {}, kDepth);
  expectCall(depthOnly, {"dstImage-07664"}, kStencil);
  stencil.stencilUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  VkImage stencilOnly =
      gpu.image({.pNext = &stencil, .format = VK_FORMAT_D32_SFLOAT_S8_UINT, .usage = VK_IMAGE_USAGE_SAMPLED_BIT});
  expectCall(stencilOnly, {"dstImage-07664"}, kDepth);
  expectCall(stencilOnly, {}, kStencil);
}

TEST_P(ImageCallRules, FormatFeaturesOfEachTiling) {
  const Ids noIndirect = GetParam().nv ? Ids{} : Ids{"dstImage-10955"};
  knobs().hiddenOptimalFeatures = VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR;
  expectCall(gpu.image(), noIndirect);
  expectCall(gpu.image({.tiling = VK_IMAGE_TILING_LINEAR}), {});
  knobs() = {.hiddenLinearFeatures = VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT};
  expectCall(gpu.image(), {});
  expectCall(gpu.image({.tiling = VK_IMAGE_TILING_LINEAR}), {"dstImage-10974"});

  const auto withModifier = [&](uint64_t modifier) {
    const VkImageDrmFormatModifierListCreateInfoEXT list{
        VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_LIST_CREATE_INFO_EXT, nullptr, 1, &modifier};
    return gpu.image({.pNext = &list, .tiling = VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT});
  };
  expectCall(withModifier(sim::kCapableModifier), {});
  Ids neither = noIndirect;
  neither.emplace_back("dstImage-10974");
  expectCall(withModifier(sim::kUselessModifier), neither);
}

TEST_P(ImageCallRules, Binding) {
  expectCall(gpu.unboundImage({.flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT}), {});
  VkImage image = gpu.unboundImage({});
  expectCall(image, {"dstImage-07665"});
  const app::Memory memory = gpu.deviceMemory(kPage);
  gpu.vk.BindImageMemory(gpu.device, image, memory.handle, 0);
  expectCall(image, {});
  gpu.destroy(memory.handle);
  expectCall(image, {"dstImage-07665"});

  VkImage planar =
      gpu.unboundImage({.flags = VK_IMAGE_CREATE_DISJOINT_BIT, .format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM});
  const VkBindImagePlaneMemoryInfo plane{VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO, nullptr,
                                         VK_IMAGE_ASPECT_PLANE_1_BIT};
  const VkBindImageMemoryInfo bind{VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &plane, planar,
                                   gpu.deviceMemory(kPage).handle, 0};
  gpu.vk.BindImageMemory2(gpu.device, 1, &bind);
  expectCall(planar, {}, {VK_IMAGE_ASPECT_PLANE_1_BIT, 0, 0, 1});
  expectCall(planar, {"dstImage-07665"}, {VK_IMAGE_ASPECT_PLANE_0_BIT, 0, 0, 1});
}

TEST_P(ImageCallRules, Aspects) {
  VkImage depthStencil = gpu.image({.format = VK_FORMAT_D24_UNORM_S8_UINT});
  VkImage planar = gpu.image({.format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM});
  expectCall(depthStencil, {}, {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1});
  expectCall(depthStencil, {"aspectMask-07662"}, {kDepthStencil, 0, 0, 1});
  expectCall(depthStencil, {"aspectMask-12287"});
  expectCall(planar, {}, {VK_IMAGE_ASPECT_PLANE_1_BIT, 0, 0, 1});
  expectCall(planar, {"aspectMask-12287"}, {VK_IMAGE_ASPECT_PLANE_2_BIT, 0, 0, 1});
  expectCall(planar, {"aspectMask-12287"});
  expectCall(gpu.image(), {}, kColor, sim::kCoarseComputeFamily);
  expectCall(depthStencil, {"commandBuffer-07674"}, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1}, sim::kCoarseComputeFamily);
}

TEST_P(ImageCallRules, SubresourceArray) {
  VkImage image = gpu.image();
  expectCall(image, {"pImageSubresources-parameter"}, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 0});
  expectCall(image, {"pImageSubresources-parameter", "aspectMask-07662"}, {0, 0, 0, 1});
  const RecordRange stored = gpu.store(std::vector<ImageCopy>(1));
  const VkCopyMemoryToImageIndirectInfoKHR info{
      VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR, nullptr, 0, 1, stored, image, layout, nullptr};
  if (GetParam().nv) {
    gpu.vk.CmdCopyMemoryToImageIndirectNV(gpu.begin(), stored.address, 1, sizeof(ImageCopy), image, layout, nullptr);
  } else {
    gpu.vk.CmdCopyMemoryToImageIndirectKHR(gpu.begin(), &info);
  }
  gpu.expect({gpu.imageArgument("pImageSubresources-parameter")});
}

TEST_P(ImageCallRules, LevelsAndLayers) {
  VkImage image = gpu.image({.mipLevels = 3, .arrayLayers = 4});
  expectCall(image, {}, {kAspect, 2, 1, 3});
  expectCall(image, {}, {kAspect, 0, 3, VK_REMAINING_ARRAY_LAYERS});
  expectCall(image, {"mipLevel-07670"}, {kAspect, 3, 0, 1});
  expectCall(image, {"dstImage-12288"}, {kAspect, 0, 1, 4});
  expectCall(image, {"dstImage-12288"}, {kAspect, 0, UINT32_MAX, 2});

  gpu.copyToImage(gpu.begin(), std::vector<ImageCopy>(25, {source.address, 0, 0, {kAspect, 40, 0, 1}}), image);
  EXPECT_TRUE(mentions(gpu.expect(Ids(10, gpu.imageArgument("mipLevel-07670")))[9], "15 more records"));
}

TEST_P(ImageCallRules, SlicesOfA3DImage) {
  VkImage volume = gpu.image({.imageType = VK_IMAGE_TYPE_3D, .extent = {16, 16, 10}, .mipLevels = 2});
  expectCall(volume, {}, {kAspect, 1, 2, 3});
  expectCall(volume, {"dstImage-12289"}, {kAspect, 1, 2, 4});
  expectCall(volume, {}, {kAspect, 1, 5, VK_REMAINING_ARRAY_LAYERS});
  expectCall(volume, {"dstImage-12292"}, {kAspect, 1, 6, VK_REMAINING_ARRAY_LAYERS});

  VkImage blocks = gpu.image(
      {.imageType = VK_IMAGE_TYPE_3D, .format = VK_FORMAT_ASTC_4x4x4_UNORM_BLOCK_EXT, .extent = {16, 16, 10}});
  expectCall(blocks, {}, {kAspect, 0, 4, 4});
  expectCall(blocks, {}, {kAspect, 0, 8, 2});
  expectCall(blocks, {"dstImage-12290"}, {kAspect, 0, 4, 2});
  expectCall(blocks, {"dstImage-12291"}, {kAspect, 0, 2, 4});
}

}  // namespace
}  // namespace test
