// What orders a command after another, and what the message says of the barrier that fell short.
#include "layer/hazards.h"

namespace test {
namespace {

class HazardOrder : public testing::Test {
 protected:
  explicit HazardOrder(app::Options options = simulatedUnlessOnHardware()) : gpu(std::move(options)) {
    std::memcpy(staged.data, upload.recordBuffer.data, staged.size);
    std::memcpy(records.data, staged.data, staged.size);
  }

  Step barrier(Scope from, Scope to) const { return Barrier(from, to).on(gpu); }

  Step firstGeneration(VkPipelineStageFlags to, VkAccessFlags access) const {
    return Barrier({VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_TRANSFER_WRITE_BIT}, {to, access}).inFirstGeneration(gpu);
  }

  void expectLacks(const Step& between, const std::string& lacks) {
    EXPECT_TRUE(mentions(expectOf(gpu, {write, between, copy}, {kReadAfterWrite})[0], "and lacks " + lacks + "."));
  }

  VkSemaphore binary() { return gpu.make(vk.CreateSemaphore, vk.DestroySemaphore, {}); }

  // The write on one queue, and the copy on another.
  std::vector<Heard> acrossQueues(std::vector<app::Point> signals, std::vector<app::Point> waits, Ids ids,
                                  bool second = true) {
    gpu.submit({.commands = {recordSteps(gpu, {write})}, .signals = std::move(signals), .second = second});
    gpu.submit({.commands = {recordSteps(gpu, {copy})},
                .waits = std::move(waits),
                .queue = gpu.queue(0, 1),
                .second = second});
    gpu.idle();
    return gpu.expect(std::move(ids));
  }

  Gpu gpu;
  const VkuDeviceDispatchTable& vk = gpu.vk;
  const Upload upload{gpu, false};
  const Buffer staged = gpu.buffer(2 * sizeof(MemoryCopy), app::kCopyUsage, "staged");
  const Buffer records = gpu.buffer(staged.size, kAnyUse, "records");
  const Step write = [this](VkCommandBuffer commands) {
    const VkBufferCopy all{0, 0, records.size};
    vk.CmdCopyBuffer(commands, staged.handle, records.handle, 1, &all);
  };
  const Step copy = [this](VkCommandBuffer commands) {
    gpu.copy(commands, {records.address, records.size, sizeof(MemoryCopy)}, 2);
  };
  const Step right = barrier(kCopyWrites, kRecordReads);
};

// The NV commands may read their records at the older stages too.
struct HazardOrderKhr : HazardOrder {
  HazardOrderKhr() : HazardOrder(simulatedUnlessOnHardware({.needsKhr = true})) {}
};

TEST_F(HazardOrderKhr, MessageNamesBothCommandsTheBytesAndTheBarriers) {
  const Heard message =
      expectOf(gpu, {write, firstGeneration(VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_TRANSFER_READ_BIT), copy},
               {kReadAfterWrite})[0];
  EXPECT_TRUE(mentions(
      message,
      "vkCmdCopyMemoryIndirectKHR(): record 0 of 2 is read from 24 bytes at VkBuffer \"records\" + 0, and an earlier "
      "vkCmdCopyBuffer writes 48 bytes at VkBuffer \"records\" + 0; they race for 24 bytes at VkBuffer \"records\" + "
      "0. "
      "The vkCmdPipelineBarrier between them goes from ALL_TRANSFER (TRANSFER_WRITE) to ALL_TRANSFER (TRANSFER_READ), "
      "and "
      "lacks the destination stage and the destination access. A barrier from COPY (TRANSFER_WRITE) to COPY_INDIRECT "
      "(INDIRECT_COMMAND_READ) would do"));
  for (const char* title :
       {"\nRecorded at:", "\nThe earlier command was recorded at:", "\nThe barrier was recorded at:"}) {
    EXPECT_TRUE(mentions(message, title));
  }
  EXPECT_FALSE(message.isError);
  EXPECT_TRUE(upload.arrived());
}

TEST_F(HazardOrderKhr, EachPartOfABarrierCounts) {
  EXPECT_TRUE(mentions(expectOf(gpu, {write, copy}, {kReadAfterWrite})[0], "There is no barrier between them"));
  expectOf(gpu, {right, write, copy, right}, {kReadAfterWrite});
  expectOf(gpu, {write, right, copy}, {});
  expectLacks(barrier(kClearWrites, kRecordReads), "the source stage");
  expectLacks(barrier(kCopyReads, kRecordReads), "the source access");
  expectLacks(barrier(kCopyWrites, {VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT, kRecordReads.access}),
              "the destination stage");
  expectLacks(barrier(kCopyWrites, {kRecordReads.stages}), "the destination access");
  expectLacks(Barrier(kCopyWrites, kRecordReads, staged.handle).on(gpu), "this range");
}

TEST_F(HazardOrder, BufferBarriersMayShareTheWork) {
  const auto part = [&](uint64_t offset, uint64_t size) {
    return Barrier(kCopyWrites, kRecordReads, records.handle, offset, size).on(gpu);
  };
  expectOf(gpu, {write, part(0, 28), part(28, VK_WHOLE_SIZE), copy}, {});
  EXPECT_TRUE(mentions(expectOf(gpu, {write, part(0, 28), part(32, 16), copy}, {kReadAfterWrite})[0],
                       "race for 4 bytes at VkBuffer \"records\" + 28"));
}

TEST_F(HazardOrder, BarriersByAddressCount) {
  const auto upTo = [&](uint64_t size) -> Step {
    return [=, this](VkCommandBuffer commands) {
      const VkMemoryRangeBarrierKHR range{VK_STRUCTURE_TYPE_MEMORY_RANGE_BARRIER_KHR,
                                          nullptr,
                                          kCopyWrites.stages,
                                          kCopyWrites.access,
                                          kRecordReads.stages,
                                          kRecordReads.access,
                                          0,
                                          0,
                                          {records.address, size}};
      const VkMemoryRangeBarriersInfoKHR ranges{VK_STRUCTURE_TYPE_MEMORY_RANGE_BARRIERS_INFO_KHR, nullptr, 1, &range};
      const VkDependencyInfo info{VK_STRUCTURE_TYPE_DEPENDENCY_INFO, &ranges};
      vk.CmdPipelineBarrier2(commands, &info);
    };
  };
  expectOf(gpu, {write, upTo(48), copy}, {});
  expectLacks(upTo(44), "this range");
}

TEST_F(HazardOrderKhr, FirstGenerationReachesTheRecordsByAllCommands) {
  expectLacks(firstGeneration(VK_PIPELINE_STAGE_DRAW_INDIRECT_BIT, VK_ACCESS_INDIRECT_COMMAND_READ_BIT),
              "the destination stage");
  expectOf(gpu, {write, firstGeneration(VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_ACCESS_INDIRECT_COMMAND_READ_BIT), copy},
           {});
  expectOf(gpu, {copy, firstGeneration(VK_PIPELINE_STAGE_TRANSFER_BIT, 0), write}, {});
  expectOf(gpu, {copy, firstGeneration(VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 0), write}, {kWriteAfterRead});
}

struct HazardOrderNv : HazardOrder {
  HazardOrderNv() : HazardOrder(optionsFor({.nv = true})) {}
};

TEST_F(HazardOrderNv, AcceptsTheOlderStages) {
  expectOf(gpu, {write, firstGeneration(VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_TRANSFER_READ_BIT), copy}, {});
  expectOf(gpu,
           {write, firstGeneration(VK_PIPELINE_STAGE_DRAW_INDIRECT_BIT, VK_ACCESS_INDIRECT_COMMAND_READ_BIT), copy},
           {});
  expectOf(gpu, {write, firstGeneration(VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_SHADER_READ_BIT), copy},
           {kReadAfterWrite});
}

TEST_F(HazardOrder, BarriersChain) {
  const Step toFragments = barrier(kCopyWrites, {VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT});
  expectOf(gpu, {write, toFragments, barrier({VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT}, kRecordReads), copy},
           {});
  expectOf(gpu, {write, toFragments, barrier({VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT}, kRecordReads), copy},
           {kReadAfterWrite});
}

// The usual way to upload what a shader has been reading.
TEST_F(HazardOrder, WriteAfterAReadOfTheWriteNeedsNoAccessFlags) {
  const Scope shaderReads{VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_SHADER_READ_BIT};
  expectOf(gpu, {copy, barrier(kCopyWrites, shaderReads), barrier({shaderReads.stages}, {kCopyWrites.stages}), copy},
           {});
  expectOf(gpu, {copy, barrier(kCopyWrites, kCopyReads), copy}, {kWriteAfterWrite});
}

TEST_F(HazardOrder, EventsOrderWhatCameBeforeTheyWereSet) {
  const Barrier dependency(kCopyWrites, kRecordReads);
  const VkDependencyInfo info = dependency.info();
  VkEvent event = VK_NULL_HANDLE;
  const Step set = [&](VkCommandBuffer commands) {
    vk.CmdSetEvent2(commands, event = gpu.make(vk.CreateEvent, vk.DestroyEvent, {}), &info);
  };
  const Step wait = [&](VkCommandBuffer commands) { vk.CmdWaitEvents2(commands, 1, &event, &info); };
  expectOf(gpu, {write, set, wait, copy}, {});
  expectOf(gpu, {write, set, copy, wait}, {kReadAfterWrite});
  EXPECT_TRUE(
      mentions(expectOf(gpu, {set, write, wait, copy}, {kReadAfterWrite})[0], "lacks an event that is set after"));
}

TEST_F(HazardOrder, EachEventOfAWaitKeepsItsOwnStages) {
  std::vector<VkEvent> events;
  const auto setAt = [&](VkPipelineStageFlags stages) -> Step {
    return [&, stages](VkCommandBuffer commands) {
      vk.CmdSetEvent(commands, events.emplace_back(gpu.make(vk.CreateEvent, vk.DestroyEvent, {})), stages);
    };
  };
  const Step transfers = setAt(VK_PIPELINE_STAGE_TRANSFER_BIT);
  const Step shaders = setAt(VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT);
  const Step wait = [&](VkCommandBuffer commands) {
    Barrier({VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_TRANSFER_WRITE_BIT},
            {VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_ACCESS_INDIRECT_COMMAND_READ_BIT})
        .inFirstGeneration(gpu, std::exchange(events, {}))(commands);
  };
  expectOf(gpu, {shaders, write, transfers, wait, copy}, {});
  expectOf(gpu, {write, transfers, shaders, wait, copy}, {});
  expectOf(gpu, {transfers, write, shaders, wait, copy}, {kReadAfterWrite});
}

TEST_F(HazardOrder, AnEventIsSaidToCountAsABarrierPastTooManyOthers) {
  const Barrier dependency(kCopyWrites, kRecordReads);
  const VkDependencyInfo info = dependency.info();
  std::vector<VkEvent> events;
  const auto set = [&](int count) -> Step {
    return [&, count](VkCommandBuffer commands) {
      events.resize(count);
      for (VkEvent& event : events) {
        vk.CmdSetEvent2(commands, event = gpu.make(vk.CreateEvent, vk.DestroyEvent, {}), &info);
      }
    };
  };
  const Step waitForFirst = [&](VkCommandBuffer commands) { vk.CmdWaitEvents2(commands, 1, events.data(), &info); };
  expectOf(gpu, {set(64), write, waitForFirst, copy}, {kReadAfterWrite});
  EXPECT_TRUE(mentions(expectOf(gpu, {set(65), write, waitForFirst, copy}, {kUnchecked})[0], "over 64 events"));
}

TEST_F(HazardOrder, AnEventThatTheHostSetsMayFollowAnything) {
  VkEvent event = gpu.make(vk.CreateEvent, vk.DestroyEvent, {});
  app::check(vk.SetEvent(gpu.device, event));
  const Barrier dependency({VK_PIPELINE_STAGE_2_HOST_BIT}, kRecordReads);
  const VkDependencyInfo info = dependency.info();
  expectOf(gpu, {write, [&](VkCommandBuffer commands) { vk.CmdWaitEvents2(commands, 1, &event, &info); }, copy},
           {kUnchecked});
}

// lavapipe would wait for a signal that does not come, so the simulated device gives it.
TEST_F(HazardOrder, ASemaphoreThatNoBatchSignalsMayFollowAnything) {
  VkSemaphore acquired = binary();
  gpu.signalFromOutside(acquired, 0);
  acrossQueues({}, {{acquired}}, {kUnchecked});
}

TEST_F(HazardOrder, ATransferOfOwnershipOrdersItsRange) {
  const auto acquire = [&](VkBuffer buffer) -> Step {
    return [=, this](VkCommandBuffer commands) {
      const VkBufferMemoryBarrier barrier{VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                          nullptr,
                                          0,
                                          VK_ACCESS_INDIRECT_COMMAND_READ_BIT,
                                          VK_QUEUE_FAMILY_EXTERNAL,
                                          0,
                                          buffer,
                                          0,
                                          VK_WHOLE_SIZE};
      vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                            nullptr, 1, &barrier, 0, nullptr);
    };
  };
  expectOf(gpu, {write, acquire(records.handle), copy}, {});
  expectOf(gpu, {write, acquire(staged.handle), copy}, {kReadAfterWrite});
}

TEST_F(HazardOrder, SubpassDependenciesCount) {
  const auto pass = [&](VkAccessFlags visibleTo) -> Step {
    constexpr VkPipelineStageFlags kInside = VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT;
    const VkSubpassDescription subpass{};
    const std::array<VkSubpassDependency, 2> chain{
        {{0, VK_SUBPASS_EXTERNAL, kInside, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, visibleTo},
         {VK_SUBPASS_EXTERNAL, 0, VK_PIPELINE_STAGE_TRANSFER_BIT, kInside, VK_ACCESS_TRANSFER_WRITE_BIT, 0}}};
    VkRenderPassBeginInfo begin{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, .renderArea = {{}, {1, 1}}};
    begin.renderPass =
        gpu.make(vk.CreateRenderPass, vk.DestroyRenderPass,
                 {.subpassCount = 1, .pSubpasses = &subpass, .dependencyCount = 2, .pDependencies = chain.data()});
    begin.framebuffer = gpu.make(vk.CreateFramebuffer, vk.DestroyFramebuffer,
                                 {.renderPass = begin.renderPass, .width = 1, .height = 1, .layers = 1});
    return [=, this](VkCommandBuffer commands) {
      vk.CmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
      vk.CmdEndRenderPass(commands);
    };
  };
  expectOf(gpu, {write, pass(VK_ACCESS_INDIRECT_COMMAND_READ_BIT), copy}, {});
  expectLacks(pass(VK_ACCESS_SHADER_READ_BIT), "the destination access");
}

TEST_F(HazardOrder, SecondariesAreFollowed) {
  const Step inner = inSecondary(gpu, copy, kSimultaneous);
  expectOf(gpu, {inSecondary(gpu, write, kSimultaneous), inner}, {kReadAfterWrite});
  expectOf(gpu, {write, inSecondary(gpu, right, kSimultaneous), inner}, {});
  expectOf(gpu, {inner, inner}, {kWriteAfterWrite});
}

TEST_F(HazardOrder, SubmissionsToOneQueueAreNotOrderedByThemselves) {
  for (const bool synchronized : {false, true}) {
    gpu.submit({.commands = {recordSteps(gpu, {write})}});
    if (synchronized) gpu.submit({.commands = {recordSteps(gpu, {right})}});
    gpu.submit({.commands = {recordSteps(gpu, {copy})}});
    gpu.idle();
    gpu.expect(synchronized ? Ids{} : Ids{kReadAfterWrite});
  }
}

// Two frames are in flight, and the first one's command buffer is used again before the second has been waited for.
TEST_F(HazardOrder, RecordsAreKeptForABatchThatIsStillInFlight) {
  VkCommandBuffer first = recordSteps(gpu, {copy});
  VkCommandBuffer second = recordSteps(gpu, {[&](VkCommandBuffer commands) { upload.record(commands); }});
  VkSemaphore done = gpu.timeline();
  gpu.submit({.commands = {first}, .signals = {{done, 1}}});
  gpu.submit({.commands = {second}});
  gpu.wait(done, 1);
  gpu.submit({.commands = {recordSteps(gpu, {}, gpu.begin(first))}});
  gpu.idle();
  gpu.expect({kWriteAfterWrite});
}

TEST_F(HazardOrder, WhatTheHostHasSeenFinishIsOrdered) {
  VkFence fence = gpu.fence();
  VkFence unrelated = gpu.fence();
  gpu.submit({.fence = unrelated});
  for (VkFence awaited : {unrelated, fence}) {
    app::check(vk.ResetFences(gpu.device, 1, &fence));
    gpu.submit({.commands = {recordSteps(gpu, {write})}, .fence = fence});
    app::check(vk.WaitForFences(gpu.device, 1, &awaited, VK_TRUE, UINT64_MAX));
    expectOf(gpu, {copy}, awaited == fence ? Ids{} : Ids{kReadAfterWrite});
  }
}

TEST_F(HazardOrder, AnImportedFenceShowsNoOtherWork) {
  app::requireSimulatedDevice("its fences");
  for (const char* command : {"vkImportFenceFdKHR", "vkImportFenceWin32HandleKHR"}) {
    const VkImportFenceFdInfoKHR info{.sType = VK_STRUCTURE_TYPE_IMPORT_FENCE_FD_INFO_KHR, .fence = gpu.fence()};
    gpu.submit({.fence = info.fence});
    app::check(reinterpret_cast<PFN_vkImportFenceFdKHR>(vk.GetDeviceProcAddr(gpu.device, command))(gpu.device, &info));
    gpu.submit({.commands = {recordSteps(gpu, {write})}});
    app::check(vk.WaitForFences(gpu.device, 1, &info.fence, VK_TRUE, UINT64_MAX));
    expectOf(gpu, {copy}, {kReadAfterWrite});
  }
}

TEST_F(HazardOrderKhr, SemaphoresOrderTheStagesThatTheyName) {
  EXPECT_TRUE(mentions(acrossQueues({}, {}, {kReadAfterWrite}).at(0), "No semaphore orders them"));
  VkSemaphore once = binary();
  VkSemaphore counter = gpu.timeline();
  acrossQueues({{once}}, {{once}}, {}, false);
  acrossQueues({{counter, 2, kCopyWrites.stages}}, {{counter, 1, kRecordReads.stages}}, {});
  acrossQueues({{counter, 3}}, {{counter, 2}}, {kReadAfterWrite});
  acrossQueues({{counter, 4, VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT}}, {{counter, 4}}, {kReadAfterWrite});
  EXPECT_TRUE(
      mentions(acrossQueues({{once}}, {{once, 0, VK_PIPELINE_STAGE_2_TRANSFER_BIT}}, {kReadAfterWrite}, false).at(0),
               "The semaphore between them is waited for at ALL_TRANSFER only"));
}

TEST_F(HazardOrder, AWaitMayBeSubmittedBeforeItsSignal) {
  VkSemaphore counter = gpu.timeline();
  gpu.submit({.commands = {recordSteps(gpu, {copy})}, .waits = {{counter, 1}}, .queue = gpu.queue(0, 1)});
  gpu.submit({.commands = {recordSteps(gpu, {write})}, .signals = {{counter, 1}}});
  gpu.idle();
  gpu.expect({});
}

TEST_F(HazardOrder, AnExportedSemaphoreOrdersAsAnyOtherWhereWeSignalIt) {
  VkSemaphore exported = gpu.exportedTimeline();
  acrossQueues({{exported, 1}}, {{exported, 1}}, {});
  acrossQueues({}, {{exported, 1}}, {kReadAfterWrite});
}

TEST_F(HazardOrder, EachThingThatMayOrderARaceIsNamedOnce) {
  VkSemaphore outside = gpu.exportedTimeline();
  for (const uint64_t value : {1, 2}) {
    gpu.signalFromOutside(outside, value);
    for (const Heard& heard : acrossQueues({}, {{outside, value}}, value == 1 ? Ids{kUnchecked} : Ids{})) {
      EXPECT_TRUE(mentions(heard, "That is a race unless whoever signals a semaphore from outside"));
    }
  }
  acrossQueues({}, {{outside, 2, kShaderWrites.stages}}, {kReadAfterWrite});

  const VkBaseInStructure future{static_cast<VkStructureType>(1'999'999'000)};
  const VkDependencyInfo info{VK_STRUCTURE_TYPE_DEPENDENCY_INFO, &future};
  const Step unknown = [&](VkCommandBuffer commands) { vk.CmdPipelineBarrier2(commands, &info); };
  expectOf(gpu, {write, unknown, right, copy}, {});
  EXPECT_TRUE(mentions(expectOf(gpu, {write, unknown, copy}, {kUnchecked})[0], "a structure in a VkDependencyInfo"));
  expectOf(gpu, {write, unknown, copy}, {});
}

TEST_F(HazardOrder, AFailedSubmissionIsSaidToLoseTheWorkInFlight) {
  for (const bool isInFlight : {false, true}) {
    gpu.submit({.commands = {recordSteps(gpu, {write})}});
    if (!isInFlight) gpu.idle();
    knobs().failsSubmits = true;
    EXPECT_ANY_THROW(gpu.submit({.commands = {recordSteps(gpu, {copy})}}));
    knobs().failsSubmits = false;
    expectOf(gpu, {copy}, isInFlight ? Ids{kUnchecked} : Ids{});
  }
}

TEST_F(HazardOrder, AWaitForAnEarlyValueShowsNoLaterSignal) {
  for (const uint64_t signals : {1000, 4200}) {
    VkSemaphore counter = gpu.timeline();
    expectOf(gpu, {copy}, {});
    gpu.submit({.signals = {{counter, 1}}});
    gpu.submit({.commands = {recordSteps(gpu, {write})}});
    for (uint64_t value = 2; value <= signals; ++value) gpu.submit({.signals = {{counter, value}}});
    gpu.wait(counter, 1);
    expectOf(gpu, {copy}, {signals == 1000 ? kReadAfterWrite : kUnchecked});
  }
}

TEST_F(HazardOrderKhr, AnAcquireOfOwnershipNeedsItsSecondScope) {
  const auto acquire = [&](Scope to) {
    return Barrier({}, to, records.handle).between(VK_QUEUE_FAMILY_EXTERNAL, 0).on(gpu);
  };
  expectOf(gpu, {write, acquire(kRecordReads), copy}, {});
  expectOf(gpu, {write, acquire(kCopyReads), copy}, {kReadAfterWrite});
}

TEST_F(HazardOrder, ABarrierOnASparseBufferCoversItsOwnPages) {
  const Buffer sparse = gpu.sparseBuffer(3 * kPage);
  const app::Memory pages = gpu.memory(3 * kPage);
  gpu.bindSparse(
      sparse,
      {{0, kPage, pages.handle, 2 * kPage}, {kPage, kPage, pages.handle, 0}, {2 * kPage, kPage, pages.handle, kPage}});
  gpu.idle();
  const Step firstTwo =
      Barrier(kCopyWrites,
              {VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT},
              sparse.handle, 0, 2 * kPage)
          .on(gpu);
  for (const uint64_t page : {0, 1, 2}) {
    const Step toPage = [&](VkCommandBuffer commands) {
      gpu.copy(commands, {{staged.address, sparse.address + page * kPage, 4}});
    };
    expectOf(gpu, {toPage, firstTwo, toPage}, page == 2 ? Ids{kWriteAfterWrite} : Ids{});
  }
  expectOf(gpu, {write, firstTwo, copy}, {kReadAfterWrite});
}

TEST(ValidateSync, IsSaidNotToServeAGroupOfDevices) {
  app::requireOfHardware(false, "a driver that is known to take one device twice in a group");
  std::array<VkPhysicalDevice, 2> twice{};
  VkDeviceGroupDeviceCreateInfo group{VK_STRUCTURE_TYPE_DEVICE_GROUP_DEVICE_CREATE_INFO, nullptr, 2, twice.data()};
  Gpu gpu(app::Options{.editDevice = [&](VkDeviceCreateInfo& info) { prepend(info, group); },
                       .deviceChosen = [&](VkPhysicalDevice device) { twice.fill(device); }});
  const Upload upload(gpu, false);
  const Step copy = [&](VkCommandBuffer commands) { upload.record(commands); };
  EXPECT_TRUE(mentions(expectOf(gpu, {copy, copy}, {kUnchecked})[0], "group"));
}

TEST(ValidateSync, ChoosesTheSeverity) {
  for (const std::string value : {"warn", "error", "off"}) {
    Gpu gpu(app::Options{.settings = {{"validate_sync", value}}});
    const Upload upload(gpu, false);
    const Step copy = [&](VkCommandBuffer commands) { upload.record(commands); };
    EXPECT_EQ(expectOf(gpu, {copy, copy}, value == "off" ? Ids{} : Ids{kWriteAfterWrite})[0].isError, value == "error");
    EXPECT_TRUE(upload.arrived());
  }
}

}  // namespace
}  // namespace test
