// With check_shaders, a shader's access to an image counts for the element and the texel that it uses.
#include "layer/drawing.h"

namespace test {
namespace {

enum Way : uint8_t { Fetch, Sample, Offset, Gather, Passed, Apart, Projected, Solid, Load, Store, Atomic };

class ShaderTexels : public testing::Test, protected Streaming {
 protected:
  struct Texel {
    int32_t x, y;
    uint32_t layer = 0, level = 0;
  };
  static constexpr VkImageUsageFlags kSampled = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT;
  static constexpr VkFormat kFormat = VK_FORMAT_R8G8B8A8_UNORM;

  ShaderTexels() : Streaming({.settings = {{"validate_sync", "error"}}}) {
    for (uint32_t element = 0; element < 3; ++element) bindImage(0, element, gpu.view(atlas, kFormat, app::kAllColor));
    for (const uint32_t binding : {1, 5}) {
      bindImage(binding, 0, viewOf(atlas, VK_IMAGE_VIEW_TYPE_2D, {kAspect, 0, 1, 2, 1}));
    }
    bindImage(2, 0, VK_NULL_HANDLE);
    bindImage(3, 0, viewOf(solid, VK_IMAGE_VIEW_TYPE_3D, app::kAllColor));
    bindImage(4, 0, gpu.view(stored, VK_FORMAT_R32_UINT, app::kAllColor));
  }

  VkImageView viewOf(VkImage image, VkImageViewType type, VkImageSubresourceRange range) {
    return gpu.make(gpu.vk.CreateImageView, gpu.vk.DestroyImageView,
                    {.image = image, .viewType = type, .format = kFormat, .subresourceRange = range});
  }

  VkSampler samplerOf(VkSamplerAddressMode mode, bool isUnnormalized = false) {
    return gpu.make(gpu.vk.CreateSampler, gpu.vk.DestroySampler,
                    {.addressModeU = mode, .addressModeV = mode, .unnormalizedCoordinates = isUnnormalized});
  }

  void bindImage(uint32_t binding, uint32_t element, VkImageView view, VkSampler sampler = VK_NULL_HANDLE) {
    const VkDescriptorImageInfo info{sampler ? sampler : repeating, view, VK_IMAGE_LAYOUT_GENERAL};
    const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set, binding, element, 1,
                                     bindings[binding].descriptorType,       &info};
    gpu.vk.UpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
  }

  Step touch(Way way, std::array<float, 4> at, uint32_t element = 0) const {
    return [=, this](VkCommandBuffer commands) {
      const struct {
        std::array<float, 4> at;
        uint64_t result;
        uint32_t way, element;
      } how{at, results.address, way, element};
      gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
      bind(set, texelLayout)(commands);
      gpu.vk.CmdPushConstants(commands, texelLayout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(how), &how);
      gpu.vk.CmdDispatch(commands, 1, 1, 1);
    };
  }

  Step write(VkImage image, Texel texel, uint32_t size = 1) {
    return [=, this](VkCommandBuffer commands) {
      const int32_t z = image == solid ? static_cast<int32_t>(texel.layer) : 0;
      gpu.copyToImage(
          commands,
          {{staging.address, 0, 0, {kAspect, texel.level, texel.layer, 1}, {texel.x, texel.y, z}, {size, size, 1}}},
          image);
    };
  }

  // And none of its neighbours.
  void expectTouches(const Step& step, VkImage image, Texel texel, const char* id = kReadAfterWrite,
                     int line = __builtin_LINE()) {
    EXPECT_TRUE(expectOf(gpu, {write(image, texel), step}, {id}, __FILE__, line)[0].isError);
    const auto [x, y, layer, level] = texel;
    expectOf(gpu,
             {write(image, {x ^ 1, y, layer, level}), write(image, {x, y ^ 1, layer, level}),
              write(image, {x, y, layer ^ 1, level}), step},
             {}, __FILE__, line);
  }

  VkImage atlas =
      gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D, .extent = {40, 24, 1}, .arrayLayers = 4, .usage = kSampled});
  VkImage solid = gpu.readyImage({.imageType = VK_IMAGE_TYPE_3D, .extent = {8, 8, 4}, .usage = kSampled});
  VkImage stored = gpu.readyImage({.format = VK_FORMAT_R32_UINT,
                                   .arrayLayers = 2,
                                   .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_STORAGE_BIT});
  VkSampler repeating = samplerOf(VK_SAMPLER_ADDRESS_MODE_REPEAT);
  const std::array<VkDescriptorSetLayoutBinding, 6> bindings{
      {{0, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 3, VK_SHADER_STAGE_ALL},
       {1, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1, VK_SHADER_STAGE_ALL},
       {2, VK_DESCRIPTOR_TYPE_SAMPLER, 1, VK_SHADER_STAGE_ALL},
       {3, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1, VK_SHADER_STAGE_ALL},
       {4, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, VK_SHADER_STAGE_ALL},
       {5, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1, VK_SHADER_STAGE_ALL}}};
  VkDescriptorSetLayout texelSet = gpu.make(gpu.vk.CreateDescriptorSetLayout, gpu.vk.DestroyDescriptorSetLayout,
                                            {.bindingCount = 6, .pBindings = bindings.data()});
  VkPipelineLayout texelLayout = layoutOf({texelSet});
  VkDescriptorSet set = allocate(texelSet);
  VkPipeline pipeline = gpu.pipeline(app::kUseTexels, texelLayout);
};

// Of texel 10, 6 in layer 1 of the atlas.
constexpr std::array kInAtlas{10.5F / 40, 6.5F / 24, 1.2F, 0.F};

TEST_F(ShaderTexels, AreExactInEveryWay) {
  expectTouches(touch(Fetch, {39, 23, 3, 0}), atlas, {39, 23, 3});
  for (const Way way : {Sample, Gather, Passed}) expectTouches(touch(way, kInAtlas), atlas, {10, 6, 1});
  expectTouches(touch(Sample, {0, 0, 9}), atlas, {0, 0, 3});
  expectTouches(touch(Offset, kInAtlas), atlas, {13, 4, 1});
  expectTouches(touch(Apart, kInAtlas), atlas, {10, 6, 2});
  expectTouches(touch(Projected, {2 * kInAtlas[0], 2 * kInAtlas[1], 2}), atlas, {10, 6, 2});
  expectTouches(touch(Solid, {0.3F, 0.7F, 0.6F}), solid, {2, 5, 2});
  expectTouches(touch(Load, {63, 2, 1}), stored, {63, 2, 1});
  expectTouches(touch(Store, {5, 63, 0}), stored, {5, 63, 0}, kWriteAfterWrite);
  expectOf(gpu, {write(stored, {1, 2}), touch(Atomic, {1, 2, 0})}, {kReadAfterWrite, kWriteAfterWrite});
  expectOf(gpu, {write(atlas, {0, 1}), touch(Fetch, {40, 0, 0, 0})}, {});

  const Heard heard = expectOf(gpu, {touch(Sample, kInAtlas), write(atlas, {8, 4, 1}, 4)}, {kWriteAfterRead})[0];
  EXPECT_TRUE(mentions(heard, "an earlier vkCmdDispatch reads 1x1x1 texels at (10, 6, 0)"));
  EXPECT_TRUE(mentions(heard, "reads them at " + shaderLine("use_texels.comp", "sample")));
}

TEST_F(ShaderTexels, InSeveralLevelsAreExactForAFetchAndPossibleForASampleOfThatElement) {
  VkImage chain = gpu.readyImage({.mipLevels = 4, .arrayLayers = 2, .usage = kSampled});
  bindImage(0, 1, gpu.view(chain, kFormat, {kAspect, 1, 3, 0, 2}));
  bindImage(0, 2, gpu.view(chain, kFormat, {kAspect, 2, 1, 0, 2}));
  expectTouches(touch(Fetch, {7, 6, 1, 2}, 1), chain, {7, 6, 1, 3});
  expectTouches(touch(Sample, {0.5F, 0.25F, 0}, 2), chain, {8, 4, 0, 2});
  expectOf(gpu, {write(chain, {0, 0, 0, 3}), touch(Sample, kInAtlas, 0)}, {});
  expectOf(gpu, {write(chain, {0, 0, 0, 0}), write(atlas, {10, 6, 1}), touch(Sample, kInAtlas, 1)}, {});
  const Heard heard = expectOf(gpu, {write(chain, {0, 0, 0, 3}), touch(Sample, kInAtlas, 1)}, {kPossibleHazard})[0];
  EXPECT_FALSE(heard.isError);
  EXPECT_TRUE(mentions(heard, "element 1 of set 0, binding 0 of its compute shader"));
  EXPECT_TRUE(mentions(heard, "A barrier from COPY (TRANSFER_WRITE) to COMPUTE_SHADER (SHADER_READ) would do"));
}

TEST_F(ShaderTexels, OutsideTheImageFollowTheSampler) {
  const std::array outside{-2.5F / 40, 1 + 6.5F / 24, 0.F, 0.F};
  const auto sampledWith = [&](VkSamplerAddressMode mode) {
    bindImage(0, 0, gpu.view(atlas, kFormat, app::kAllColor), samplerOf(mode));
    return touch(Sample, outside);
  };
  expectTouches(sampledWith(VK_SAMPLER_ADDRESS_MODE_REPEAT), atlas, {37, 6});
  expectTouches(sampledWith(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE), atlas, {0, 23});
  expectOf(gpu, {write(atlas, {37, 6}), write(atlas, {0, 23}), sampledWith(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER)},
           {});
  expectOf(gpu, {write(atlas, {2, 17}), sampledWith(VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT)}, {kPossibleHazard});
  // A sampler of its own may be any of those.
  expectOf(gpu, {write(atlas, {37, 6, 2}), touch(Apart, outside)}, {kPossibleHazard});
  expectOf(gpu, {write(atlas, {20, 6, 2}), touch(Apart, outside)}, {});
}

TEST_F(ShaderTexels, AreNotGuessedWhereCoordinatesMayBeInTexels) {
  bindImage(2, 0, VK_NULL_HANDLE, samplerOf(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE, true));
  expectOf(gpu, {write(atlas, {20, 12, 2}), touch(Apart, {0.5F, 0.5F})}, {kPossibleHazard});
  expectTouches(touch(Sample, kInAtlas), atlas, {10, 6, 1});
}

class ShaderTexelsInBlocks : public ShaderTexels {};

TEST_F(ShaderTexelsInBlocks, CountForTheirWholeBlock) {
  constexpr VkFormat kBlocks = VK_FORMAT_BC1_RGBA_UNORM_BLOCK;
  VkImage image = gpu.readyImage({.format = kBlocks, .usage = kSampled});
  bindImage(0, 0, gpu.view(image, kBlocks, app::kAllColor));
  expectOf(gpu, {write(image, {8, 4}, 4), touch(Fetch, {11, 7})}, {kReadAfterWrite});
  expectOf(gpu, {write(image, {12, 4}, 4), write(image, {8, 8}, 4), touch(Fetch, {11, 7})}, {});
}

}  // namespace
}  // namespace test
