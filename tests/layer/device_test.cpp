// Device creation, API versions, and the choice between checking on the device and on the host.
#include "base/chains/loader_chain.h"
#include "layer/harness.h"

namespace test {
namespace {

bool isOurs(PFN_vkVoidFunction function) { return copyguard::comesFrom(function, "libVkLayer_copyguard.so"); }

TEST(Devices, WithNeitherExtensionArePassedThrough) {
  Gpu tracked;
  Gpu plain(app::Options{.khr = false});
  for (const char* name : {"vkCmdPipelineBarrier", "vkQueueSubmit", "vkCreateBuffer", "vkWaitForFences"}) {
    EXPECT_TRUE(isOurs(tracked.vk.GetDeviceProcAddr(tracked.device, name))) << name;
    EXPECT_FALSE(isOurs(plain.vk.GetDeviceProcAddr(plain.device, name))) << name;
  }
  EXPECT_FALSE(isOurs(tracked.vk.GetDeviceProcAddr(tracked.device, "vkCmdSetViewport")));
  EXPECT_EQ(plain.vk.CmdCopyMemoryIndirectKHR, nullptr);

  const Buffer source = plain.source(64, "named");
  const Buffer destination = plain.buffer(64);
  VkCommandBuffer commands = plain.begin();
  const VkDebugUtilsLabelEXT label{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, nullptr, "label"};
  reinterpret_cast<PFN_vkCmdBeginDebugUtilsLabelEXT>(
      plain.vki.GetInstanceProcAddr(plain.instance, "vkCmdBeginDebugUtilsLabelEXT"))(commands, &label);
  const VkBufferCopy all{0, 0, 64};
  plain.vk.CmdCopyBuffer(commands, source.handle, destination.handle, 1, &all);
  plain.run(commands);
  EXPECT_EQ(destination.bytes(), source.bytes());
  expectGuarded(tracked);
}

TEST(Devices, KnowOnlyTheirOwnBuffers) {
  Gpu first;
  Gpu second;
  first.runCopy({{second.source(64).address, first.buffer(64).address, 64}});
  first.expect({memoryRecord("srcAddress-parameter")});
  second.expect({});
}

TEST(Devices, ListTheLayerAsATool) {
  Gpu gpu;
  uint32_t count = 0;
  app::check(gpu.vki.GetPhysicalDeviceToolProperties(gpu.physicalDevice, &count, nullptr));
  ASSERT_EQ(count, 1);
  VkPhysicalDeviceToolProperties tool = vku::InitStructHelper();
  app::check(gpu.vki.GetPhysicalDeviceToolProperties(gpu.physicalDevice, &count, &tool));
  EXPECT_STREQ(tool.name, "Copyguard");
  EXPECT_STREQ(tool.layer, "VK_LAYER_COPYGUARD_indirect_copy");
  EXPECT_TRUE(tool.purposes & VK_TOOL_PURPOSE_VALIDATION_BIT);
  count = 0;
  EXPECT_EQ(gpu.vki.GetPhysicalDeviceToolProperties(gpu.physicalDevice, &count, &tool), VK_INCOMPLETE);
}

// Two calls with a harmless fault: both are named and copied, with no dispatch, and the path is announced once.
void expectCheckedOnHost(Gpu& gpu, std::string_view reason,
                         const std::function<void(const std::function<void(VkCommandBuffer)>&)>& submitWith) {
  const Buffer source = gpu.source(128);
  const Buffer unwritable = gpu.buffer(128, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  const int dispatches = sim::knobsAndCounters().dispatches;
  submitWith([&](VkCommandBuffer commands) {
    for (const uint64_t offset : {0, 64}) {
      gpu.copy(commands, {{source.address + offset, unwritable.address + offset, 64}});
    }
  });
  EXPECT_TRUE(mentions(gpu.expect({kUnguarded, memoryRecord("dstAddress-12212"), memoryRecord("dstAddress-12212")})[0],
                       reason));
  EXPECT_EQ(sim::knobsAndCounters().dispatches, dispatches);
  EXPECT_EQ(unwritable.bytes(), source.bytes());
}

void expectCheckedOnHostOn(Gpu& gpu, std::string_view reason, VkCommandBuffer commands, uint32_t family = 0) {
  expectCheckedOnHost(gpu, reason, [&](const auto& record) {
    record(commands);
    gpu.run(commands, family);
  });
}

TEST(CheckedOnHost, OnATransferQueue) {
  Gpu gpu(simulated());
  expectCheckedOnHostOn(gpu, "no compute support",
                        gpu.begin(sim::kTransferFamily, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT),
                        sim::kTransferFamily);
  expectGuarded(gpu);
}

TEST(CheckedOnHost, ByChoice) {
  Gpu gpu(simulated({.settings = {{"engine", "host"}}}));
  expectCheckedOnHostOn(gpu, "engine=host", gpu.begin());
}

TEST(CheckedOnHost, InSecondariesThatMayInherit) {
  Gpu gpu(simulated());
  const VkCommandBufferInheritanceConditionalRenderingInfoEXT predicate{
      VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_CONDITIONAL_RENDERING_INFO_EXT, nullptr, VK_TRUE};
  const std::array<std::pair<const char*, VkCommandBufferInheritanceInfo>, 2> cases{
      {{"conditional rendering", {.pNext = &predicate}},
       {"a query", {.pipelineStatistics = VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT}}}};
  for (const auto& inherited : cases) {
    expectCheckedOnHost(gpu, inherited.first, [&](const auto& record) {
      VkCommandBuffer secondary = gpu.beginSecondary(0, inherited.second);
      record(secondary);
      gpu.end(secondary);
      VkCommandBuffer primary = gpu.begin();
      gpu.vk.CmdExecuteCommands(primary, 1, &secondary);
      gpu.run(primary);
    });
  }
}

TEST(CheckedOnHost, WithoutShaderInt64) {
  knobs().hasInt64 = false;
  Gpu gpu(simulated());
  expectCheckedOnHostOn(gpu, "shaderInt64", gpu.begin());
}

TEST(CheckedOnHost, IsRefusedByEngineGpuWithAWarning) {
  Gpu gpu(simulated({.settings = {{"engine", "gpu"}}}));
  const Upload upload(gpu, false);
  VkCommandBuffer commands = gpu.begin(sim::kTransferFamily);
  upload.record(commands);
  gpu.run(commands, sim::kTransferFamily);
  EXPECT_TRUE(mentions(gpu.expect({kUnchecked})[0], "engine=gpu"));
  EXPECT_TRUE(upload.arrived());
}

TEST(PassMode, GivesTheDriverTheApplicationsOwnRecords) {
  Gpu gpu(simulated({.settings = {{"on_error", "pass"}}}));
  const Buffer source = gpu.source(64);
  const Buffer destination = gpu.buffer(64);
  gpu.runCopy({{source.address + 1, destination.address, 32}});
  EXPECT_TRUE(mentions(gpu.expect({memoryRecord("srcAddress-10958")})[0], "The record was passed on."));
  EXPECT_EQ(sim::knobsAndCounters().lastRecordsAddress, gpu.lastRecords.address);
  EXPECT_EQ(destination.bytes(0, 32), source.bytes(1, 32));
}

}  // namespace
}  // namespace test
