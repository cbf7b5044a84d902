// Races of an upload with what a render pass does to its attachments: loads, stores, clears, resolves and transitions.
#include "layer/hazard_image.h"

namespace test {
namespace {

constexpr VkAttachmentLoadOp kLoad = VK_ATTACHMENT_LOAD_OP_LOAD;
constexpr VkAttachmentLoadOp kClear = VK_ATTACHMENT_LOAD_OP_CLEAR;
constexpr VkAttachmentLoadOp kNoLoad = VK_ATTACHMENT_LOAD_OP_NONE;
constexpr VkAttachmentStoreOp kStore = VK_ATTACHMENT_STORE_OP_STORE;
constexpr VkAttachmentStoreOp kNoStore = VK_ATTACHMENT_STORE_OP_NONE;
constexpr VkFormat kColorFormat = VK_FORMAT_R8G8B8A8_UNORM;
constexpr VkRect2D kWholeArea{{}, {64, 64}};

class HazardRenderPass : public ImageHazards {
 protected:
  static constexpr VkImageLayout kAttached = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;

  struct Pass {
    VkAttachmentLoadOp load = kLoad;
    VkAttachmentStoreOp store = kStore;
    VkRect2D area = kWholeArea;
    uint32_t layers = 2;
    uint32_t viewMask = 0;
    bool resolves = false;  // to the image, which is then not rendered to
    Step inside;
    // Only for a VkRenderPass.
    VkImageLayout layout = kGeneral;
    std::vector<VkSubpassDependency> dependencies;
    uint32_t emptySubpassesBefore = 0;
    // Only for dynamic rendering.
    VkRenderingFlags flags = 0;
  };

  Step renderPass(const Pass& pass) {
    const std::array<VkAttachmentDescription, 2> attachments{
        {{0, kColorFormat, VK_SAMPLE_COUNT_1_BIT, pass.load, pass.store, kNoLoad, kNoStore, kGeneral, kGeneral},
         {0, kColorFormat, VK_SAMPLE_COUNT_4_BIT, kNoLoad, kNoStore, kNoLoad, kNoStore, kGeneral, kGeneral}}};
    const std::array<VkAttachmentReference, 2> references{{{0, pass.layout}, {1, kGeneral}}};
    std::vector<VkSubpassDescription> subpasses(pass.emptySubpassesBefore);
    subpasses.push_back({.colorAttachmentCount = 1,
                         .pColorAttachments = &references[pass.resolves ? 1 : 0],
                         .pResolveAttachments = pass.resolves ? references.data() : nullptr});
    const VkRenderPassMultiviewCreateInfo multiview{VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO, nullptr, 1,
                                                    &pass.viewMask};
    const uint32_t count = pass.resolves ? 2 : 1;
    VkRenderPassBeginInfo begin{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr, {}, {}, pass.area, 1, &black};
    begin.renderPass = gpu.make(vk.CreateRenderPass, vk.DestroyRenderPass,
                                {.pNext = pass.viewMask != 0 ? &multiview : nullptr,
                                 .attachmentCount = count,
                                 .pAttachments = attachments.data(),
                                 .subpassCount = static_cast<uint32_t>(subpasses.size()),
                                 .pSubpasses = subpasses.data(),
                                 .dependencyCount = static_cast<uint32_t>(pass.dependencies.size()),
                                 .pDependencies = pass.dependencies.data()});
    begin.framebuffer = gpu.make(vk.CreateFramebuffer, vk.DestroyFramebuffer,
                                 {.renderPass = begin.renderPass,
                                  .attachmentCount = count,
                                  .pAttachments = views.data(),
                                  .width = 64,
                                  .height = 64,
                                  .layers = pass.viewMask != 0 ? 1 : pass.layers});
    return [=, this](VkCommandBuffer commands) {
      vk.CmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
      for (uint32_t i = 0; i < pass.emptySubpassesBefore; ++i) vk.CmdNextSubpass(commands, VK_SUBPASS_CONTENTS_INLINE);
      if (pass.inside) pass.inside(commands);
      vk.CmdEndRenderPass(commands);
    };
  }

  Step rendering(const Pass& pass) {
    return [=, this](VkCommandBuffer commands) {
      const VkRenderingAttachmentInfo color{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                            nullptr,
                                            views[pass.resolves ? 1 : 0],
                                            kGeneral,
                                            pass.resolves ? VK_RESOLVE_MODE_AVERAGE_BIT : VK_RESOLVE_MODE_NONE,
                                            pass.resolves ? views[0] : VK_NULL_HANDLE,
                                            kGeneral,
                                            pass.load,
                                            pass.store};
      vk.CmdBeginRendering(commands, pointerTo(VkRenderingInfo{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, pass.flags,
                                                               pass.area, pass.layers, pass.viewMask, 1, &color}));
      if (pass.inside) pass.inside(commands);
      vk.CmdEndRendering(commands);
    };
  }

  void inBothKinds(const std::function<void(const std::function<Step(const Pass&)>&)>& test) {
    for (const auto kind : {&HazardRenderPass::renderPass, &HazardRenderPass::rendering}) {
      SCOPED_TRACE(kind == &HazardRenderPass::renderPass ? "in a VkRenderPass" : "in dynamic rendering");
      test(std::bind_front(kind, this));
    }
  }

  static VkSubpassDependency dependency(uint32_t from, uint32_t to, Scope source, Scope destination) {
    return {from,
            to,
            static_cast<VkFlags>(source.stages),
            static_cast<VkFlags>(destination.stages),
            static_cast<VkFlags>(source.access),
            static_cast<VkFlags>(destination.access)};
  }

  static constexpr Scope kUploads{VK_PIPELINE_STAGE_2_TRANSFER_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT};
  static constexpr Scope kRenders{kColorReads.stages, kColorReads.access | kColorWrites.access};
  const VkClearValue black{};
  VkImage samples = gpu.readyImage(
      {.arrayLayers = 3, .samples = VK_SAMPLE_COUNT_4_BIT, .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT});
  const std::array<VkImageView, 2> views{gpu.view(image, kColorFormat, {kAspect, 0, 1, 0, 3}),
                                         gpu.view(samples, kColorFormat, {kAspect, 0, 1, 0, 3})};
};

INSTANTIATE_TEST_SUITE_P(, HazardRenderPass, testing::Bool(), layerName);

TEST_P(HazardRenderPass, LoadsReadOrWrite) {
  inBothKinds([&](const auto& pass) {
    expectRun({upload, pass({})}, {kReadAfterWrite},
              {"the load operation in a later vkCmdBeginRender", "to COLOR_ATTACHMENT_OUTPUT (COLOR_ATTACHMENT_READ)"});
    expectRun({upload, Barrier(kCopyWrites, kRenders).on(gpu), pass({})}, {});
    // In a VkRenderPass, the Khronos layer wants the upload to be visible to the store too.
    if (!isKhronos()) expectRun({upload, Barrier(kCopyWrites, kColorReads).on(gpu), pass({})}, {});
    for (const VkAttachmentLoadOp load : {kClear, VK_ATTACHMENT_LOAD_OP_DONT_CARE}) {
      expectRun({upload, Barrier(kCopyWrites, kColorReads).on(gpu), pass({load})}, {kWriteAfterWrite});
      expectRun({upload, Barrier(kCopyWrites, kColorWrites).on(gpu), pass({load})}, {});
    }
    expectRun({pass({kLoad, kNoStore}), upload}, {kWriteAfterRead});
    expectRun({upload, pass({kNoLoad, kNoStore})}, {});
  });
}

TEST_P(HazardRenderPass, StoresWrite) {
  inBothKinds([&](const auto& pass) {
    for (const VkAttachmentStoreOp store : {kStore, VK_ATTACHMENT_STORE_OP_DONT_CARE}) {
      expectRun({pass({kLoad, store}), upload}, {kWriteAfterWrite},
                {"the store operation in an earlier vkCmdEndRender"});
      expectRun({pass({kLoad, store}), Barrier(kColorWrites, kCopyWrites).on(gpu), upload}, {});
    }
    expectRun({upload, pass({kNoLoad, kStore})}, {kWriteAfterWrite}, {"the store operation in a later"});
  });
}

// The specification lets a write to an attachment read and write back all of the subresource.
TEST_P(HazardRenderPass, WritesWholeSubresourcesAndReadsItsArea) {
  inBothKinds([&](const auto& pass) {
    constexpr VkRect2D kBeside{{16, 15}, {4, 4}};
    expectRun({pass({.area = kBeside}), upload}, {kWriteAfterWrite});
    expectRun({upload, pass({.area = kBeside})}, {kReadAfterWrite});
    expectRun({upload, pass({kClear, kNoStore, kBeside})}, {kWriteAfterWrite});
    expectRun({upload, pass({kLoad, kNoStore, {{15, 15}, {4, 4}}})}, {kReadAfterWrite});
    expectRun({upload, pass({kLoad, kNoStore, kBeside})}, {});
  });
}

TEST_P(HazardRenderPass, TouchesOnlyItsLayers) {
  inBothKinds([&](const auto& pass) {
    expectRun({pass({.viewMask = 0b010}), upload}, {kWriteAfterWrite});
    expectRun({pass({.viewMask = 0b101}), upload}, {});
    // The Khronos layer takes all the layers of the view.
    if (!isKhronos()) expectRun({pass({.layers = 1}), upload}, {});
  });
}

TEST_P(HazardRenderPass, ResolvesWrite) {
  inBothKinds([&](const auto& pass) {
    const Step resolves = pass({.load = kNoLoad, .store = kNoStore, .resolves = true});
    expectRun({upload, resolves}, {kWriteAfterWrite}, {"the resolve operation in a later vkCmdEndRender"});
    expectRun({resolves, upload}, {kWriteAfterWrite});
    expectRun({upload, Barrier(kCopyWrites, kColorWrites).on(gpu), resolves, Barrier(kColorWrites, kCopyWrites).on(gpu),
               upload},
              {});
  });
}

TEST_P(HazardRenderPass, ClearsWriteTheirLayers) {
  inBothKinds([&](const auto& pass) {
    const auto clearing = [&](uint32_t layer) {
      return pass({.load = kNoLoad, .store = kNoStore, .inside = [=, this](VkCommandBuffer commands) {
                     vk.CmdClearAttachments(commands, 1, pointerTo(VkClearAttachment{kAspect}), 1,
                                            pointerTo(VkClearRect{{{}, {4, 4}}, layer, 1}));
                   }});
    };
    expectRun({upload, clearing(1)}, {kWriteAfterWrite}, {"a later vkCmdClearAttachments writes"});
    expectRun({clearing(1), upload}, {kWriteAfterWrite});
    expectRun({upload, clearing(0)}, {});
  });
}

TEST_P(HazardRenderPass, SuspendedLoadsOnceAndStoresOnce) {
  const Step first = rendering({.flags = VK_RENDERING_SUSPENDING_BIT});
  const Step second = rendering({.flags = VK_RENDERING_RESUMING_BIT});
  expectRun({upload, first, second}, {kReadAfterWrite});
  expectRun({first, second, upload}, {kWriteAfterWrite});
}

TEST_P(HazardRenderPass, DepthAndStencilHaveStagesOfTheirOwn) {
  constexpr VkFormat kFormat = VK_FORMAT_D32_SFLOAT_S8_UINT;
  constexpr VkImageAspectFlags kStencil = VK_IMAGE_ASPECT_STENCIL_BIT;
  constexpr Scope kEarlyReads{VK_PIPELINE_STAGE_2_EARLY_FRAGMENT_TESTS_BIT,
                              VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_READ_BIT};
  constexpr Scope kLateWrites{VK_PIPELINE_STAGE_2_LATE_FRAGMENT_TESTS_BIT,
                              VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT};
  VkImage depth = gpu.readyImage({.format = kFormat, .usage = kTransfers | VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT},
                                 kDepthStencil);
  const VkRenderingAttachmentInfo attachment{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, nullptr,
                                             gpu.view(depth, kFormat, {kDepthStencil, 0, 1, 0, 1}), kGeneral};
  const auto pass = [&](bool asStencil) -> Step {
    return [&, asStencil](VkCommandBuffer commands) {
      VkRenderingInfo info{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, kWholeArea, 1};
      (asStencil ? info.pStencilAttachment : info.pDepthAttachment) = &attachment;
      vk.CmdBeginRendering(commands, &info);
      vk.CmdEndRendering(commands);
    };
  };
  const Step toStencil = uploadTo(depth, {kStencil, 0, 0, 1});
  expectRun({toStencil, pass(true)}, {kReadAfterWrite}, {"to EARLY_FRAGMENT_TESTS (DEPTH_STENCIL_ATTACHMENT_READ)"});
  expectRun({pass(true), toStencil}, {kWriteAfterWrite}, {"from LATE_FRAGMENT_TESTS (DEPTH_STENCIL_ATTACHMENT_WRITE)"});
  expectRun({toStencil, pass(false)}, {});
  expectRun({toStencil, Barrier(kCopyWrites, kEarlyReads).on(gpu), pass(true),
             Barrier(kLateWrites, kCopyWrites).on(gpu), toStencil},
            {});
}

TEST_P(HazardRenderPass, FirstTransitionNeedsADependency) {
  const auto after = [&](std::vector<VkSubpassDependency> dependencies) {
    return renderPass({.layout = kAttached, .dependencies = std::move(dependencies)});
  };
  expectRun({upload, after({})}, {kWriteAfterWrite},
            {"the layout transition in a later vkCmdBeginRenderPass", "has only the implicit subpass dependency, which",
             "A subpass dependency from COPY (TRANSFER_WRITE) to"});
  expectRun({upload, after({dependency(VK_SUBPASS_EXTERNAL, 0, kUploads, kRenders)})}, {});
  expectRun({upload, after({dependency(VK_SUBPASS_EXTERNAL, 0, kColorWrites, kRenders)})}, {kWriteAfterWrite},
            {"The transition's subpass dependency goes from COLOR_ATTACHMENT_OUTPUT"});
  expectRun({upload, Barrier(kCopyWrites, kRenders).on(gpu),
             after({dependency(VK_SUBPASS_EXTERNAL, 0, {kRenders.stages}, kRenders)})},
            {});
}

TEST_P(HazardRenderPass, LastTransitionNeedsADependency) {
  const auto before = [&](std::vector<VkSubpassDependency> dependencies) {
    return renderPass({.layout = kAttached, .dependencies = std::move(dependencies)});
  };
  expectRun({before({}), upload}, {kWriteAfterWrite}, {"the layout transition in an earlier vkCmdEndRenderPass"});
  expectRun({before({dependency(0, VK_SUBPASS_EXTERNAL, kColorWrites, kUploads)}), upload}, {});
  expectRun({before({dependency(0, VK_SUBPASS_EXTERNAL, kColorWrites, kRenders)}), upload}, {kWriteAfterWrite});
  expectRun({before({}), [&](VkCommandBuffer commands) { gpu.barrier(commands); }, upload}, {});
}

TEST_P(HazardRenderPass, LoadsInTheFirstSubpassThatUsesTheAttachment) {
  const auto leadingTo = [&](uint32_t subpass, VkImageLayout layout) {
    return renderPass({.layout = layout,
                       .dependencies = {dependency(VK_SUBPASS_EXTERNAL, subpass, kUploads, kRenders)},
                       .emptySubpassesBefore = 1});
  };
  expectRun({upload, leadingTo(1, kGeneral)}, {});
  expectRun({upload, leadingTo(1, kAttached)}, {});
  expectRun({upload, renderPass({.emptySubpassesBefore = 1})}, {kReadAfterWrite}, {"in a later vkCmdNextSubpass"});
  expectRun({upload, leadingTo(0, kAttached)}, {kWriteAfterWrite}, {"transition in a later vkCmdNextSubpass"});
}

}  // namespace
}  // namespace test
