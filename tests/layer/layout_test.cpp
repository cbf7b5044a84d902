// 07667: the layout of each subresource at the time the copy executes.
#include "layer/headless.h"

namespace test {
namespace {

constexpr VkImageLayout kUndefined = VK_IMAGE_LAYOUT_UNDEFINED;
constexpr VkImageLayout kGeneral = VK_IMAGE_LAYOUT_GENERAL;
constexpr VkImageLayout kTarget = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;

class Layout : public testing::Test {
 protected:
  explicit Layout(app::Options options = simulatedUnlessOnHardware()) : gpu(std::move(options)) {}

  VkCommandBuffer upload(VkCommandBuffer commands, VkImageSubresourceLayers subresource = kColor) {
    gpu.copyToImage(commands, {{source.address, 0, 0, subresource, {}, {4, 4, 1}}}, image, kTarget);
    return commands;
  }

  VkCommandBuffer change(VkCommandBuffer commands, VkImageLayout to,
                         VkImageSubresourceRange subresources = app::kAllColor) const {
    gpu.transition(commands, image, kUndefined, to, subresources);
    return commands;
  }

  void expectLayout(bool right, VkImageSubresourceLayers subresource = kColor, int line = __builtin_LINE()) {
    gpu.run(upload(gpu.begin(), subresource));
    gpu.expect(right ? Ids{} : Ids{wrong}, __FILE__, line);
  }

  // It is said once for each image.
  void expectUnknown(const std::string& cause) {
    gpu.run(upload(gpu.begin()));
    const Heard message = gpu.expect({kUnchecked})[0];
    EXPECT_TRUE(mentions(message, cause));
    EXPECT_FALSE(message.isError);
    expectLayout(true);
  }

  // Of the last upload, which has to have found its layout.
  void expectUploaded(const ImageCopy& region) {
    VkCommandBuffer commands = gpu.begin();
    gpu.transition(commands, image, kTarget, kGeneral);
    gpu.run(commands);
    EXPECT_EQ(gpu.texels(image, region, 64), source.bytes(0, 64));
  }

  VkImageView view(VkFormat format, VkImageSubresourceRange subresources) {
    return gpu.view(image, format, subresources);
  }

  VkRenderPass colorPass(VkImageLayout finalLayout, uint32_t viewMask = 0) {
    const VkAttachmentDescription attachment{
        .format = VK_FORMAT_R8G8B8A8_UNORM, .samples = VK_SAMPLE_COUNT_1_BIT, .finalLayout = finalLayout};
    const VkAttachmentReference reference{0, kGeneral};
    const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &reference};
    const VkRenderPassMultiviewCreateInfo multiview{VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO, nullptr, 1,
                                                    &viewMask};
    return gpu.make(gpu.vk.CreateRenderPass, gpu.vk.DestroyRenderPass,
                    {.pNext = viewMask != 0 ? &multiview : nullptr,
                     .attachmentCount = 1,
                     .pAttachments = &attachment,
                     .subpassCount = 1,
                     .pSubpasses = &subpass});
  }

  VkFramebuffer framebufferOf(VkRenderPass pass, VkImageView target, uint32_t layers = 1) {
    return gpu.make(
        gpu.vk.CreateFramebuffer, gpu.vk.DestroyFramebuffer,
        {.renderPass = pass, .attachmentCount = 1, .pAttachments = &target, .width = 4, .height = 4, .layers = layers});
  }

  void render(VkRenderPass pass, VkFramebuffer framebuffer, const void* chain = nullptr) {
    const VkRenderPassBeginInfo begin{
        VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, chain, pass, framebuffer, {{0, 0}, {4, 4}}};
    VkCommandBuffer commands = gpu.begin();
    gpu.vk.CmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    gpu.vk.CmdEndRenderPass(commands);
    gpu.run(commands);
  }

  Gpu gpu;
  const Buffer source = gpu.source(1024);
  const VkImageUsageFlags usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                  VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_HOST_TRANSFER_BIT;
  VkImage image = gpu.image({.mipLevels = 2, .arrayLayers = 4, .usage = usage});
  const std::string wrong = gpu.imageArgument("dstImageLayout-07667");
};

struct NvLayout : Layout {
  NvLayout() : Layout(optionsFor({.nv = true})) {}
};

TEST_F(NvLayout, IsCheckedUnderItsOwnName) {
  expectLayout(false);
  gpu.run(change(gpu.begin(), kTarget));
  expectLayout(true);
}

TEST_F(Layout, IsKeptPerSubresource) {
  gpu.run(upload(gpu.begin()));
  EXPECT_TRUE(mentions(gpu.expect({wrong})[0],
                       "as VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, but (VK_IMAGE_ASPECT_COLOR_BIT, mipLevel 0, "
                       "baseArrayLayer 0, layerCount 1) is in VK_IMAGE_LAYOUT_UNDEFINED when the copy executes. No "
                       "barrier or render pass has changed that"));
  gpu.run(change(gpu.begin(), kTarget, {kAspect, 1, 1, 1, 2}));
  expectLayout(true, {kAspect, 1, 1, 2});
  expectLayout(false, {kAspect, 1, 1, VK_REMAINING_ARRAY_LAYERS});
  expectLayout(false, {kAspect, 1, 0, 2});
  expectLayout(false, {kAspect, 0, 1, 1});

  image = gpu.image({.format = VK_FORMAT_D32_SFLOAT_S8_UINT});
  gpu.run(change(gpu.begin(), kTarget, {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 1, 0, 1}));
  expectLayout(true, {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1});
  expectLayout(false, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1});

  image = gpu.image({.imageType = VK_IMAGE_TYPE_3D, .extent = {8, 8, 8}});
  gpu.run(change(gpu.begin(), kTarget, {kAspect, 0, 1, 0, 1}));
  expectLayout(true, {kAspect, 0, 5, 2});
}

TEST_F(Layout, IsGivenOnceForEachRangeWithTheBarrierThatLeftIt) {
  std::vector<ImageCopy> records;
  for (uint32_t i = 0; i < 24; ++i) {
    records.push_back(
        {source.address, 0, 0, {kAspect, i % 2, i / 2 % 4, 1}, {static_cast<int32_t>(i), 0, 0}, {1, 1, 1}});
  }
  const auto heardOf = [&](VkCommandBuffer commands, size_t count) {
    gpu.copyToImage(commands, records, image, kTarget);
    gpu.run(commands);
    return gpu.expect(Ids(count, wrong));
  };
  const Heard whole = heardOf(change(gpu.begin(), kGeneral), 1)[0];
  for (const char* part :
       {"baseMipLevel 0, levelCount 2, baseArrayLayer 0, layerCount 4) is in VK_IMAGE_LAYOUT_GENERAL",
        "A vkCmdPipelineBarrier left it so.", "23 more records", "\nThe layout was set at:\n", "::change("}) {
    EXPECT_TRUE(mentions(whole, part));
  }
  // From so many stacks that the image has to forget those which no longer count.
  VkCommandBuffer commands = gpu.begin();
  const std::function<void(int)> changeBelow = [&](int frames) {
    if (frames != 0) changeBelow(frames - 1);
    gpu.transition(commands, image, kUndefined, kTarget, {kAspect, 0, 2, 1, 1});
  };
  changeBelow(100);
  const std::vector<Heard> split = heardOf(commands, 2);
  EXPECT_TRUE(mentions(split[0], "baseArrayLayer 0, layerCount 1)"));
  EXPECT_TRUE(mentions(split[1], "record 4 of 24"));
  EXPECT_TRUE(mentions(split[1], "baseArrayLayer 2, layerCount 2)"));
  EXPECT_TRUE(mentions(split[1], "::change("));
}

TEST_F(Layout, NamesTheRenderPassThatLeftIt) {
  VkRenderPass pass = colorPass(kGeneral);
  render(pass, framebufferOf(pass, view(VK_FORMAT_R8G8B8A8_UNORM, {kAspect, 0, 1, 0, 1})));
  gpu.run(upload(gpu.begin()));
  const Heard heard = gpu.expect({wrong})[0];
  EXPECT_TRUE(mentions(heard, "the finalLayout of a render pass that vkCmdBeginRenderPass began"));
  EXPECT_TRUE(mentions(heard, "\nThe layout was set at:\n    #0 test::(anonymous namespace)::Layout::render("));
}

TEST_F(Layout, FollowsExecutionOrderAndNotRecordingOrder) {
  VkCommandBuffer copy = gpu.end(upload(gpu.begin()));
  VkCommandBuffer toTarget = gpu.end(change(gpu.begin(), kTarget));
  VkCommandBuffer toGeneral = gpu.end(change(gpu.begin(), kGeneral));
  gpu.submit({.commands = {toTarget, copy, toGeneral}});
  gpu.idle();
  gpu.expect({});
  gpu.submit({.commands = {copy, toTarget}});
  gpu.idle();
  gpu.expect({wrong});
}

TEST_F(Layout, FollowsSecondaries) {
  const std::array secondaries{gpu.end(change(gpu.beginSecondary(), kTarget)), gpu.end(upload(gpu.beginSecondary())),
                               gpu.end(change(gpu.beginSecondary(), kGeneral))};
  VkCommandBuffer primary = gpu.begin();
  gpu.vk.CmdExecuteCommands(primary, 3, secondaries.data());
  gpu.run(primary);
  gpu.expect({});
  expectLayout(false);
}

TEST_F(Layout, FollowsSemaphoresAcrossQueues) {
  for (const VkImageLayout to : {kTarget, kGeneral}) {
    VkSemaphore ready = gpu.timeline();
    gpu.submit({.commands = {gpu.end(upload(gpu.begin()))}, .waits = {{ready, 1}}});
    gpu.submit({.commands = {gpu.end(change(gpu.begin(), to))}, .signals = {{ready, 1}}, .queue = gpu.queue(0, 1)});
    gpu.idle();
    gpu.expect(to == kTarget ? Ids{} : Ids{wrong});
  }
}

TEST_F(Layout, FollowsSecondGenerationBarriersAndEvents) {
  VkImageMemoryBarrier2 barrier = vku::InitStructHelper();
  barrier.srcStageMask = barrier.dstStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
  barrier.image = image;
  barrier.subresourceRange = app::kAllColor;
  const VkDependencyInfo dependency{
      .sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO, .imageMemoryBarrierCount = 1, .pImageMemoryBarriers = &barrier};
  VkEvent event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
  const auto record = [&](VkImageLayout from, VkImageLayout to, const std::function<void(VkCommandBuffer)>& how) {
    barrier.oldLayout = from;
    barrier.newLayout = to;
    VkCommandBuffer commands = gpu.begin();
    how(commands);
    gpu.run(commands);
  };
  const auto byBarrier = [&](VkCommandBuffer commands) { gpu.vk.CmdPipelineBarrier2(commands, &dependency); };
  record(kUndefined, kTarget, byBarrier);
  expectLayout(true);
  // Equal layouts are no transition, whatever they are.
  record(kUndefined, kUndefined, byBarrier);
  expectLayout(true);
  record(kTarget, kGeneral, [&](VkCommandBuffer commands) {
    gpu.vk.CmdSetEvent2(commands, event, &dependency);
    gpu.vk.CmdWaitEvents2(commands, 1, &event, &dependency);
  });
  expectLayout(false);
  record(kGeneral, kTarget, [&](VkCommandBuffer commands) {
    const VkImageMemoryBarrier first = app::imageBarrier(image, kGeneral, kTarget);
    gpu.vk.CmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0,
                         nullptr, 0, nullptr, 1, &first);
  });
  expectLayout(true);
}

TEST_F(Layout, FollowsHostTransitions) {
  for (const VkImageLayout to : {kTarget, kGeneral}) {
    const VkHostImageLayoutTransitionInfo info{
        VK_STRUCTURE_TYPE_HOST_IMAGE_LAYOUT_TRANSITION_INFO, nullptr, image, kUndefined, to, app::kAllColor};
    VkSemaphore gate = gpu.timeline();
    gpu.submit({.commands = {gpu.end(upload(gpu.begin()))}, .waits = {{gate, 1}}});
    gpu.vk.TransitionImageLayout(gpu.device, 1, &info);
    gpu.signal(gate, 1);
    gpu.idle();
    gpu.expect(to == kTarget ? Ids{} : Ids{wrong});
  }
}

TEST_F(Layout, FollowsOwnershipTransfers) {
  const auto handOver = [&](uint32_t on, uint32_t from, uint32_t to, VkImageLayout layout) {
    VkImageMemoryBarrier barrier = app::imageBarrier(image, kUndefined, layout);
    barrier.srcQueueFamilyIndex = from;
    barrier.dstQueueFamilyIndex = to;
    VkCommandBuffer commands = gpu.begin(on);
    gpu.vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                              nullptr, 0, nullptr, 1, &barrier);
    gpu.run(commands, on);
  };
  for (const VkImageLayout to : {kTarget, kGeneral}) {
    handOver(sim::kTransferFamily, sim::kTransferFamily, 0, to);
    handOver(0, sim::kTransferFamily, 0, to);
    expectLayout(to == kTarget);
  }
  handOver(0, 0, VK_QUEUE_FAMILY_EXTERNAL, kGeneral);
  expectUnknown("released to an external queue family");
}

TEST_F(Layout, FollowsRenderPassesToTheLayersTheyReach) {
  VkImageView layers = view(VK_FORMAT_R8G8B8A8_UNORM, {kAspect, 1, 1, 1, 3});
  VkRenderPass pass = colorPass(kTarget);
  render(pass, framebufferOf(pass, layers, 2));
  expectLayout(true, {kAspect, 1, 1, 2});
  expectLayout(false, {kAspect, 1, 3, 1});

  pass = colorPass(kTarget, 0b100);
  render(pass, framebufferOf(pass, layers));
  expectLayout(true, {kAspect, 1, 3, 1});
}

TEST_F(Layout, FollowsStencilLayoutsAndImagelessFramebuffers) {
  const VkFormat format = VK_FORMAT_D32_SFLOAT_S8_UINT;
  const VkImageUsageFlags depthUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
  image = gpu.image({.format = format, .usage = depthUsage});
  VkAttachmentDescriptionStencilLayout stencil{VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT, nullptr,
                                               kUndefined, kTarget};
  const VkAttachmentDescription2 attachment{.sType = VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_2,
                                            .pNext = &stencil,
                                            .format = format,
                                            .samples = VK_SAMPLE_COUNT_1_BIT,
                                            .finalLayout = kGeneral};
  const VkSubpassDescription2 subpass = vku::InitStructHelper();
  VkRenderPass pass =
      gpu.make(gpu.vk.CreateRenderPass2, gpu.vk.DestroyRenderPass,
               {.attachmentCount = 1, .pAttachments = &attachment, .subpassCount = 1, .pSubpasses = &subpass});
  const VkFramebufferAttachmentImageInfo shape{
      VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENT_IMAGE_INFO, nullptr, 0, depthUsage, 64, 64, 1, 1, &format};
  const VkFramebufferAttachmentsCreateInfo shapes{VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENTS_CREATE_INFO, nullptr, 1,
                                                  &shape};
  VkImageView depthOnly = view(format, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 1, 0, 1});
  const VkRenderPassAttachmentBeginInfo views{VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO, nullptr, 1,
                                              &depthOnly};
  render(pass,
         gpu.make(gpu.vk.CreateFramebuffer, gpu.vk.DestroyFramebuffer,
                  {.pNext = &shapes,
                   .flags = VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT,
                   .renderPass = pass,
                   .attachmentCount = 1,
                   .width = 4,
                   .height = 4,
                   .layers = 1}),
         &views);
  expectLayout(true, {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1});
  expectLayout(false, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1});
}

TEST_F(Layout, DynamicRenderingChangesNone) {
  VkCommandBuffer commands = change(gpu.begin(), kGeneral);
  const VkRenderingAttachmentInfo attachment{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, nullptr,
                                             view(VK_FORMAT_R8G8B8A8_UNORM, {kAspect, 0, 1, 0, 1}), kGeneral};
  const VkRenderingInfo rendering{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{0, 0}, {4, 4}}, 1, 0, 1, &attachment};
  gpu.vk.CmdBeginRendering(commands, &rendering);
  gpu.vk.CmdEndRendering(commands);
  gpu.barrier(commands);
  gpu.copyToImage(commands, {{source.address, 0, 0, kColor, {}, {4, 4, 1}}}, image, kGeneral);
  gpu.run(commands);
  gpu.expect({});
  expectLayout(false);
}

TEST_F(Layout, OfAnImageThatMayBeAliasedIsKnownUntilAnAliasChangesIt) {
  const app::Memory memory = gpu.deviceMemory(kPage);
  const auto alias = [&] {
    VkImage made = gpu.unboundImage({.flags = VK_IMAGE_CREATE_ALIAS_BIT});
    app::check(gpu.vk.BindImageMemory(gpu.device, made, memory.handle, 0));
    return made;
  };
  VkImage first = image = alias();
  expectLayout(false);
  gpu.run(change(gpu.begin(), kTarget));
  expectLayout(true);

  image = alias();
  expectUnknown("another image is or was bound to the same memory");
  gpu.run(change(gpu.begin(), kGeneral));
  expectLayout(false);
  image = first;
  expectUnknown("another image is or was bound to the same memory");
}

struct ExternalLayout : Layout {
  ExternalLayout() : Layout({.extensions = {VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME}}) {}
};

TEST_F(ExternalLayout, IsKnownUntilTheMemoryIsExported) {
  constexpr auto kType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;
  const VkExternalMemoryImageCreateInfo external{VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO, nullptr, kType};
  const auto bindNewImage = [&](const auto& allocation) {
    image = gpu.unboundImage({.pNext = &external});
    VkDeviceMemory memory = gpu.deviceMemory(kPage, &allocation).handle;
    app::check(gpu.vk.BindImageMemory(gpu.device, image, memory, 0));
    return memory;
  };
  const VkMemoryGetFdInfoKHR get{
      VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, nullptr,
      bindNewImage(VkExportMemoryAllocateInfo{VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, nullptr, kType}), kType};
  expectLayout(false);
  VkImportMemoryFdInfoKHR import{VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, nullptr, kType};
  app::check(gpu.vk.GetMemoryFdKHR(gpu.device, &get, &import.fd));
  expectUnknown("has been exported");
  bindNewImage(import);
  expectUnknown("is imported");
}

TEST_F(Layout, IsKnownAfterOneOutsideSignalAndUnknownAfterTwoInDoubt) {
  VkSemaphore first = gpu.exportedTimeline();
  VkSemaphore second = gpu.exportedTimeline();
  gpu.submit({.commands = {gpu.end(change(gpu.begin(), kGeneral))}, .waits = {{first, 1}}});
  gpu.signalFromOutside(first, 1);
  expectLayout(false);

  gpu.submit({.commands = {gpu.end(upload(gpu.begin()))}, .waits = {{first, 2}}});
  gpu.submit({.commands = {gpu.end(change(gpu.begin(), kTarget))}, .waits = {{second, 1}}, .queue = gpu.queue(0, 1)});
  gpu.signalFromOutside(second, 1);
  gpu.signalFromOutside(first, 2);
  gpu.idle();
  // The second is about the race of the transition with the copy.
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked, kUnchecked})[0], "their order is not known"));
}

// Some extensions have the driver signal a semaphore that was never exported.
TEST_F(Layout, IsFollowedPastASignalThatTheLayerDidNotSee) {
  VkSemaphore gate = gpu.timeline();
  gpu.submit({.commands = {gpu.end(change(gpu.begin(), kGeneral))}, .waits = {{gate, 1}}});
  gpu.signalFromOutside(gate, 1);
  expectLayout(false);
}

TEST_F(Layout, FailedSubmissionChangesNothingFalsely) {
  gpu.run(change(gpu.begin(), kTarget));
  knobs().failsSubmits = true;
  EXPECT_ANY_THROW(gpu.run(change(upload(gpu.begin()), kGeneral)));
  knobs().failsSubmits = false;
  expectUnknown("a submission with a transition of the image has failed");
}

struct SliceLayout : Layout {
  SliceLayout() : Layout(withExtension<VkPhysicalDeviceMaintenance9FeaturesKHR>(VK_KHR_MAINTENANCE_9_EXTENSION_NAME)) {}
};

TEST_F(SliceLayout, IsKeptPerSliceWithMaintenance9) {
  image =
      gpu.image({.flags = VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT, .imageType = VK_IMAGE_TYPE_3D, .extent = {8, 8, 8}});
  gpu.run(change(gpu.begin(), kTarget, {kAspect, 0, 1, 2, 2}));
  expectLayout(true, {kAspect, 0, 2, 2});
  expectLayout(false, {kAspect, 0, 3, 2});
}

TEST_F(SliceLayout, RenderPassReachesEverySliceOfItsView) {
  for (const uint32_t viewMask : {0U, 0b1U}) {
    image = gpu.image({.flags = VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT,
                       .imageType = VK_IMAGE_TYPE_3D,
                       .extent = {8, 8, 8},
                       .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT});
    VkRenderPass pass = colorPass(kTarget, viewMask);
    render(pass, framebufferOf(pass, view(VK_FORMAT_R8G8B8A8_UNORM, {kAspect, 0, 1, 1, 4})));
    expectLayout(false, {kAspect, 0, 0, 1});
    expectLayout(false, {kAspect, 0, 5, 1});
    expectLayout(true, {kAspect, 0, 2, 3});
    expectUploaded({0, 0, 0, kColor, {0, 0, 2}, {4, 4, 1}});
  }
}

app::Options withHandles(sim::Handles handles) {
  knobs().handles = handles;
  return simulated();
}

struct CountedHandles : Layout {
  CountedHandles() : Layout(withHandles(sim::Handles::SharedIfIdentical)) {}

  template <typename Make>
  auto survivorOfTwo(Make make) {
    const auto first = make();
    EXPECT_EQ(make(), first);
    gpu.destroy(first);
    return first;
  }
};

TEST_F(CountedHandles, LiveUntilTheLastIsDestroyed) {
  VkRenderPass pass = survivorOfTwo([&] { return colorPass(kTarget); });
  VkImageView target = survivorOfTwo([&] { return view(VK_FORMAT_R8G8B8A8_UNORM, {kAspect, 0, 1, 0, 1}); });
  render(pass, survivorOfTwo([&] { return framebufferOf(pass, target); }));
  expectLayout(true);
  expectUploaded({0, 0, 0, kColor, {}, {4, 4, 1}});

  const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, 4};
  VkPipelineLayout layout = survivorOfTwo([&] {
    return gpu.make(gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
                    {.pushConstantRangeCount = 1, .pPushConstantRanges = &range});
  });
  const Upload guarded(gpu);
  VkCommandBuffer commands = gpu.begin();
  gpu.vk.CmdPushConstants(commands, layout, range.stageFlags, 0, 4, &range);
  guarded.record(commands);
  gpu.run(commands);
  gpu.expect({pastAllocation()});
  EXPECT_TRUE(guarded.arrived());
}

struct AmbiguousHandles : Layout {
  AmbiguousHandles() : Layout(withHandles(sim::Handles::SharedWhateverTheLayouts)) {}
};

TEST_F(AmbiguousHandles, LeaveTheLayoutUnknown) {
  VkRenderPass pass = colorPass(kTarget);
  ASSERT_EQ(colorPass(kGeneral), pass);
  render(pass, framebufferOf(pass, view(VK_FORMAT_R8G8B8A8_UNORM, {kAspect, 0, 1, 0, 1})));
  expectUnknown("one handle to different render passes");
  expectUploaded({0, 0, 0, kColor, {}, {4, 4, 1}});
}

struct SwapchainLayout : Layout {
  SwapchainLayout() : Layout(HeadlessSwapchain::options()) {}
};

TEST_F(SwapchainLayout, ImagesCountAsBoundAndHaveLayouts) {
  const HeadlessSwapchain swapchain(gpu);
  uint32_t count = 1;
  gpu.vk.GetSwapchainImagesKHR(gpu.device, swapchain.handle, &count, &image);
  expectLayout(false);
  gpu.run(change(gpu.begin(), kTarget));
  gpu.vk.GetSwapchainImagesKHR(gpu.device, swapchain.handle, &count, &image);
  expectLayout(true);
  gpu.runImageCopy({{source.address, 0, 0, kColor, {16, 0, 0}, {4, 4, 1}}}, image);
  gpu.expect({wrong, imageRecord("imageOffset-10970"), imageRecord("imageExtent-10967")});
}

}  // namespace
}  // namespace test
