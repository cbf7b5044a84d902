// The setting `emulate`: what is offered, what the driver sees of it, and what cannot be emulated.
#include "layer/harness.h"

namespace test {
namespace {

constexpr const char* kNotEmulated = "ERROR-Copyguard-not-emulated";
constexpr const char* kOffersLess = "WARNING-Copyguard-emulation-offers-less";

app::Options emulating(const char* how, bool nv = false) {
  return {.settings = {{"emulate", how}}, .khr = !nv, .nv = nv};
}

VkQueueFlags offeredQueues(const Gpu& gpu) {
  VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR copies = vku::InitStructHelper();
  VkPhysicalDeviceProperties2 properties = vku::InitStructHelper(&copies);
  gpu.vki.GetPhysicalDeviceProperties2(gpu.physicalDevice, &properties);
  return copies.supportedQueues;
}

void expectTile(Gpu& gpu, VkImage image) {
  const Buffer source = gpu.source(256);
  const ImageCopy tile{source.address, 0, 0, kColor, {8, 8, 0}, {8, 8, 1}};
  gpu.runImageCopy({tile}, image);
  EXPECT_EQ(gpu.texels(image, tile, 256), source.bytes());
}

TEST(Emulation, OffersBothExtensionsOnceWithTheirFeatures) {
  const Gpu gpu(emulating("always"));
  uint32_t count = 0;
  gpu.vki.GetPhysicalDeviceQueueFamilyProperties(gpu.physicalDevice, &count, nullptr);
  app::requireOfHardware(count == 1, "a single queue family");
  gpu.vki.EnumerateDeviceExtensionProperties(gpu.physicalDevice, nullptr, &count, nullptr);
  std::vector<VkExtensionProperties> extensions(count);
  EXPECT_EQ(gpu.vki.EnumerateDeviceExtensionProperties(gpu.physicalDevice, nullptr, &count, extensions.data()),
            VK_SUCCESS);
  for (const std::string_view name : {"VK_KHR_copy_memory_indirect", "VK_NV_copy_memory_indirect"}) {
    EXPECT_EQ(std::ranges::count(extensions, name, &VkExtensionProperties::extensionName), 1) << name;
  }
  --count;
  EXPECT_EQ(gpu.vki.EnumerateDeviceExtensionProperties(gpu.physicalDevice, nullptr, &count, extensions.data()),
            VK_INCOMPLETE);

  VkPhysicalDeviceBufferDeviceAddressFeatures addresses = vku::InitStructHelper();
  VkPhysicalDeviceCopyMemoryIndirectFeaturesNV nv = vku::InitStructHelper(&addresses);
  VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR khr = vku::InitStructHelper(&nv);
  VkPhysicalDeviceFeatures2 features = vku::InitStructHelper(&khr);
  gpu.vki.GetPhysicalDeviceFeatures2(gpu.physicalDevice, &features);
  EXPECT_TRUE(khr.indirectMemoryCopy && khr.indirectMemoryToImageCopy && nv.indirectCopy &&
              addresses.bufferDeviceAddress);
  EXPECT_TRUE(features.pNext == &khr && khr.pNext == &nv && nv.pNext == &addresses);
  EXPECT_EQ(offeredQueues(gpu), VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT);
  EXPECT_EQ(gpu.vk.CmdCopyMemoryIndirectNV, nullptr);
}

TEST(Emulation, OffersNothingUnlessAsked) {
  app::requireOfHardware(false, "a driver that is known to have no NV commands");
  EXPECT_FALSE(Gpu({.khr = false}).offers(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME));
}

TEST(Emulation, TakesTheCommandsFromTheInstanceToo) {
  Gpu gpu(emulating("missing"));
  gpu.vk.CmdCopyMemoryIndirectKHR = reinterpret_cast<PFN_vkCmdCopyMemoryIndirectKHR>(
      gpu.vki.GetInstanceProcAddr(gpu.instance, "vkCmdCopyMemoryIndirectKHR"));
  ASSERT_NE(gpu.vk.CmdCopyMemoryIndirectKHR, nullptr);
  const Upload upload(gpu, false);
  VkCommandBuffer commands = gpu.begin();
  upload.record(commands);
  gpu.run(commands);
  EXPECT_TRUE(upload.arrived());
}

TEST(Emulation, TakesTheStageWhereverItMayBe) {
  Gpu gpu(emulating("always"));
  const Upload upload(gpu, false);
  const Buffer records = gpu.buffer(48, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  constexpr VkPipelineStageFlags2 kStage = VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR;
  const VkMemoryBarrier2 barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, VK_PIPELINE_STAGE_2_TRANSFER_BIT,
                                 VK_ACCESS_2_TRANSFER_WRITE_BIT,     kStage,  VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT};
  const VkDependencyInfo dependency{VK_STRUCTURE_TYPE_DEPENDENCY_INFO, nullptr, 0, 1, &barrier};
  VkEvent event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
  VkSemaphore semaphore = gpu.timeline();
  gpu.signal(semaphore, 1);
  VkCommandBuffer commands = gpu.begin();
  gpu.vk.CmdUpdateBuffer(commands, records.handle, 0, 48, upload.recordBuffer.data);
  gpu.vk.CmdSetEvent2(commands, event, &dependency);
  gpu.vk.CmdWaitEvents2(commands, 1, &event, &dependency);
  gpu.vk.CmdPipelineBarrier2(commands, &dependency);
  gpu.copy(commands, {records.address, 48, 24}, 2);
  gpu.vk.CmdResetEvent2(commands, event, kStage);
  gpu.submit({.commands = {gpu.end(commands)}, .waits = {{semaphore, 1, kStage}}, .second = true});
  gpu.idle();
  EXPECT_TRUE(upload.arrived());
  EXPECT_EQ(barrier.dstStageMask, kStage);
}

TEST(Emulation, WritesAnImageThatWasNotMadeToBeRead) {
  Gpu gpu(emulating("always"));
  constexpr VkImageUsageFlags kUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT;
  VkImage image = gpu.readyImage({.usage = kUsage});
  gpu.make(gpu.vk.CreateImageView, gpu.vk.DestroyImageView,
           {.image = image,
            .viewType = VK_IMAGE_VIEW_TYPE_2D,
            .format = VK_FORMAT_R8G8B8A8_UNORM,
            .subresourceRange = app::kAllColor});
  expectTile(gpu, image);
}

TEST(Emulation, ReadsNothingThatAnEarlierCallHasLeftInItsWorkspace) {
  Gpu gpu(emulating("always"));
  const Buffer source = gpu.source(16384);
  const Buffer destination = gpu.buffer(4096);
  VkImage image = gpu.readyImage();
  VkCommandBuffer commands = gpu.begin();
  gpu.copyToImage(commands, {{source.address, 0, 0, kColor, {}, {64, 64, 1}}}, image);
  gpu.copy(commands,
           {{source.address, destination.address, 2048}, {source.address + 2048, destination.address + 2048, 2048}});
  gpu.run(commands);
  EXPECT_EQ(destination.bytes(), source.bytes(0, 4096));
}

TEST(Emulation, ServesTheOldestInstance) {
  app::Options options = emulating("always");
  options.api = VK_API_VERSION_1_0;
  options.everyFeature = false;
  Gpu gpu(options);
  expectTile(gpu, gpu.readyImage());
}

TEST(Emulation, RunsAgainAndFromASecondary) {
  Gpu gpu(emulating("always"));
  const Upload upload(gpu, false);
  VkCommandBuffer secondary = gpu.beginSecondary(VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
  upload.record(secondary);
  gpu.end(secondary);
  VkCommandBuffer commands = gpu.begin();
  gpu.vk.CmdExecuteCommands(commands, 1, &secondary);
  gpu.end(commands);
  for (const bool bad : {false, true, false}) {
    upload.setBad(bad);
    gpu.submit({.commands = {commands}});
    gpu.idle();
    gpu.expect(bad ? Ids{pastAllocation()} : Ids{});
    EXPECT_TRUE(upload.arrived());
  }
}

TEST(Emulation, ChecksAndGuardsTheNvCommands) {
  Gpu gpu(emulating("missing", true));
  expectGuarded(gpu);
  expectTile(gpu, gpu.readyImage());
}

TEST(Emulation, CopiesWhatWasNotChecked) {
  for (const auto& [setting, value, notice] :
       {std::tuple("max_records_per_call", "1", kUnchecked), {"engine", "host", kUnguarded}}) {
    Gpu gpu({.settings = {{"emulate", "always"}, {setting, value}}});
    const Upload upload(gpu, false);
    VkCommandBuffer commands = gpu.begin();
    upload.record(commands);
    gpu.run(commands);
    gpu.expect({notice});
    EXPECT_TRUE(upload.arrived());
  }
}

TEST(EmulationBelow, TheDriverGetsJustTheCommandsThatAreLeftToIt) {
  for (const auto& [how, nv, hasImageCopies, copies] : {std::tuple("missing", false, true, 2),
                                                        {"missing", true, true, 2},
                                                        {"missing", false, false, 1},
                                                        {"always", false, true, 0},
                                                        {"always", true, true, 0}}) {
    SCOPED_TRACE(testing::Message() << how << nv << hasImageCopies);
    std::vector<std::string> extensions;
    knobs().hasImageCopies = hasImageCopies;
    knobs().seesDevice = [&](const VkDeviceCreateInfo& info) {
      extensions.assign(info.ppEnabledExtensionNames, info.ppEnabledExtensionNames + info.enabledExtensionCount);
    };
    Gpu gpu(simulated(emulating(how, nv)));
    EXPECT_EQ(std::ranges::count(extensions, "VK_KHR_copy_memory_indirect"), copies == 0 ? 0 : 1);
    EXPECT_EQ(std::ranges::count(extensions, "VK_NV_copy_memory_indirect"), 0);
    const int before = sim::knobsAndCounters().copies;
    expectGuarded(gpu);
    expectTile(gpu, gpu.readyImage());
    EXPECT_EQ(sim::knobsAndCounters().copies - before, copies);
  }
}

TEST(EmulationBelow, ADeviceWithoutInt64GetsNoOffer) {
  knobs().hasInt64 = false;
  Gpu gpu(simulated({.settings = {{"emulate", "always"}, {"on_error", "pass"}}}));
  EXPECT_FALSE(gpu.offers(VK_NV_COPY_MEMORY_INDIRECT_EXTENSION_NAME));
  EXPECT_TRUE(mentions(gpu.expect({"WARNING-Copyguard-setting"})[0], "lacks shaderInt64"));
}

TEST(EmulationBelow, AFormatThatCannotBeReadIsNotOffered) {
  Gpu gpu(simulated(emulating("always")));
  knobs().hiddenOptimalFeatures = VK_FORMAT_FEATURE_2_TRANSFER_SRC_BIT;
  VkFormatProperties3 features = vku::InitStructHelper();
  VkFormatProperties2 properties = vku::InitStructHelper(&features);
  gpu.vki.GetPhysicalDeviceFormatProperties2(gpu.physicalDevice, VK_FORMAT_R8G8B8A8_UNORM, &properties);
  EXPECT_FALSE(features.optimalTilingFeatures & VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR);
  EXPECT_TRUE(features.linearTilingFeatures & VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR);
  gpu.expect({kOffersLess});
}

TEST(EmulationBelow, AQueueWithoutComputeIsRefused) {
  Gpu gpu(simulated(emulating("always")));
  const Upload upload(gpu, false);
  VkCommandBuffer commands = gpu.begin(sim::kTransferFamily);
  upload.record(commands);
  gpu.run(commands, sim::kTransferFamily);
  gpu.expect({"VUID-vkCmdCopyMemoryIndirectKHR-commandBuffer-10936"});
}

TEST(EmulationLimits, AStructureFromTheFutureMayLeadTheChain) {
  app::Options options = emulating("always");
  VkPhysicalDeviceFeatures2 future{static_cast<VkStructureType>(1'000'999'000)};
  options.editDevice = [&](VkDeviceCreateInfo& info) { prepend(info, future); };
  Gpu gpu(options);
  expectGuarded(gpu);
}

TEST(EmulationLimits, ACopyThatIsLeftOutIsAnError) {
  Gpu gpu({.settings = {{"emulate", "always"}, {"max_scratch_mb", "8"}}});
  expectTile(gpu, gpu.readyImage());
  gpu.runImageCopy({{gpu.source(4).address, 0, 0, kColor, {}, {1, 1, 1}}},
                   gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D, .extent = {2048, 2048, 1}}));
  EXPECT_TRUE(mentions(gpu.expect({kNotEmulated})[0], "max_scratch_mb"));
}

TEST(EmulationLimits, AQueryThatCountsTheDispatchesIsNamed) {
  Gpu gpu({.settings = {{"emulate", "always"}, {"on_error", "pass"}}});
  const Upload upload(gpu, false);
  VkQueryPool pool = gpu.invocationQuery();
  VkCommandBuffer commands = gpu.begin();
  gpu.vk.CmdResetQueryPool(commands, pool, 0, 1);
  gpu.vk.CmdBeginQuery(commands, pool, 0, 0);
  upload.record(commands);
  gpu.vk.CmdEndQuery(commands, pool, 0);
  gpu.run(commands);
  gpu.expect({"WARNING-Copyguard-emulation"});
  EXPECT_TRUE(upload.arrived());
}

TEST(SimulatedEmulation, SaysOnceWhichFamiliesItLeavesOut) {
  Gpu gpu(simulated(emulating("always")));
  for (int i = 0; i < 2; ++i) EXPECT_EQ(offeredQueues(gpu), VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT);
  EXPECT_TRUE(mentions(gpu.expect({kOffersLess})[0], "without compute support (1, 3)"));
}

TEST(SimulatedEmulation, SaysNothingOfFamiliesThatTheDriverLeavesOutToo) {
  knobs().supportedQueues = VK_QUEUE_COMPUTE_BIT;
  EXPECT_EQ(offeredQueues(Gpu(simulated(emulating("always")))), VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT);
}

TEST(SimulatedEmulation, OffersNoFamilyThatTheDriversOwnCommandsLack) {
  knobs().hasImageCopies = false;
  knobs().supportedQueues = VK_QUEUE_GRAPHICS_BIT;
  EXPECT_EQ(offeredQueues(Gpu(simulated(emulating("missing")))), VK_QUEUE_GRAPHICS_BIT);
}

TEST(SimulatedEmulation, SaysOnceThatAFormatLosesTheFeature) {
  Gpu gpu(simulated(emulating("always")));
  const auto isOffered = [&](VkFormat format) {
    VkFormatProperties3 features = vku::InitStructHelper();
    VkFormatProperties2 properties = vku::InitStructHelper(&features);
    gpu.vki.GetPhysicalDeviceFormatProperties2(gpu.physicalDevice, format, &properties);
    return (features.optimalTilingFeatures & VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR) != 0;
  };
  EXPECT_TRUE(isOffered(VK_FORMAT_R8_UNORM));
  gpu.expect({});
  knobs().hiddenOptimalFeatures = VK_FORMAT_FEATURE_2_TRANSFER_SRC_BIT;
  EXPECT_FALSE(isOffered(VK_FORMAT_R8_UNORM) || isOffered(VK_FORMAT_R16_UNORM));
  EXPECT_TRUE(mentions(gpu.expect({kOffersLess})[0], "VK_FORMAT_R8_UNORM loses"));
}

// The fields of VkImageCreateInfo are to be ignored beside these structures, so here they hold what would be refused.
TEST(SimulatedEmulation, ReadsUsageAndFlagsFromTheNewerStructures) {
  constexpr VkImageUsageFlags kUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT;
  Gpu gpu(simulated(emulating("always")));
  VkImageUsageFlags usageBelow = 0;
  knobs().seesImage = [&](const VkImageCreateInfo& info) { usageBelow = info.usage; };
  VkImageCreateFlags2CreateInfoKHR flags = vku::InitStructHelper();
  const VkImageUsageFlags2CreateInfoKHR usage{vku::GetSType<VkImageUsageFlags2CreateInfoKHR>(), &flags, kUsage};
  VkImage image = gpu.readyImage({.pNext = &usage,
                                  .flags = VK_IMAGE_CREATE_DESCRIPTOR_BUFFER_CAPTURE_REPLAY_BIT_EXT,
                                  .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT});
  EXPECT_EQ(usageBelow, kUsage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
  EXPECT_EQ(usage.usage, kUsage);
  expectTile(gpu, image);

  const VkImageStencilUsage2CreateInfoKHR stencil{vku::GetSType<VkImageStencilUsage2CreateInfoKHR>(), nullptr, kUsage};
  image = gpu.readyImage({.pNext = &stencil, .format = VK_FORMAT_S8_UINT, .usage = app::kCopyUsage},
                         VK_IMAGE_ASPECT_STENCIL_BIT);
  const Buffer source = gpu.source(64);
  const ImageCopy tile{source.address, 0, 0, {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1}, {}, {8, 8, 1}};
  gpu.runImageCopy({tile}, image);
  EXPECT_EQ(gpu.texels(image, tile, 64), source.bytes());
}

}  // namespace
}  // namespace test
