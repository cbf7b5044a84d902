// Records that a compute shader writes: a missing barrier is reported only if they are seen to change.
#include "layer/hazards.h"

namespace test {
namespace {

class ShaderRecords : public testing::TestWithParam<Path> {
 protected:
  static constexpr uint32_t kPages = 8;
  static constexpr uint32_t kTiles = 4;

  struct Plan {
    VkDeviceAddress pages, tiles, staging, terrain;
    uint32_t makesMistakes;
  };

  explicit ShaderRecords(const app::Options& options = optionsFor(GetParam(), !app::onHardware())) : gpu(options) {
    constexpr auto kShader = std::to_array<uint32_t>({
#include "demo_records.comp.inc"
    });
    pipeline = gpu.pipeline(kShader, layout);
  }

  // Writes the records of both copies, after the host has wiped them; or ones that nobody reads.
  Step dispatch(bool related = true) const {
    return [=, this](VkCommandBuffer commands) {
      const uint64_t start = (related ? records : unread).address;
      const Plan plan{start, start + 512, staging.address, terrain.address, 0};
      if (related) std::memset(records.data, 0, records.size);
      gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
      gpu.vk.CmdPushConstants(commands, layout, range.stageFlags, 0, sizeof(plan), &plan);
      gpu.vk.CmdDispatch(commands, 1, 1, 1);
    };
  }

  Gpu gpu;
  const Buffer staging = gpu.source(4096);
  const Buffer terrain = gpu.buffer(uint64_t{kPages} * 256);
  const Buffer records = gpu.buffer(1024, kAnyUse);
  const Buffer unread = gpu.buffer(1024, kAnyUse);
  VkImage atlas = gpu.readyImage();
  const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(Plan)};
  VkPipelineLayout layout = gpu.make(gpu.vk.CreatePipelineLayout, gpu.vk.DestroyPipelineLayout,
                                     {.pushConstantRangeCount = 1, .pPushConstantRanges = &range});
  VkPipeline pipeline = VK_NULL_HANDLE;
  const Step copyPages = [this](VkCommandBuffer commands) {
    gpu.copy(commands, {records.address, 512, sizeof(MemoryCopy)}, kPages);
  };
  const Step copyTiles = [this](VkCommandBuffer commands) {
    gpu.copyToImage(commands, {records.address + 512, 512, sizeof(ImageCopy)}, std::vector(kTiles, kColor), atlas);
  };
  const Scope readsRecords = GetParam().nv ? kCopyReads : kRecordReads;
  const Step right = Barrier(kShaderWrites, readsRecords).on(gpu);
  const Step full = [this](VkCommandBuffer commands) { gpu.barrier(commands); };
  const Step wipe = [this](VkCommandBuffer commands) {
    gpu.vk.CmdFillBuffer(commands, records.handle, 0, records.size, 0);
  };
};

INSTANTIATE_TEST_SUITE_P(, ShaderRecords, testing::Values(kPaths[0], kPaths[2]), pathName);

TEST_P(ShaderRecords, NeedABarrier) {
  const Heard message = expectOf(gpu, {dispatch(), copyPages, copyTiles}, {kReadAfterWrite, kReadAfterWrite})[0];
  EXPECT_TRUE(mentions(message, "record 0 of 8 is read from 24 bytes"));
  EXPECT_TRUE(mentions(message, "an earlier vkCmdDispatch"));
  EXPECT_TRUE(mentions(message, "A barrier from COMPUTE_SHADER (SHADER_WRITE) to"));
  EXPECT_EQ(terrain.bytes(), staging.bytes(0, terrain.size));
  expectOf(gpu, {dispatch(), right, copyPages, copyTiles}, {});
}

// Each of these records its dispatch before the device's first copy.
TEST_P(ShaderRecords, NeedNoMoreThanTheBarrierInTheFirstSubmission) {
  expectOf(gpu, {dispatch(), right, copyPages}, {});
}

TEST_P(ShaderRecords, AreSaidToGoUncheckedIfEitherOfTwoDispatchesInTheFirstSubmissionMayHaveWrittenThem) {
  EXPECT_TRUE(mentions(expectOf(gpu, {dispatch(false), right, dispatch(), copyPages}, {kUnchecked})[0],
                       "another command may have done that"));
}

TEST_P(ShaderRecords, AreSaidToGoUncheckedIfATransferInTheFirstSubmissionHasWrittenThemToo) {
  std::memset(records.data, 1, records.size);
  expectOf(gpu, {wipe, full, dispatch(), copyPages}, {kUnchecked});
}

TEST_P(ShaderRecords, ThatHaveNotChangedInTheFirstSubmissionAreClean) {
  expectOf(gpu, {dispatch()}, {});
  expectOf(gpu, {dispatch(false), right, dispatch(false), copyPages}, {});
}

// What a device can do, and which commands are looked up, change nothing.
class ShaderRecordsOnAGpu : public ShaderRecords {
 protected:
  static app::Options options() {
    knobs().hasBufferMarkers = true;
    app::Options chosen = simulated(withAccelerationStructures());
    std::tie(chosen.khr, chosen.nv) = std::pair(!GetParam().nv, GetParam().nv);
    return chosen;
  }

  ShaderRecordsOnAGpu() : ShaderRecords(options()) {}
};

INSTANTIATE_TEST_SUITE_P(, ShaderRecordsOnAGpu, testing::Values(kPaths[0], kPaths[2]), pathName);

TEST_P(ShaderRecordsOnAGpu, NeedABarrierAfterAFullOneInTheFirstSubmission) {
  expectOf(gpu, {full, dispatch(), copyPages}, {kReadAfterWrite});
}

class GatedShaderRecords : public ShaderRecords {
 protected:
  static app::Options options() {
    app::Options chosen = optionsFor(GetParam(), true);
    chosen.settings["validate_sync"] = "error";
    return chosen;
  }

  GatedShaderRecords() : ShaderRecords(options()) {}
};

INSTANTIATE_TEST_SUITE_P(, GatedShaderRecords, testing::Values(kPaths[0], kPaths[2]), pathName);

TEST_P(GatedShaderRecords, AreNotBlamedOnAnUnrelatedDispatchInTheFirstSubmission) {
  expectOf(gpu, {dispatch(), right, dispatch(false), copyPages}, {});
}

TEST_P(GatedShaderRecords, NeedABarrierInTheFirstSubmissionWhateverCameBefore) {
  expectOf(gpu, {dispatch(false), wipe, full, dispatch(), copyPages}, {kReadAfterWrite});
}

TEST_P(GatedShaderRecords, AreNotCoveredByABarrierFromAnotherShaderStage) {
  const Step fromDraws = Barrier({VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT, kShaderWrites.access}, readsRecords).on(gpu);
  expectOf(gpu, {dispatch(), fromDraws, copyPages}, {kReadAfterWrite});
}

TEST_P(GatedShaderRecords, AreCoveredByAnEventOnlyIfItIsSetAfterTheDispatch) {
  for (const bool isAfter : {false, true}) {
    VkEvent event = gpu.make(gpu.vk.CreateEvent, gpu.vk.DestroyEvent, {});
    const Barrier barrier(kShaderWrites, readsRecords);
    const Step set = [&](VkCommandBuffer commands) { gpu.vk.CmdSetEvent2(commands, event, pointerTo(barrier.info())); };
    const Step wait = [&](VkCommandBuffer commands) {
      gpu.vk.CmdWaitEvents2(commands, 1, &event, pointerTo(barrier.info()));
    };
    expectOf(gpu, {dispatch(isAfter), set, dispatch(!isAfter), wait, copyPages},
             isAfter ? Ids{} : Ids{kReadAfterWrite});
  }
}

TEST_P(GatedShaderRecords, NeedABarrierThatCoversEachOfThem) {
  const auto covering = [&](uint64_t offset, uint64_t size) {
    return Barrier(kShaderWrites, readsRecords, records.handle, offset, size).on(gpu);
  };
  for (const auto& [offset, size, record] : {std::tuple(0, 168, 7), {24, 168, 0}, {0, 8, 0}}) {
    const Heard heard = expectOf(gpu, {dispatch(), covering(offset, size), copyPages}, {kReadAfterWrite})[0];
    EXPECT_TRUE(mentions(heard, "record " + std::to_string(record) + " of 8"));
    EXPECT_TRUE(mentions(heard, "lacks this range"));
  }
  expectOf(gpu, {dispatch(), covering(0, 100), covering(100, 92), copyPages}, {});
  expectOf(gpu, {dispatch(false), covering(0, 24), copyPages}, {});
}

TEST_P(GatedShaderRecords, AreMadeAvailableOnlyWhereABarrierSaysSo) {
  const Step clearFirst = [&](VkCommandBuffer commands) { gpu.vk.CmdFillBuffer(commands, records.handle, 16, 4, 0); };
  const Step fromTransfers = Barrier(kClearWrites, readsRecords).on(gpu);
  for (const uint64_t size : {24, 192}) {
    const Step toTransfers = Barrier(kShaderWrites, kClearWrites, records.handle, 0, size).on(gpu);
    expectOf(gpu, {dispatch(), toTransfers, clearFirst, fromTransfers, copyPages},
             size == 24 ? Ids{kReadAfterWrite} : Ids{});
    // A later dispatch is a suspect for all records, and some of those have changed in a valid way.
    expectOf(gpu, {dispatch(), toTransfers, clearFirst, fromTransfers, dispatch(false), copyPages},
             size == 24 ? Ids{kUnchecked} : Ids{});
  }
}

TEST_P(GatedShaderRecords, NeedABarrierThoughATransferRewritesOneOfThem) {
  const Step clearFirst = [&](VkCommandBuffer commands) { gpu.vk.CmdFillBuffer(commands, records.handle, 16, 4, 0); };
  EXPECT_TRUE(mentions(expectOf(gpu, {dispatch(), clearFirst, Barrier(kClearWrites, readsRecords).on(gpu), copyPages},
                                {kReadAfterWrite})[0],
                       "record 0 of 8"));
}

TEST_P(ShaderRecords, AreSaidToGoUncheckedOnceWhereTheyCannotBeSaved) {
  Gpu host(Path{GetParam().nv, true});
  VkPipeline empty = host.emptyPipeline();
  const Upload upload(host, false);
  const Step compute = [&](VkCommandBuffer commands) {
    host.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, empty);
    host.vk.CmdDispatch(commands, 1, 1, 1);
  };
  const Step copy = [&](VkCommandBuffer commands) { upload.record(commands); };
  expectOf(host, {compute, Barrier(kShaderWrites, readsRecords).on(host), copy}, {});
  const Heard heard = expectOf(host, {compute, copy}, {kUnchecked})[0];
  for (const char* part : {"could not record the dispatch of its own", "A barrier from COMPUTE_SHADER",
                           "The earlier command was recorded at"}) {
    EXPECT_TRUE(mentions(heard, part));
  }
  expectOf(host, {compute, copy}, {});
}

TEST_P(ShaderRecords, NeedABarrierInEachSubmissionOfTheFirstCommandBuffer) {
  VkCommandBuffer commands = recordSteps(gpu, {dispatch(), copyPages});
  for (int i = 0; i < 3; ++i) {
    std::memset(records.data, 0, records.size);
    gpu.submit({.commands = {commands}, .second = i == 1});
    gpu.idle();
    gpu.expect({kReadAfterWrite});
  }
}

TEST_P(ShaderRecords, NeedTheRightBarrier) {
  const auto expectLacks = [&](const Barrier& barrier, const std::string& lacks) {
    EXPECT_TRUE(
        mentions(expectOf(gpu, {dispatch(), barrier.on(gpu), copyPages}, {kReadAfterWrite})[0], "and lacks " + lacks));
  };
  expectLacks({kShaderWrites, {VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_MEMORY_READ_BIT}},
              "the destination stage");
  expectLacks({kCopyWrites, readsRecords}, "the source stage");
  expectLacks({kShaderWrites, readsRecords, unread.handle}, "this range");
  const Step pagesOnly = Barrier(kShaderWrites, readsRecords, records.handle, 0, 512).on(gpu);
  EXPECT_TRUE(mentions(expectOf(gpu, {dispatch(), pagesOnly, copyPages, copyTiles}, {kReadAfterWrite})[0], "ToImage"));
}

TEST_P(ShaderRecords, AreNotBlamedOnAnUnrelatedDispatch) {
  expectOf(gpu, {dispatch(), right, copyPages}, {});
  expectOf(gpu, {dispatch(), right, dispatch(false), copyPages}, {});
  expectOf(gpu, {dispatch(false), copyPages}, {});
  expectOf(gpu, {dispatch(false), right, dispatch(), copyPages}, {kReadAfterWrite});
}

TEST_P(ShaderRecords, AreNotBlamedForWhatATransferWrote) {
  expectOf(gpu, {dispatch()}, {});
  const Step clearSize = [&](VkCommandBuffer commands) { gpu.vk.CmdFillBuffer(commands, records.handle, 16, 4, 0); };
  expectOf(gpu, {dispatch(false), clearSize, Barrier(kClearWrites, readsRecords).on(gpu), copyPages}, {});
}

TEST(UncheckedWriter, KeepsADispatchFromBeingBlamed) {
  Gpu gpu(app::Options{.settings = {{"max_records_per_call", "1"}}});
  VkPipeline pipeline = gpu.emptyPipeline();
  const Upload upload(gpu, false);
  const Buffer staged = gpu.bufferIn(upload.recordBuffer.memory, 0, sizeof(MemoryCopy));
  const Buffer records = gpu.buffer(sizeof(MemoryCopy), kAnyUse);
  const Step write = [&](VkCommandBuffer commands) {
    gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    gpu.vk.CmdDispatch(commands, 1, 1, 1);
    gpu.copy(commands, {{staged.address, records.address, 8}, {staged.address + 8, records.address + 8, 16}});
  };
  const Step copy = [&](VkCommandBuffer commands) {
    gpu.copy(commands, {records.address, records.size, records.size}, 1);
  };
  expectOf(gpu, {write, Barrier(kCopyWrites, kRecordReads).on(gpu), copy}, {kUnchecked});
  EXPECT_EQ(records.bytes(), staged.bytes());
}

TEST_P(GatedShaderRecords, AreFollowedThroughABatchAndItsSecondaries) {
  VkCommandBuffer secondary = recordSteps(gpu, {dispatch()}, gpu.beginSecondary());
  VkCommandBuffer writer =
      recordSteps(gpu, {[&](VkCommandBuffer commands) { gpu.vk.CmdExecuteCommands(commands, 1, &secondary); }});
  VkCommandBuffer reader = recordSteps(gpu, {dispatch(false), copyPages});
  VkCommandBuffer between = recordSteps(gpu, {right});
  for (const bool synchronized : {false, true, false}) {
    std::memset(records.data, 0, records.size);
    gpu.submit({.commands = synchronized ? std::vector{writer, between, reader} : std::vector{writer, reader}});
    gpu.idle();
    gpu.expect(synchronized ? Ids{} : Ids{kReadAfterWrite});
  }
}

}  // namespace
}  // namespace test
