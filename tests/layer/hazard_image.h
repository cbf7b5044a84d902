// A fixture for races with an upload to an image. Each test also runs with a direct copy under the Khronos layer, which
// has to find a race in the same cases.
#pragma once

#include "layer/hazards.h"

namespace test {

// The parameter says whether it is the Khronos layer's turn.
class ImageHazards : public testing::TestWithParam<bool> {
 protected:
  static constexpr VkImageLayout kGeneral = VK_IMAGE_LAYOUT_GENERAL;
  static constexpr VkImageLayout kUndefined = VK_IMAGE_LAYOUT_UNDEFINED;
  static constexpr VkImageUsageFlags kTransfers = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
  static constexpr VkImageSubresourceLayers kLayerOne{kAspect, 0, 1, 1};
  static constexpr Scope kNothing{VK_PIPELINE_STAGE_2_NONE};

  bool isKhronos() const { return GetParam(); }

  // Writes 8x8 texels at (8, 8).
  Step uploadTo(VkImage target, VkImageSubresourceLayers layers, VkImageLayout layout = kGeneral) {
    return [=, this](VkCommandBuffer commands) {
      const VkBufferImageCopy region{0, 0, 0, layers, {8, 8, 0}, {8, 8, 1}};
      if (isKhronos()) return vk.CmdCopyBufferToImage(commands, source.handle, target, layout, 1, &region);
      gpu.copyToImage(commands, {{source.address, 0, 0, layers, region.imageOffset, region.imageExtent}}, target,
                      layout);
    };
  }

  // With Copyguard, the first message has to mention each of `parts`.
  void expectHeard(const Ids& ids, const std::vector<std::string>& parts = {}, const char* file = __builtin_FILE(),
                   int line = __builtin_LINE()) {
    const testing::ScopedTrace trace(file, line, "expected here");
    gpu.idle();
    const std::vector<Heard> heard = isKhronos() ? gpu.messages() : gpu.expect(ids);
    ASSERT_EQ(heard.empty(), ids.empty()) << (heard.empty() ? "" : heard[0].text);
    for (const Heard& message : heard) EXPECT_TRUE(message.id.starts_with("SYNC-HAZARD-")) << message.text;
    for (const std::string& part : parts) {
      EXPECT_TRUE(isKhronos() || mentions(heard[0], part)) << part << "\n" << heard[0].text;
    }
  }

  void expectRun(const std::vector<Step>& steps, const Ids& ids, const std::vector<std::string>& parts = {},
                 const char* file = __builtin_FILE(), int line = __builtin_LINE()) {
    gpu.submit({.commands = {recordSteps(gpu, steps)}});
    expectHeard(ids, parts, file, line);
  }

  Gpu gpu{simulatedUnlessOnHardware(isKhronos() ? khronosSynchronization() : app::Options())};
  const VkuDeviceDispatchTable& vk = gpu.vk;
  const Buffer source = gpu.buffer(1024);
  VkImage image =
      gpu.readyImage({.mipLevels = 2, .arrayLayers = 3, .usage = kTransfers | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT});
  const Step upload = uploadTo(image, kLayerOne);
};

inline std::string layerName(const testing::TestParamInfo<bool>& info) { return info.param ? "Khronos" : "Copyguard"; }

}  // namespace test
