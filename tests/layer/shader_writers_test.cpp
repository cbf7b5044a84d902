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

class ShaderWritersOfEachForm : public ShaderWritersWithDebugInfo {
 protected:
  Step store(Words code, uint32_t form, VkPipelineLayout with = VK_NULL_HANDLE) {
    const std::array<uint64_t, 4> pushed{table.address, staging.address, pool.address, form};
    return [=, this, pipeline = gpu.pipeline(code, with ? with : layout)](VkCommandBuffer commands) {
      gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
      gpu.vk.CmdPushConstants(commands, with ? with : layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(pushed),
                              pushed.data());
      gpu.vk.CmdDispatch(commands, 1, 1, 1);
    };
  }

  Heard afterwards(std::vector<Step> steps, int line = __builtin_LINE()) {
    steps.insert(steps.end(), {beforeCopy, [&](VkCommandBuffer commands) {
                                 gpu.copy(commands, {table.address, table.size, sizeof(MemoryCopy)}, 1);
                               }});
    return expectOf(gpu, steps, {memoryRecord("size-10960")}, __FILE__, line)[0];
  }

  static std::string line(const char* mark) { return shaderLine("store_forms.comp", mark); }

  const Buffer table = gpu.buffer(4096, kUsage | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT);
  MemoryCopy& first = *reinterpret_cast<MemoryCopy*>(table.data) = {staging.address, pool.address, 4};
};

TEST_F(ShaderWritersOfEachForm, HaveTheCallsThatLedToThem) {
  for (const Words code : {Words(app::kStoreForms), Words(app::kStoreFormsInlined)}) {
    const Heard direct = afterwards({store(code, 0)});
    EXPECT_TRUE(mentions(direct, "size was written at " + line("whole") + ", in invocation"));
    EXPECT_TRUE(mentions(direct, "That function was called from " + line("direct call") + "."));
    EXPECT_TRUE(mentions(afterwards({store(code, 1)}),
                         "called from " + line("inner call") + ", and that one from " + line("outer call") + "."));
  }
}

TEST_F(ShaderWritersOfEachForm, AreNotBlamedOnceAnyOfWhatTheyStoredHasChanged) {
  afterwards({store(app::kStoreForms, 0)});
  EXPECT_TRUE(mentions(afterwards({}), line("whole")));
  first.srcAddress += 4;
  EXPECT_FALSE(mentions(afterwards({}), "was written"));
}

TEST_F(ShaderWritersOfEachForm, ByAnAtomicOperation) {
  EXPECT_TRUE(mentions(afterwards({store(app::kStoreForms, 2)}), "size was written at " + line("atomic")));
  first.size = 10;
  EXPECT_FALSE(mentions(afterwards({}), "was written"));
}

TEST_F(ShaderWritersOfEachForm, ByACopyOfMemory) {
  VkDescriptorSet set = allocate(storageSet);
  update(set, {{staging.handle, 0, VK_WHOLE_SIZE}, {table.handle, 0, VK_WHOLE_SIZE}});
  staging.data[16] = 6;
  const Step copy = use(gpu.pipeline(app::kPassPointers, layout), {.first = 4, .writes = 1});
  EXPECT_TRUE(mentions(afterwards({bind(set, layout), copy}), "size was written at pointers.slang:12"));
  first.size = 10;
  EXPECT_FALSE(mentions(afterwards({}), "was written"));
}

TEST_F(ShaderWritersOfEachForm, ThroughATexelBuffer) {
  VkDescriptorSetLayout ofTexels = setLayout(VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER);
  VkPipelineLayout own = layoutOf({ofTexels});
  VkDescriptorSet set = allocate(ofTexels);
  VkBufferView view = gpu.make(gpu.vk.CreateBufferView, gpu.vk.DestroyBufferView,
                               {.buffer = table.handle, .format = VK_FORMAT_R32G32_UINT, .range = VK_WHOLE_SIZE});
  const std::array views{view, view};
  const VkWriteDescriptorSet write{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,  nullptr, set,     1,           0, 2,
                                   VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, nullptr, nullptr, views.data()};
  gpu.vk.UpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
  const Step texel = store(app::kStoreFormsTexels, 0, own);
  EXPECT_TRUE(mentions(afterwards({bind(set, own), texel}), "size was written at " + line("texel")));
  for (const uint64_t offset : {12, 16, 20, 24}) {
    const Step copy = [&](VkCommandBuffer commands) {
      gpu.copy(commands, {{table.address + offset, pool.address, 4}});
    };
    expectOf(gpu, {bind(set, own), texel, copy}, offset / 8 == 2 ? Ids{kReadAfterWrite} : Ids{});
  }
}

TEST_F(ShaderWritersOfEachForm, AreSaidToBeUnknownForAVeryLargeStore) {
  first.size = 6;
  EXPECT_FALSE(mentions(afterwards({}), "unknown"));
  reinterpret_cast<MemoryCopy*>(table.data)[64] = first;
  EXPECT_TRUE(mentions(afterwards({store(app::kStoreForms, 3)}), "The writer of record 0 is unknown: a shader stores"));
}

TEST_F(ShaderWriters, AreSaidToBeUnknownUntilALargeBufferHasHeldRecords) {
  const Buffer large = gpu.buffer(4 << 20, kUsage);
  const Step write = dispatch(planner, {large.address, staging.address, pool.address, 0, 1, 4, 0, 0});
  const Step copy = [&](VkCommandBuffer commands) {
    gpu.copy(commands, {large.address, sizeof(MemoryCopy), sizeof(MemoryCopy)}, 1);
  };
  for (const std::string& words :
       {std::string("The writer of record 0 is unknown: shaders ran before"), written("srcAddress", "source")}) {
    expectOf(gpu, {write}, {});
    EXPECT_TRUE(mentions(expectOf(gpu, {copy}, {kMisalignedSource})[0], words));
  }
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
