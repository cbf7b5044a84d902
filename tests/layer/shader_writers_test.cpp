// With check_shaders, a bad record is traced to the store that wrote it, and records that were left over are named.
#include "layer/streaming.h"

namespace test {
namespace {

constexpr const char* kMisalignedSource = "VUID-VkCopyMemoryIndirectCommandKHR-srcAddress-10958";

class ShaderWriters : public testing::Test, protected Streaming {
 protected:
  explicit ShaderWriters(app::Options options = {}) : Streaming(std::move(options)) {
    gpu.name(VK_OBJECT_TYPE_PIPELINE, planner, "planner");
  }

  static std::string written(const std::string& field, const std::string& mark, const std::string& rest = "") {
    return "'s " + field + " was written at " + shaderLine("plan_pages.comp", mark) + ", in invocation (" + rest;
  }

  MemoryCopy& record(size_t index) const { return reinterpret_cast<MemoryCopy*>(records.data)[index]; }

  Heard frame(uint32_t rewritten, uint32_t copied, Ids ids, uint32_t first = 0, int line = __builtin_LINE()) {
    return expectOf(gpu, {plan(planner, first, rewritten), beforeCopy, copyPlanned(copied)}, std::move(ids), __FILE__,
                    line)[0];
  }

  VkPipeline planner = gpu.pipeline(app::kPlanPagesLines, layout);
};

TEST_F(ShaderWriters, NameTheLastStoreToTheFieldAtFault) {
  const auto withMistake = [&](uint32_t field, const std::string& id) {
    return expectOf(gpu, {plan(planner, 4, 4, 7, field), plan(planner, 0, 4), beforeCopy, copyPlanned(8)},
                    field == 0 ? Ids{id, memoryRecord("srcAddress-10961")} : Ids{id, pastAllocation()});
  };
  const auto source = withMistake(0, kMisalignedSource);
  EXPECT_TRUE(
      mentions(source[0], "\nRecord 7" + written("srcAddress", "source", "3, 0, 0) of VkPipeline \"planner\".")));
  EXPECT_FALSE(mentions(source[0], "size was"));
  EXPECT_TRUE(mentions(source[0], "The dispatch was recorded at:"));
  const auto destination = withMistake(1, memoryRecord("dstAddress-10959"));
  EXPECT_TRUE(mentions(destination[0], written("dstAddress", "destination")));
  // Either may be what is wrong with an overrun.
  EXPECT_TRUE(mentions(destination[1], written("dstAddress", "destination")));
  EXPECT_TRUE(mentions(destination[1], written("size", "size")));
}

class ShaderWritersWithDebugInfo : public ShaderWriters {
 protected:
  ShaderWritersWithDebugInfo()
      : ShaderWriters(withExtension<VkPhysicalDeviceShaderRelaxedExtendedInstructionFeaturesKHR>(
            VK_KHR_SHADER_RELAXED_EXTENDED_INSTRUCTION_EXTENSION_NAME)) {}
};

TEST_F(ShaderWritersWithDebugInfo, AreFoundWithEachKind) {
  const Step bound = bindAll(records);
  for (const Words code :
       {Words(app::kPlanPagesOptimized), Words(app::kPlanPagesOld), Words(app::kPlanPagesDebugInfo)}) {
    const Step write = plan(gpu.pipeline(code, layout), 0, 1, 0, 0);
    EXPECT_TRUE(mentions(expectOf(gpu, {bound, write, beforeCopy, copyPlanned(1)}, {kMisalignedSource})[0],
                         written("srcAddress", "source")));
  }
}

TEST_F(ShaderWriters, AreInstructionsWithoutIt) {
  const Step write = plan(gpu.pipeline(app::kPlanPagesStripped, layout), 0, 1, 0, 0);
  const Heard heard = expectOf(gpu, {write, beforeCopy, copyPlanned(1)}, {kMisalignedSource})[0];
  const std::string lead = "srcAddress was written by the OpStore at byte ";
  ASSERT_TRUE(mentions(heard, lead));
  constexpr uint32_t kOpStore = 62;
  EXPECT_EQ(
      app::kPlanPagesStripped[std::stoul(heard.text.substr(heard.text.find(lead) + lead.size()), nullptr, 16) / 4] &
          0xffff,
      kOpStore);
  EXPECT_TRUE(mentions(heard, "glslang -g"));
}

TEST_F(ShaderWriters, AreRememberedFromBeforeTheCopyWasRecorded) {
  expectOf(gpu, {plan(planner, 0, 2, 0, 0)}, {});
  gpu.destroy(planner);
  EXPECT_TRUE(mentions(expectOf(gpu, {copyPlanned(1)}, {kMisalignedSource})[0],
                       written("srcAddress", "source", "0, 0, 0) of VkPipeline \"planner\"")));
}

TEST_F(ShaderWriters, AreThoseBeforeTheCopyAndNotAfterIt) {
  VkPipeline mender = gpu.pipeline(app::kPlanPagesStripped, layout);
  const Step all = [&](VkCommandBuffer commands) { gpu.barrier(commands); };
  VkCommandBuffer first = recordSteps(gpu, {plan(planner, 0, 1, 0, 0), all, copyPlanned(1), all, plan(mender, 0, 1)});
  gpu.submit({.commands = {first}});
  EXPECT_TRUE(
      mentions(expectOf(gpu, {all, plan(mender, 0, 1)}, {kMisalignedSource})[0], written("srcAddress", "source")));
}

TEST_F(ShaderWriters, AreNotBlamedForWhatTheHostOrATransferWroteSince) {
  expectOf(gpu, {plan(planner, 0, 1)}, {});
  record(0).srcAddress += 2;
  EXPECT_FALSE(mentions(expectOf(gpu, {copyPlanned(1)}, {kMisalignedSource})[0], "was written"));
  const Step spoil = [&](VkCommandBuffer commands) {
    gpu.barrier(commands);
    gpu.vk.CmdUpdateBuffer(commands, records.handle, 0, 4, pointerTo(static_cast<uint32_t>(staging.address + 2)));
    gpu.barrier(commands);
  };
  EXPECT_FALSE(
      mentions(expectOf(gpu, {plan(planner, 0, 1), spoil, copyPlanned(1)}, {kMisalignedSource})[0], "was written"));
}

TEST_F(ShaderWriters, AreFoundThroughAnAliasWithNoAddress) {
  VkBuffer alias = gpu.make(gpu.vk.CreateBuffer, gpu.vk.DestroyBuffer,
                            {.size = records.size, .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT});
  app::check(gpu.vk.BindBufferMemory(gpu.device, alias, records.memory.handle, 0));
  const Step write = plan(gpu.pipeline(app::kPlanPagesOld, layout), 0, 1, 0, 0);
  EXPECT_TRUE(mentions(expectOf(gpu, {bindAll({alias}), write, beforeCopy, copyPlanned(1)}, {kMisalignedSource})[0],
                       written("srcAddress", "source")));
}

TEST_F(ShaderWriters, AreFoundInALargePoolAndALargeCall) {
  constexpr uint32_t kCount = 20'000;
  const Buffer large = gpu.buffer(32 << 20, kUsage);
  const uint64_t table = large.address + (30 << 20);
  const Step copy = [&](VkCommandBuffer commands) {
    gpu.copy(commands, {table, kCount * sizeof(MemoryCopy), sizeof(MemoryCopy)}, kCount);
  };
  const Step write = dispatch(planner, {table, large.address, large.address + (1 << 20), 0, kCount, 4, kCount - 1, 0});
  EXPECT_TRUE(mentions(expectOf(gpu, {write, beforeCopy, copy}, {kMisalignedSource})[0],
                       written("srcAddress", "source", "19999, 0, 0)")));
}

TEST_F(ShaderWriters, OfBothRecordsOfAnOverlapAreNamed) {
  const Step second =
      dispatch(planner, {records.address, staging.address, pool.address - kPageBytes, 1, 1, kPageBytes});
  const Heard heard = expectOf(gpu, {plan(planner, 0, 1), second, beforeCopy, copyPlanned(2)},
                               {gpu.memoryOverlap(), gpu.memoryOverlap()})[0];
  for (const char* each : {"Record 0", "Record 1"}) {
    EXPECT_TRUE(mentions(heard, each + written("dstAddress", "destination")));
  }
}

// The shader gives word i the value i + 1, so the row length becomes 3, which is less than the width.
TEST_F(ShaderWriters, OfAnImageRecordAreThoseOfItsFields) {
  VkImage image = gpu.readyImage();
  *reinterpret_cast<ImageCopy*>(records.data) = {staging.address, 0, 0, kColor, {}, {4, 1, 1}};
  VkPipeline writer = gpu.pipeline(app::kUseWordsAddress, layout);
  const Step copy = [&](VkCommandBuffer commands) {
    gpu.copyToImage(commands, {records.address, records.size, sizeof(ImageCopy)}, std::vector{kColor}, image);
  };
  const auto writeWord = [&](size_t offset) {
    return use(writer, {.address = records.address, .first = static_cast<uint32_t>(offset / 4), .writes = 1});
  };
  const Heard heard = expectOf(
      gpu,
      {writeWord(offsetof(ImageCopy, bufferRowLength)), writeWord(offsetof(ImageCopy, imageOffset)), beforeCopy, copy},
      {imageRecord("bufferRowLength-10964")})[0];
  EXPECT_TRUE(mentions(heard, "Record 0's bufferRowLength was written at " + shaderLine("use_words.comp", "write")));
  EXPECT_FALSE(mentions(heard, "imageOffset was"));
}

TEST(ShaderWritersElsewhere, AreNamedOnEveryPathAndWithNoSearchForRaces) {
  using Settings = std::map<std::string, std::string>;
  for (const Settings& settings :
       {Settings{{"validate_sync", "off"}}, Settings{{"emulate", "always"}}, Settings{{"verify_copies", "true"}},
        Settings{{"engine", "host"}, {"on_error", "pass"}}}) {
    Streaming app({.settings = settings});
    const Step write = app.plan(app.gpu.pipeline(app::kPlanPagesLines, app.layout), 0, 1, 0, 0);
    EXPECT_TRUE(mentions(expectOf(app.gpu, {write, app.beforeCopy, app.copyPlanned(1)}, {kMisalignedSource})[0],
                         shaderLine("plan_pages.comp", "source")));
  }
}

using StaleRecords = ShaderWriters;

TEST_F(StaleRecords, AreThoseThatAShaderLeftWhileItRewroteOthers) {
  frame(4, 4, {});
  const Heard heard = frame(2, 4, {kStaleRecord});
  EXPECT_FALSE(heard.isError);
  EXPECT_TRUE(mentions(heard, "record 2 of 4 writes 256 bytes at VkBuffer \"pool\" + 512"));
  EXPECT_TRUE(mentions(heard, "has rewritten records 0 and 1, and has left records 2 and 3 as they were"));
  EXPECT_TRUE(mentions(heard, "Record 2" + written("dstAddress", "destination")));
  frame(2, 2, {});
  frame(8, 8, {});
  EXPECT_TRUE(mentions(frame(1, 8, {kStaleRecord}, 1), "rewritten record 1, and has left records 0 and 2 to 7 as"));
}

TEST_F(StaleRecords, AreFoundWithFramesInFlight) {
  const Step all = [&](VkCommandBuffer commands) { gpu.barrier(commands); };
  for (const uint32_t rewritten : {4, 4, 3, 4}) {
    gpu.submit({.commands = {recordSteps(gpu, {all, plan(planner, 0, rewritten)})}});
    gpu.submit({.commands = {recordSteps(gpu, {all, copyPlanned(4)})}});
  }
  gpu.idle();
  EXPECT_TRUE(mentions(gpu.expect({kStaleRecord})[0], "has left record 3 as it was"));
}

TEST_F(StaleRecords, AreNotThoseOfATableThatIsWrittenOnce) {
  frame(4, 2, {});
  for (int i = 0; i < 3; ++i) expectOf(gpu, {copyPlanned(4)}, {});
}

TEST_F(StaleRecords, AreNotEmptyOnes) {
  const Step emptyAll = dispatch(planner, {records.address, staging.address, pool.address, 0, 4, 0});
  expectOf(gpu, {emptyAll, beforeCopy, copyPlanned(4)}, {});
  for (int i = 0; i < 2; ++i) frame(2, 4, {});
}

TEST_F(StaleRecords, AreNotThoseThatTheHostHasWritten) {
  frame(4, 4, {});
  std::swap(record(2).dstAddress, record(3).dstAddress);
  frame(2, 4, {});
}

}  // namespace
}  // namespace test
