// Races of an upload with the layout transitions of barriers, and with blits and resolves.
#include "layer/hazard_image.h"

namespace test {
namespace {

class HazardTransition : public ImageHazards {
 protected:
  Barrier transition(Scope from, Scope to, VkImageSubresourceRange range = app::kAllColor) const {
    return {from, to, image, kUndefined, range};
  }
};

INSTANTIATE_TEST_SUITE_P(, HazardTransition, testing::Bool(), layerName);

TEST_P(HazardTransition, HasToBeVisibleToTheUpload) {
  constexpr Scope kSampling{VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT, VK_ACCESS_2_SHADER_READ_BIT};
  expectRun({transition(kNothing, kCopyWrites).on(gpu), upload}, {});
  expectRun({transition(kNothing, kSampling).on(gpu), upload}, {kWriteAfterWrite},
            {"the layout transition in an earlier vkCmdPipelineBarrier2 writes VkImage ",
             "(VK_IMAGE_ASPECT_COLOR_BIT, baseMipLevel 0, levelCount all remaining, baseArrayLayer 0,",
             "The transition's own barrier goes from NONE to FRAGMENT_SHADER (SHADER_READ), and lacks the destination "
             "stage and the destination access. A barrier from NONE to COPY (TRANSFER_WRITE) would do"});
  expectRun({transition(kNothing, {kCopyWrites.stages}).on(gpu), upload}, {kWriteAfterWrite},
            {"lacks the destination access."});
  expectRun({transition(kNothing, kSampling).on(gpu), Barrier({kSampling.stages}, kCopyWrites).on(gpu), upload}, {});
  expectRun({transition(kNothing, kSampling).on(gpu), Barrier(kCopyWrites, kCopyWrites).on(gpu), upload},
            {kWriteAfterWrite});
}

TEST_P(HazardTransition, NeedsTheUploadToBeAvailable) {
  constexpr Scope kCompute{VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT};
  expectRun({upload, transition(kCopyWrites, kBlitReads).on(gpu)}, {});
  expectRun({upload, transition(kShaderWrites, kBlitReads).on(gpu)}, {kWriteAfterWrite},
            {"the layout transition in a later vkCmdPipelineBarrier2", "lacks the source stage and the source access.",
             "A barrier from COPY (TRANSFER_WRITE) to BLIT (TRANSFER_READ) would do"});
  expectRun({upload, transition({kCopyWrites.stages}, kBlitReads).on(gpu)}, {kWriteAfterWrite},
            {"lacks the source access."});
  expectRun({upload, Barrier(kCopyWrites, kCompute).on(gpu), transition(kCompute, kNothing).on(gpu)}, {});
  expectRun({upload, Barrier({kCopyWrites.stages}, kCompute).on(gpu), transition(kCompute, kNothing).on(gpu)},
            {kWriteAfterWrite});
}

TEST_P(HazardTransition, WritesItsSubresourcesOnly) {
  const auto loose = [&](VkImageSubresourceRange range) { return transition(kNothing, kNothing, range).on(gpu); };
  expectRun({loose({kAspect, 0, 1, 1, 1}), upload}, {kWriteAfterWrite});
  expectRun({upload, loose({kAspect, 0, 2, 0, 2})}, {kWriteAfterWrite});
  expectRun({loose({kAspect, 0, 1, 0, 1}), upload, loose({kAspect, 1, 1, 0, 3}), loose({kAspect, 0, 1, 2, 1})}, {});
  // Equal layouts are no transition.
  const Step none = Barrier(kNothing, kNothing, image, kGeneral).on(gpu);
  expectRun({none, upload, none}, {});
}

TEST_P(HazardTransition, WritesItsAspectsOnly) {
  constexpr VkImageAspectFlags kStencil = VK_IMAGE_ASPECT_STENCIL_BIT;
  image = gpu.readyImage({.format = VK_FORMAT_D32_SFLOAT_S8_UINT}, kDepthStencil);
  const Step toStencil = uploadTo(image, {kStencil, 0, 0, 1});
  expectRun({toStencil, transition(kNothing, kNothing, {kStencil, 0, 1, 0, 1}).on(gpu)}, {kWriteAfterWrite});
  expectRun({toStencil, transition(kNothing, kNothing, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 1, 0, 1}).on(gpu)}, {});
}

TEST_P(HazardTransition, OfTheFirstGeneration) {
  constexpr Scope kTop{VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT};
  constexpr Scope kBottom{VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT};
  constexpr Scope kTransferWrites{VK_PIPELINE_STAGE_2_TRANSFER_BIT, kCopyWrites.access};
  const auto first = [&](Scope from, Scope to) { return transition(from, to).inFirstGeneration(gpu); };
  expectRun({first(kTop, kTransferWrites), upload, first(kTransferWrites, kBottom)}, {});
  expectRun({first(kTop, kBottom), upload}, {kWriteAfterWrite}, {"in an earlier vkCmdPipelineBarrier writes"});
  expectRun({upload, first(kTop, kBottom)}, {kWriteAfterWrite});
}

TEST_P(HazardTransition, OfAWaitForAnEvent) {
  const Barrier barrier = transition(kCopyWrites, kCopyWrites);
  const VkDependencyInfo info = barrier.info();
  VkEvent event = VK_NULL_HANDLE;
  const Step set = [&](VkCommandBuffer commands) {
    vk.CmdSetEvent2(commands, event = gpu.make(vk.CreateEvent, vk.DestroyEvent, {}), &info);
  };
  const Step wait = [&](VkCommandBuffer commands) { vk.CmdWaitEvents2(commands, 1, &event, &info); };
  expectRun({upload, set, wait, upload}, {});
  expectRun({set, upload, wait}, {kWriteAfterWrite},
            {"in a later vkCmdWaitEvents2", "lacks an event that is set after"});
}

TEST_P(HazardTransition, ChainsWithASemaphore) {
  for (const bool chains : {true, false}) {
    VkSemaphore uploaded = gpu.timeline();
    const Scope from = chains ? Scope{kBlitReads.stages} : Scope{kColorWrites.stages};
    gpu.submit({.commands = {recordSteps(gpu, {upload})}, .signals = {{uploaded, 1}}, .second = true});
    gpu.submit({.commands = {recordSteps(gpu, {transition(from, kBlitReads).on(gpu)})},
                .waits = {{uploaded, 1, kBlitReads.stages}},
                .queue = gpu.queue(0, 1),
                .second = true});
    expectHeard(chains ? Ids{} : Ids{kWriteAfterWrite});
  }
}

// The release and the acquire name the same transition, and each has one side of it.
TEST_P(HazardTransition, OfATransferOfOwnershipHappensOnce) {
  const auto handOver = [&](Scope released, Scope acquired) {
    constexpr uint32_t kFrom = sim::kCoarseComputeFamily;
    const auto half = [&](Scope from, Scope to) { return transition(from, to).between(kFrom, 0).on(gpu); };
    VkSemaphore done = gpu.timeline();
    gpu.submit({.commands = {recordSteps(gpu, {upload, half(released, kNothing)}, gpu.begin(kFrom))},
                .signals = {{done, 1}},
                .queue = gpu.queue(kFrom)});
    gpu.submit({.commands = {recordSteps(gpu, {half(kNothing, acquired), upload})}, .waits = {{done, 1}}});
  };
  handOver(kCopyWrites, kCopyWrites);
  expectHeard({});
  handOver(kNothing, kCopyWrites);
  expectHeard({kWriteAfterWrite}, {"in a later vkCmdPipelineBarrier2"});
  handOver(kCopyWrites, kBlitReads);
  expectHeard({kWriteAfterWrite}, {"in an earlier vkCmdPipelineBarrier2"});
}

class HazardBlit : public ImageHazards {
 protected:
  // The corners are those in `image`.
  Step blit(bool writes, VkOffset3D one, VkOffset3D other, bool second = false) {
    return [=, this](VkCommandBuffer commands) {
      const VkImageBlit region = writes ? VkImageBlit{kColor, {{}, {4, 4, 1}}, kLayerOne, {one, other}}
                                        : VkImageBlit{kLayerOne, {one, other}, kColor, {{}, {4, 4, 1}}};
      const auto [from, to] = writes ? std::pair(spare, image) : std::pair(image, spare);
      if (!second) return vk.CmdBlitImage(commands, from, kGeneral, to, kGeneral, 1, &region, VK_FILTER_NEAREST);
      VkImageBlit2 region2{VK_STRUCTURE_TYPE_IMAGE_BLIT_2, nullptr, region.srcSubresource, {}, region.dstSubresource};
      std::ranges::copy(region.srcOffsets, region2.srcOffsets);
      std::ranges::copy(region.dstOffsets, region2.dstOffsets);
      vk.CmdBlitImage2(commands, pointerTo(VkBlitImageInfo2{VK_STRUCTURE_TYPE_BLIT_IMAGE_INFO_2, nullptr, from,
                                                            kGeneral, to, kGeneral, 1, &region2}));
    };
  }

  Step resolve(VkOffset3D at, bool second = false) {
    return [=, this](VkCommandBuffer commands) {
      const VkImageResolve region{kColor, {}, kLayerOne, at, {2, 2, 1}};
      if (!second) return vk.CmdResolveImage(commands, samples, kGeneral, image, kGeneral, 1, &region);
      const VkImageResolve2 region2{
          VK_STRUCTURE_TYPE_IMAGE_RESOLVE_2, nullptr, kColor, {}, kLayerOne, at, region.extent};
      vk.CmdResolveImage2(commands, pointerTo(VkResolveImageInfo2{VK_STRUCTURE_TYPE_RESOLVE_IMAGE_INFO_2, nullptr,
                                                                  samples, kGeneral, image, kGeneral, 1, &region2}));
    };
  }

  VkImage spare = gpu.readyImage();
  VkImage samples = gpu.readyImage({.samples = VK_SAMPLE_COUNT_4_BIT});
};

INSTANTIATE_TEST_SUITE_P(, HazardBlit, testing::Bool(), layerName);

TEST_P(HazardBlit, TouchesTheTexelsBetweenItsCorners) {
  for (const bool second : {false, true}) {
    const std::string name = second ? "vkCmdBlitImage2" : "vkCmdBlitImage";
    const Step reads = blit(false, {15, 15, 0}, {20, 20, 1}, second);
    const Step mirrored = blit(true, {9, 9, 0}, {0, 0, 1}, second);
    expectRun({upload, reads}, {kReadAfterWrite}, {"a later " + name + " reads", "to BLIT (TRANSFER_READ) would do"});
    expectRun({reads, upload}, {kWriteAfterRead});
    expectRun({mirrored, upload}, {kWriteAfterWrite}, {"an earlier " + name + " writes"});
    expectRun({upload, blit(false, {16, 15, 0}, {20, 20, 1}, second)}, {});
    expectRun({upload, blit(true, {8, 9, 0}, {0, 0, 1}, second)}, {});
  }
}

TEST_P(HazardBlit, HasAStageOfItsOwn) {
  const Step reads = blit(false, {}, {64, 64, 1});
  expectRun({upload, Barrier(kCopyWrites, kBlitReads).on(gpu), reads}, {});
  expectRun({upload, Barrier(kCopyWrites, kCopyReads).on(gpu), reads}, {kReadAfterWrite},
            {"lacks the destination stage."});
}

TEST_P(HazardBlit, ResolveWritesItsRegion) {
  constexpr Scope kResolveWrites{VK_PIPELINE_STAGE_2_RESOLVE_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT};
  for (const bool second : {false, true}) {
    expectRun({resolve({15, 15, 0}, second), upload}, {kWriteAfterWrite},
              {second ? "vkCmdResolveImage2 writes" : "vkCmdResolveImage writes", "from RESOLVE (TRANSFER_WRITE)"});
    expectRun({resolve({15, 16, 0}, second), upload}, {});
  }
  expectRun({upload, Barrier(kCopyWrites, kResolveWrites).on(gpu), resolve({8, 8, 0})}, {});
}

}  // namespace
}  // namespace test
