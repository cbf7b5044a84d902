// The host's rules that all four commands share.
#include <memory>

#include "layer/harness.h"

namespace test {
namespace {

struct Command {
  bool image;
  bool nv;
};

std::string commandName(const testing::TestParamInfo<Command>& info) {
  return std::string(info.param.image ? "Image" : "Memory") + (info.param.nv ? "Nv" : "Khr");
}

// A valid call of two records, which each test breaks in one way.
class CallRules : public testing::TestWithParam<Command> {
 protected:
  void SetUp() override { start({}); }

  void start(app::Options options, const sim::Knobs& device = {}) {
    gpu.reset();
    knobs() = device;
    options.khr = !nv;
    options.nv = nv;
    gpu = std::make_unique<Gpu>(simulated(options));
    const Buffer source = gpu->source(256);
    destination = gpu->buffer(256);
    target = gpu->readyImage();
    stored = image ? gpu->store(std::vector<ImageCopy>{{source.address, 0, 0, kColor, {0, 0, 0}, {4, 4, 1}},
                                                       {source.address, 0, 0, kColor, {4, 0, 0}, {4, 4, 1}}},
                                64, 64)
                   : gpu->store(std::vector<MemoryCopy>{{source.address, destination.address, 64},
                                                        {source.address, destination.address + 64, 64}},
                                64, 64);
  }

  void record(VkCommandBuffer commands) const {
    if (image && nv) {
      return gpu->vk.CmdCopyMemoryToImageIndirectNV(commands, stored.address, count, stored.stride, target,
                                                    VK_IMAGE_LAYOUT_GENERAL, subresources.data());
    }
    if (nv) return gpu->copy(commands, stored, count);
    const VkCopyMemoryToImageIndirectInfoKHR toImage{
        type, chain, flags, count, stored, target, VK_IMAGE_LAYOUT_GENERAL, subresources.data()};
    const VkCopyMemoryIndirectInfoKHR toMemory{type, chain, flags, destinationFlags, count, stored};
    if (image) return gpu->vk.CmdCopyMemoryToImageIndirectKHR(commands, hasInfo ? &toImage : nullptr);
    gpu->vk.CmdCopyMemoryIndirectKHR(commands, hasInfo ? &toMemory : nullptr);
  }

  // Returns whether the driver got the call.
  bool reachesDriver(VkCommandBuffer commands) const {
    const int before = sim::knobsAndCounters().copies;
    record(commands);
    return sim::knobsAndCounters().copies != before;
  }

  void expectCall(const Ids& ids, bool executed, int line = __builtin_LINE()) const {
    const testing::ScopedTrace trace(__FILE__, line, "called here");
    VkCommandBuffer commands = gpu->begin();
    EXPECT_EQ(reachesDriver(commands), executed);
    gpu->run(commands);
    gpu->expect(ids);
  }
  void expectValid(int line = __builtin_LINE()) const { expectCall({}, true, line); }
  void expectDropped(const Ids& ids, int line = __builtin_LINE()) const { expectCall(ids, false, line); }
  void expectExecuted(const Ids& ids, int line = __builtin_LINE()) const { expectCall(ids, true, line); }

  std::string command(const std::string& tail) const {
    return std::string("VUID-vkCmdCopyMemory") + (image ? "ToImage" : "") + (nv ? "IndirectNV-" : "IndirectKHR-") +
           tail;
  }
  std::string info(const std::string& tail) const { return image ? imageInfo(tail) : memoryInfo(tail); }
  std::string pick(const char* memoryKhr, const char* imageKhr, const char* ofMemoryNv = "",
                   const char* ofImageNv = "") const {
    return std::array{memoryKhr, imageKhr, ofMemoryNv, ofImageNv}[(nv ? 2 : 0) + (image ? 1 : 0)];
  }
  std::string argument(const std::string& tail) const { return nv ? command(tail) : info(tail); }
  std::string recordsAddress() const {
    return nv ? command("copyBufferAddress-parameter") : range("address-parameter");
  }

  void render(VkCommandBuffer commands, VkRenderingFlags renderingFlags) const {
    const VkRenderingInfo rendering{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, renderingFlags, {{0, 0}, {1, 1}}, 1};
    gpu->vk.CmdBeginRendering(commands, &rendering);
    gpu->vk.CmdEndRendering(commands);
  }

  const bool image = GetParam().image;
  const bool nv = GetParam().nv;
  std::unique_ptr<Gpu> gpu;
  Buffer destination;
  VkImage target = VK_NULL_HANDLE;
  std::array<VkImageSubresourceLayers, 3> subresources{kColor, kColor, kColor};
  RecordRange stored{};
  uint32_t count = 2;
  bool hasInfo = true;
  VkStructureType type = image ? VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR
                               : VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR;
  const void* chain = nullptr;
  VkAddressCopyFlagsKHR flags = 0;
  VkAddressCopyFlagsKHR destinationFlags = 0;
};

using KhrCallRules = CallRules;
using MemoryInfoRules = CallRules;
using NvCallRules = CallRules;
INSTANTIATE_TEST_SUITE_P(, CallRules,
                         testing::Values(Command{false, false}, Command{true, false}, Command{false, true},
                                         Command{true, true}),
                         commandName);
INSTANTIATE_TEST_SUITE_P(, KhrCallRules, testing::Values(Command{false, false}, Command{true, false}), commandName);
INSTANTIATE_TEST_SUITE_P(, MemoryInfoRules, testing::Values(Command{false, false}), commandName);
INSTANTIATE_TEST_SUITE_P(, NvCallRules, testing::Values(Command{false, true}, Command{true, true}), commandName);

TEST_P(CallRules, Feature) {
  expectValid();
  start({.editDevice = [&](VkDeviceCreateInfo& device) {
    using Khr = VkPhysicalDeviceCopyMemoryIndirectFeaturesKHR;
    if (nv) chained<VkPhysicalDeviceCopyMemoryIndirectFeaturesNV>(device).indirectCopy = VK_FALSE;
    if (!nv) chained<Khr>(device).*(image ? &Khr::indirectMemoryToImageCopy : &Khr::indirectMemoryCopy) = VK_FALSE;
  }});
  expectExecuted(
      {command(pick("indirectMemoryCopy-10935", "indirectMemoryToImageCopy-10947", "None-07653", "None-07660"))});
}

TEST_P(CallRules, QueueFamily) {
  const std::string unsupported =
      command(pick("commandBuffer-10936", "commandBuffer-10948", "commandBuffer-07656", "commandBuffer-10956"));
  EXPECT_FALSE(reachesDriver(gpu->begin(sim::kVideoFamily)));
  gpu->expect({unsupported, command("commandBuffer-cmdpool")});

  start({}, {.supportedQueues = VK_QUEUE_GRAPHICS_BIT});
  expectValid();
  EXPECT_FALSE(reachesDriver(gpu->begin(sim::kCoarseComputeFamily)));
  gpu->expect({unsupported});

  // A compute family can transfer, though it does not say so.
  start({}, {.supportedQueues = VK_QUEUE_TRANSFER_BIT});
  EXPECT_TRUE(reachesDriver(gpu->begin(sim::kCoarseComputeFamily)));
}

TEST_P(CallRules, CommandBufferHandleAndState) {
  VkCommandPool pool = gpu->pool();
  VkCommandBuffer commands = gpu->allocate(pool);
  EXPECT_FALSE(reachesDriver(commands));
  gpu->expect({command("commandBuffer-recording")});
  EXPECT_TRUE(reachesDriver(gpu->begin(commands)));
  EXPECT_FALSE(reachesDriver(gpu->end(commands)));
  gpu->expect({command("commandBuffer-recording")});
  gpu->begin(commands);
  gpu->vk.ResetCommandPool(gpu->device, pool, 0);
  EXPECT_FALSE(reachesDriver(commands));
  gpu->expect({command("commandBuffer-recording")});

  gpu->vk.FreeCommandBuffers(gpu->device, pool, 1, &commands);
  EXPECT_FALSE(reachesDriver(commands));
  EXPECT_FALSE(reachesDriver(VK_NULL_HANDLE));
  gpu->expect({command("commandBuffer-parameter"), command("commandBuffer-parameter")});
}

TEST_P(CallRules, RenderPass) {
  VkCommandBuffer commands = gpu->begin();
  const VkRenderingInfo rendering{VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{0, 0}, {1, 1}}, 1};
  gpu->vk.CmdBeginRendering(commands, &rendering);
  EXPECT_FALSE(reachesDriver(commands));
  gpu->expect({command("renderpass")});
  gpu->vk.CmdEndRendering(commands);
  EXPECT_TRUE(reachesDriver(commands));

  const VkSubpassDescription subpass{};
  VkRenderPass pass =
      gpu->make(gpu->vk.CreateRenderPass, gpu->vk.DestroyRenderPass, {.subpassCount = 1, .pSubpasses = &subpass});
  VkFramebuffer framebuffer = gpu->make(gpu->vk.CreateFramebuffer, gpu->vk.DestroyFramebuffer,
                                        {.renderPass = pass, .width = 1, .height = 1, .layers = 1});
  const VkRenderPassBeginInfo begin{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr, pass, framebuffer,
                                    rendering.renderArea};
  gpu->vk.CmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
  EXPECT_FALSE(reachesDriver(commands));
  gpu->expect({command("renderpass")});
  gpu->vk.CmdEndRenderPass(commands);
  EXPECT_TRUE(reachesDriver(commands));

  EXPECT_FALSE(
      reachesDriver(gpu->beginSecondary(VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT, {.renderPass = pass})));
  gpu->expect({command("renderpass")});
  EXPECT_TRUE(reachesDriver(gpu->beginSecondary()));
}

TEST_P(CallRules, SuspendedRenderPass) {
  VkCommandBuffer commands = gpu->begin();
  render(commands, VK_RENDERING_SUSPENDING_BIT);
  EXPECT_FALSE(reachesDriver(commands));
  gpu->expect({command("suspended")});

  VkCommandBuffer secondary = gpu->beginSecondary();
  record(secondary);
  gpu->end(secondary);
  gpu->vk.CmdExecuteCommands(commands, 1, &secondary);
  gpu->expect({command("suspended")});
  render(commands, VK_RENDERING_RESUMING_BIT);
  EXPECT_TRUE(reachesDriver(commands));
}

TEST_P(CallRules, RenderPassSuspendedByEarlierCommandBuffer) {
  VkCommandBuffer first = gpu->begin();
  render(first, VK_RENDERING_SUSPENDING_BIT);
  VkCommandBuffer second = gpu->begin();
  record(second);
  render(second, VK_RENDERING_RESUMING_BIT);
  gpu->barrier(second);
  record(second);
  gpu->submit({.commands = {gpu->end(first), gpu->end(second)}});
  gpu->idle();
  gpu->expect({command("suspended")});
}

TEST_P(CallRules, VideoCoding) {
  VkCommandBuffer commands = gpu->begin();
  const VkVideoBeginCodingInfoKHR begin = vku::InitStructHelper();
  const VkVideoEndCodingInfoKHR end = vku::InitStructHelper();
  gpu->vk.CmdBeginVideoCodingKHR(commands, &begin);
  EXPECT_FALSE(reachesDriver(commands));
  gpu->expect({command("videocoding")});
  gpu->vk.CmdEndVideoCodingKHR(commands, &end);
  EXPECT_TRUE(reachesDriver(commands));
}

TEST_P(CallRules, RecordsAlignment) {
  stored.address -= 2;
  expectDropped(
      {argument(pick("copyAddressRange-10942", "copyAddressRange-10952", "copyBufferAddress-07654", "offset-07676"))});
  stored.address -= 2;
  std::memmove(gpu->lastRecords.data + 60, gpu->lastRecords.data + 64, 128);
  expectValid();
}

TEST_P(CallRules, Stride) {
  const uint64_t tight = image ? sizeof(ImageCopy) : sizeof(MemoryCopy);
  for (const uint64_t stride : {uint64_t{0}, tight - 4, tight + 2}) {
    stored.stride = stride;
    expectDropped({argument(pick("copyAddressRange-10943", "copyAddressRange-10953", "stride-07655", "stride-07677"))});
  }
  stored.stride = tight;
  std::memmove(gpu->lastRecords.data + 64 + tight, gpu->lastRecords.data + 128, tight);
  expectValid();
}

TEST_P(CallRules, RecordsAddress) {
  const uint64_t good = stored.address;
  stored.address = 0x1000;
  expectDropped({recordsAddress()});
  stored.address = good;
  expectValid();
  gpu->destroy(gpu->lastRecords.handle);
  expectDropped({recordsAddress()});
}

TEST_P(CallRules, RecordsDestroyedBetweenRecordingAndSubmission) {
  VkCommandBuffer commands = gpu->begin();
  record(commands);
  gpu->destroy(gpu->lastRecords.handle);
  gpu->destroy(gpu->lastRecords.memory.handle);
  gpu->run(commands);
  EXPECT_TRUE(mentions(gpu->expect({recordsAddress()})[0], "The call was dropped"));
  EXPECT_EQ(destination.bytes(), zeros(256));
}

TEST_P(CallRules, NoRecords) {
  count = 0;
  expectCall(image ? Ids{argument("copyCount-arraylength")} : Ids{}, !image);
}

TEST_P(CallRules, PassModeGivesTheDriverABadCall) {
  start({.settings = {{"on_error", "pass"}}}, {.driver = sim::Driver::IgnoresCopies});
  stored.address = 0x1000;
  EXPECT_TRUE(reachesDriver(gpu->begin()));
  EXPECT_EQ(sim::knobsAndCounters().lastRecordsAddress, 0x1000);
  EXPECT_TRUE(mentions(gpu->expect({recordsAddress()})[0], "its records were not checked"));
}

TEST_P(NvCallRules, RecordsLeaveTheirBuffer) {
  count = 3;
  expectDropped({recordsAddress()});
  count = UINT32_MAX;
  expectDropped({recordsAddress()});
  stored.address = 0;
  count = 2;
  expectDropped({recordsAddress()});
}

TEST_P(NvCallRules, ProtectedCommandBufferHasNoRuleAndIsSaidToBeUnchecked) {
  EXPECT_TRUE(reachesDriver(gpu->begin(gpu->allocate(gpu->pool(0, VK_COMMAND_POOL_CREATE_PROTECTED_BIT)))));
  gpu->expect({kUnchecked});
}

TEST_P(KhrCallRules, ProtectedCommandBuffer) {
  EXPECT_FALSE(reachesDriver(gpu->begin(gpu->allocate(gpu->pool(0, VK_COMMAND_POOL_CREATE_PROTECTED_BIT)))));
  gpu->expect({command(pick("commandBuffer-10937", "commandBuffer-10949"))});
  expectValid();
}

TEST_P(KhrCallRules, InfoStructure) {
  hasInfo = false;
  expectDropped({command(pick("pCopyMemoryIndirectInfo-parameter", "pCopyMemoryToImageIndirectInfo-parameter"))});
  hasInfo = true;
  flags = 0x8;
  expectExecuted({info("srcCopyFlags-parameter")});
  flags = VK_ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR | VK_ADDRESS_COPY_SPARSE_BIT_KHR;
  expectValid();
  const VkApplicationInfo stranger = vku::InitStructHelper();
  chain = &stranger;
  expectExecuted({info("pNext-pNext")});
  chain = nullptr;
  type = VK_STRUCTURE_TYPE_APPLICATION_INFO;
  expectExecuted({info("sType-sType")});
}

TEST_P(KhrCallRules, CountFitsRange) {
  const std::string tooMany = info(pick("copyCount-10944", "copyCount-10951"));
  for (const uint32_t records : {3U, UINT32_MAX}) {
    count = records;
    expectDropped({tooMany});
  }
  count = 2;
  stored.size = 127;
  expectDropped({tooMany});
  count = 1;
  stored.size = 64;
  expectValid();
  stored.size = 60;
  expectDropped({tooMany, range("stride-10957")});
  stored = {stored.address, 128, 1ULL << 63};
  expectDropped({tooMany, range("stride-10957")});
}

TEST_P(KhrCallRules, RangeInsideBuffer) {
  for (const uint64_t size : {uint64_t{132}, UINT64_MAX, 0 - stored.address}) {
    stored.size = size;
    expectDropped({range("address-11365")});
  }
  stored = {0, 128, 64};
  expectDropped({range("size-11411")});
}

TEST_P(KhrCallRules, RecordsUsage) {
  const Buffer records = gpu->lastRecords;
  gpu->destroy(records.handle);
  gpu->bufferIn(records.memory, 0, records.size, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  gpu->bufferIn(records.memory, 0, records.size - 4, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  expectExecuted({info(pick("copyAddressRange-12210", "copyAddressRange-12213"))});
  const VkBufferUsageFlags2CreateInfo usage{
      VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO, nullptr,
      VK_BUFFER_USAGE_2_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT};
  gpu->bufferIn(records.memory, 64, 128, 0, &usage);
  expectValid();
}

TEST_P(MemoryInfoRules, CopyFlags) {
  destinationFlags = 0x8;
  expectExecuted({info("dstCopyFlags-parameter")});
  destinationFlags = VK_ADDRESS_COPY_PROTECTED_BIT_KHR;
  expectExecuted({info("dstCopyFlags-10941")});
  destinationFlags = VK_ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR;
  expectValid();
  flags = VK_ADDRESS_COPY_PROTECTED_BIT_KHR;
  expectExecuted({info("srcCopyFlags-10940")});
}

TEST_P(MemoryInfoRules, LegacyRulesRequireAFlag) {
  start({.settings = {{"legacy_vuids", "true"}}});
  expectExecuted({info("srcCopyFlags-requiredbitmask"), info("dstCopyFlags-requiredbitmask")});
  flags = destinationFlags = VK_ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR;
  expectValid();
}

TEST_P(MemoryInfoRules, MessengerCanSkipACall) {
  flags = VK_ADDRESS_COPY_PROTECTED_BIT_KHR;
  gpu->reply = VK_TRUE;
  expectDropped({info("srcCopyFlags-10940")});
  EXPECT_EQ(destination.bytes(), zeros(256));
}

}  // namespace
}  // namespace test
