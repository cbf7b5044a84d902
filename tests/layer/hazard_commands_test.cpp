// Races of an indirect copy with the rarer commands, and the notice for those that are not followed. The simulated
// device leaves most of them out.
#include "layer/hazard_bytes.h"

namespace test {
namespace {

constexpr VkPipelineStageFlags2 kDecompression = VK_PIPELINE_STAGE_2_MEMORY_DECOMPRESSION_BIT_EXT;
constexpr Scope kCompressed{kDecompression, VK_ACCESS_2_MEMORY_DECOMPRESSION_READ_BIT_EXT};
constexpr Scope kDecompressed{kDecompression, VK_ACCESS_2_MEMORY_DECOMPRESSION_WRITE_BIT_EXT};
constexpr VkPipelineStageFlags2 kFeedback = VK_PIPELINE_STAGE_2_TRANSFORM_FEEDBACK_BIT_EXT;

// Where the device lists buffer markers, Copyguard gives their commands only to a program that has enabled them.
app::Options withListedMarkers() {
  return knobs().isDiscrete ? app::Options{.extensions = {VK_AMD_BUFFER_MARKER_EXTENSION_NAME}} : app::Options();
}

class HazardCommands : public HazardBytes {
 protected:
  explicit HazardCommands(app::Options options = withListedMarkers()) : HazardBytes(std::move(options)) {}

  // It is named once, in whichever order, and not where a barrier orders it with the copy.
  void expectUnfollowed(const std::string& name, VkPipelineStageFlags2 stage, const Step& command,
                        bool isFirst = false) {
    SCOPED_TRACE(name);
    const Step before = Barrier(kCopyWrites, {stage, VK_ACCESS_2_MEMORY_READ_BIT}).on(gpu);
    const Step after = Barrier({stage}, {VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT}).on(gpu);
    const Step other = Barrier(kCopyWrites, kColorReads).on(gpu);
    expectOf(gpu, {command}, {});
    expectOf(gpu, {write(0), before, command, after, write(4)}, {});
    const Heard heard = expectOf(gpu, isFirst ? std::vector{command, write(0)} : std::vector{write(0), other, command},
                                 {kUnchecked})[0];
    EXPECT_TRUE(mentions(
        heard, std::string("a race with ") + (isFirst ? "an earlier " : "a later ") + name + " would go unnoticed"));
    expectOf(gpu, {write(0), command, write(4)}, {});
  }
};

TEST_F(HazardCommands, Decompression) {
  const VkDecompressMemoryRegionEXT region{data.address + 256, data.address + 1024, 64, 512};
  const VkDecompressMemoryInfoEXT info{.regionCount = 1, .pRegions = &region};
  const VkDecompressMemoryRegionNV old{data.address + 256, data.address + 1024, 64, 512};
  for (const auto& [name, command] : std::map<std::string, Step>{
           {"vkCmdDecompressMemoryEXT", COMMANDS(vk.CmdDecompressMemoryEXT(commands, &info))},
           {"vkCmdDecompressMemoryNV", COMMANDS(vk.CmdDecompressMemoryNV(commands, 1, &old))}}) {
    expectReads(name, kCompressed, {{256, 320}}, command);
    expectWrites(name, kDecompressed, 1024, 1536, command);
  }
}

TEST_F(HazardCommands, IndirectDecompressionHasKnownArgumentsAndUnknownRegions) {
  const Step command =
      COMMANDS(vk.CmdDecompressMemoryIndirectCountEXT(commands, 1, data.address + 256, data.address + 1024, 2, 64));
  expectUnfollowed("vkCmdDecompressMemoryIndirectCountEXT", kDecompression, command);
  expectReads("vkCmdDecompressMemoryIndirectCountEXT", kCompressed, {{256, 288}, {320, 352}, {1024, 1028}}, command);
  expectUnfollowed(
      "vkCmdDecompressMemoryIndirectCountNV", kDecompression,
      COMMANDS(vk.CmdDecompressMemoryIndirectCountNV(commands, data.address + 256, data.address + 1024, 64)));
}

TEST_F(HazardCommands, TransformFeedback) {
  constexpr Scope kVertices{kFeedback, VK_ACCESS_2_TRANSFORM_FEEDBACK_WRITE_BIT_EXT};
  constexpr Scope kCounterRead{kFeedback, VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_READ_BIT_EXT};
  constexpr Scope kCounterWrite{kFeedback, VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_WRITE_BIT_EXT};
  const VkDeviceSize offset = 256;
  const VkDeviceSize size = 64;
  const VkBindTransformFeedbackBuffer2InfoEXT range{.addressRange = {data.address + offset, size}};
  const Step bind = COMMANDS(vk.CmdBindTransformFeedbackBuffersEXT(commands, 1, 1, &data.handle, &offset, &size));
  expectOf(gpu, {write(256), bind}, {});
  expectMayTouch("vkCmdBeginTransformFeedbackEXT", kVertices, 256, 320,
                 COMMANDS(bind(commands); vk.CmdBeginTransformFeedbackEXT(commands, 0, 0, nullptr, nullptr)));
  expectMayTouch("vkCmdBeginTransformFeedback2EXT", kVertices, 256, 320,
                 COMMANDS(vk.CmdBindTransformFeedbackBuffers2EXT(commands, 0, 1, &range);
                          vk.CmdBeginTransformFeedback2EXT(commands, 0, 0, nullptr)));
  expectReads("vkCmdBeginTransformFeedbackEXT", kCounterRead, {{256, 260}},
              COMMANDS(vk.CmdBeginTransformFeedbackEXT(commands, 0, 1, &data.handle, &offset)));
  expectReads("vkCmdBeginTransformFeedback2EXT", kCounterRead, {{256, 260}},
              COMMANDS(vk.CmdBeginTransformFeedback2EXT(commands, 0, 1, &range)));
  expectWrites("vkCmdEndTransformFeedbackEXT", kCounterWrite, 256, 260,
               COMMANDS(vk.CmdEndTransformFeedbackEXT(commands, 0, 1, &data.handle, &offset)));
  expectWrites("vkCmdEndTransformFeedback2EXT", kCounterWrite, 256, 260,
               COMMANDS(vk.CmdEndTransformFeedback2EXT(commands, 0, 1, &range)));
}

TEST_F(HazardCommands, BufferMarkers) {
  constexpr Scope kMarkers{VK_PIPELINE_STAGE_2_TRANSFER_BIT, kCopyWrites.access};
  const auto at = [&](VkPipelineStageFlagBits stage) -> Step {
    return [=, this](VkCommandBuffer commands) { vk.CmdWriteBufferMarkerAMD(commands, stage, data.handle, 256, 0); };
  };
  const VkMemoryMarkerInfoAMD info{.dstRange = {data.address + 256, 64}};
  expectWrites("vkCmdWriteBufferMarkerAMD", kMarkers, 256, 260, at(VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT));
  expectWrites("vkCmdWriteBufferMarker2AMD", kMarkers, 256, 260,
               COMMANDS(vk.CmdWriteBufferMarker2AMD(commands, 0, data.handle, 256, 0)));
  expectWrites("vkCmdWriteMarkerToMemoryAMD", kMarkers, 256, 260,
               COMMANDS(vk.CmdWriteMarkerToMemoryAMD(commands, &info)));
  const Step read = COMMANDS(gpu.copy(commands, {{data.address + 256, zero.address, 4}}));
  expectOf(gpu, {read, at(VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT)}, {});
  EXPECT_TRUE(mentions(expectOf(gpu, {read, at(VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT)}, {kWriteAfterRead})[0],
                       "There is no barrier"));
  expectOf(gpu, {write(0), at(VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT), write(0)}, {kWriteAfterWrite});
}

TEST_F(HazardCommands, ImagesThatSteerDrawsAndTraces) {
  constexpr Scope kRates{VK_PIPELINE_STAGE_2_FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR,
                         VK_ACCESS_2_FRAGMENT_SHADING_RATE_ATTACHMENT_READ_BIT_KHR};
  constexpr Scope kDensities{VK_PIPELINE_STAGE_2_FRAGMENT_DENSITY_PROCESS_BIT_EXT,
                             VK_ACCESS_2_FRAGMENT_DENSITY_MAP_READ_BIT_EXT};
  constexpr Scope kMask{VK_PIPELINE_STAGE_2_INVOCATION_MASK_BIT_HUAWEI, VK_ACCESS_2_INVOCATION_MASK_READ_BIT_HUAWEI};
  VkImage image = gpu.readyImage({.usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT});
  VkImageView view = gpu.view(image, VK_FORMAT_R8G8B8A8_UNORM, app::kAllColor);
  const Step upload = COMMANDS(gpu.copyToImage(commands, {{zero.address, 0, 0, kColor, {}, {4, 4, 1}}}, image));
  const auto renderWith = [&](const void* chain) -> Step {
    return [=, this](VkCommandBuffer commands) {
      vk.CmdBeginRendering(commands,
                           pointerTo(VkRenderingInfo{VK_STRUCTURE_TYPE_RENDERING_INFO, chain, 0, {{}, {1, 1}}, 1}));
      vk.CmdEndRendering(commands);
    };
  };
  const VkRenderingFragmentShadingRateAttachmentInfoKHR rates{
      VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR, nullptr, view};
  const VkRenderingFragmentDensityMapAttachmentInfoEXT densities{
      VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO_EXT, nullptr, view};
  for (const auto& [scope, command] : std::vector<std::pair<Scope, Step>>{
           {kRates, renderWith(&rates)},
           {kDensities, renderWith(&densities)},
           {kRates, COMMANDS(vk.CmdBindShadingRateImageNV(commands, view, VK_IMAGE_LAYOUT_GENERAL))},
           {kMask, COMMANDS(vk.CmdBindInvocationMaskHUAWEI(commands, view, VK_IMAGE_LAYOUT_GENERAL))}}) {
    expectOf(gpu, {upload, command}, {"WARNING-Copyguard-possible-hazard"});
    expectOf(gpu, {upload, Barrier(kCopyWrites, scope).on(gpu), command}, {});
    expectOf(gpu, {write(0), command}, {});
  }
}

TEST_F(HazardCommands, EachThatIsNotFollowedIsNamedOnce) {
  expectUnfollowed("vkCmdDecodeVideoKHR", VK_PIPELINE_STAGE_2_VIDEO_DECODE_BIT_KHR,
                   COMMANDS(vk.CmdDecodeVideoKHR(commands, nullptr)));
  expectUnfollowed("vkCmdEncodeVideoKHR", VK_PIPELINE_STAGE_2_VIDEO_ENCODE_BIT_KHR,
                   COMMANDS(vk.CmdEncodeVideoKHR(commands, nullptr)), true);
  expectUnfollowed("vkCmdBuildMicromapsEXT", VK_PIPELINE_STAGE_2_MICROMAP_BUILD_BIT_EXT,
                   COMMANDS(vk.CmdBuildMicromapsEXT(commands, 0, nullptr)));
  expectUnfollowed("vkCmdCopyTensorARM", VK_PIPELINE_STAGE_2_TRANSFER_BIT,
                   COMMANDS(vk.CmdCopyTensorARM(commands, nullptr)), true);
  expectUnfollowed("vkCmdCuLaunchKernelNVX", VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT,
                   COMMANDS(vk.CmdCuLaunchKernelNVX(commands, nullptr)));
  expectUnfollowed("vkCmdExecuteGeneratedCommandsEXT", VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT,
                   COMMANDS(vk.CmdExecuteGeneratedCommandsEXT(commands, VK_FALSE, nullptr)));
}

TEST_F(HazardCommands, OneFromTheFutureCountsOnlyOnceItIsRecorded) {
  knobs().commandFromTheFuture = "vkCmdOrderNewEXT";
  const auto barrier = reinterpret_cast<PFN_vkCmdPipelineBarrier>(vk.GetDeviceProcAddr(gpu.device, "vkCmdOrderNewEXT"));
  const Step future = COMMANDS(barrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0,
                                       nullptr, 0, nullptr, 0, nullptr));
  expectOf(gpu, {write(0), write(0)}, {kWriteAfterWrite});
  expectUnfollowed("vkCmdOrderNewEXT", VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, future);
  EXPECT_TRUE(mentions(expectOf(gpu, {write(0), future, write(0)}, {kUnchecked})[0],
                       "That is a race unless a command between them"));
  expectOf(gpu, {write(0), future, write(0), write(0)}, {kWriteAfterWrite});
}

TEST_F(HazardCommands, OneFromTheFutureGetsAllItsArguments) {
  static std::vector<double> got;
  constexpr auto kCommand =
      +[](VkCommandBuffer, int a, float b, int c, int d, double e, int f, int g, int h, float i, int j) {
        got = {1.0 * a, b, 1.0 * c, 1.0 * d, e, 1.0 * f, 1.0 * g, 1.0 * h, i, 1.0 * j};
      };
  knobs().commandFromTheFuture = "vkCmdTakeManyEXT";
  knobs().functionFromTheFuture = reinterpret_cast<PFN_vkVoidFunction>(kCommand);
  const auto command =
      reinterpret_cast<std::decay_t<decltype(kCommand)>>(vk.GetDeviceProcAddr(gpu.device, "vkCmdTakeManyEXT"));
  ASSERT_NE(command, kCommand);
  expectOf(gpu, {COMMANDS(command(commands, 1, 2.5F, 3, 4, 5.1, 6, 7, 8, 9.5F, 10))}, {});
  EXPECT_EQ(got, (std::vector<double>{1, 2.5, 3, 4, 5.1, 6, 7, 8, 9.5, 10}));
}

TEST(BufferMarkers, ThatOnlyCopyguardHasEnabledAreNotOffered) {
  for (const bool asks : {false, true}) {
    knobs().hasBufferMarkers = true;
    Gpu gpu(simulated({.extensions = std::vector<const char*>(asks ? 1 : 0, VK_AMD_BUFFER_MARKER_EXTENSION_NAME)}));
    EXPECT_EQ(gpu.vk.CmdWriteBufferMarkerAMD != nullptr, asks);
  }
}

}  // namespace
}  // namespace test
