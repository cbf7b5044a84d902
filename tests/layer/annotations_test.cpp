// Pools, allocations and expected ranges, and what misuse of the header gets.
#include "layer/annotated.h"
#include "layer/dice.h"

namespace test {
namespace {

// The Windows build of this program has no names; test_windows_command.py looks at such frames there.
std::string firstFrame([[maybe_unused]] const char* function) {
#ifdef _WIN32
  return "    #0 ";
#else
  return std::string("    #0 ") + function;
#endif
}

class Annotations : public testing::TestWithParam<Path>, protected Annotated {
 protected:
  Annotations() : Annotated(GetParam()) {}

  Heard expectOf(const MemoryCopy& record, const char* id, int line = __builtin_LINE()) {
    gpu.runCopy({record});
    return gpu.expect({id}, __FILE__, line).at(0);
  }

  void runExpecting(const MemoryCopy& record, uint64_t from, uint64_t fromSize, uint64_t into, uint64_t intoSize) {
    VkCommandBuffer commands = gpu.begin();
    copyguardCmdExpect(&guard, commands, from, fromSize, into, intoSize);
    gpu.copy(commands, {record});
    gpu.run(commands);
  }
};

TEST_P(Annotations, SidesInOneAllocationOrOutsideThePoolAreClean) {
  gpu.runCopy(
      {to(rock, 256), to(tree + 252, 4), to(pool.address, 1024), to(pool.address + 3072, 1024), to(tree + 512, 0)});
  gpu.runCopy({{rock, tree, 256}});
  gpu.expect({});
}

TEST_P(Annotations, OverrunNamesBothAllocationsAndStillRuns) {
  const Heard heard = expectOf(to(rock, 260), kDestinationOutside);
  EXPECT_TRUE(heard.isError);
  EXPECT_TRUE(mentions(heard,
                       "It starts in allocation \"rock\" + 0 (256 bytes), and ends 4 bytes past that. It runs 4 bytes "
                       "into allocation \"tree\". The record was passed on."));
  EXPECT_TRUE(mentions(heard, "\nThe allocation was made at:\n" + firstFrame("test::Annotated::Annotated")));
  EXPECT_TRUE(mentions(heard, "\nIts neighbour was allocated at:\n"));
  if (gpu.copiesRun) {
    EXPECT_EQ(pool.bytes(1280, 260), staging.bytes(0, 260));
  }
  expectOf({rock + 4, staging.address, 256}, kSourceOutside);
}

TEST_P(Annotations, FreeBytesAreNamedByWhatIsNear) {
  EXPECT_TRUE(mentions(expectOf(to(tree + 256, 256), kDestinationOutside), "just past the end of allocation \"tree\""));
  EXPECT_TRUE(mentions(expectOf(to(rock - 4, 8), kDestinationOutside), "It runs 4 bytes into allocation \"rock\""));
  EXPECT_FALSE(mentions(expectOf(to(tree + 1024, 4), kDestinationOutside), "allocation \""));
  expectOf(to(pool.address, 1028), kDestinationOutside);
  expectOf(to(pool.address + 3068, 8), kDestinationOutside);
}

TEST_P(Annotations, UseAfterFreeNamesTheFree) {
  copyguardFree(&guard, rock);
  const Heard heard = expectOf(to(rock + 16, 16), kDestinationOutside);
  EXPECT_TRUE(mentions(heard, "It lies in allocation \"rock\" + 16 (256 bytes), which was freed."));
  EXPECT_TRUE(mentions(heard, "\nThe allocation was freed at:\n"));
  copyguardAllocate(&guard, rock, 32, nullptr);
  gpu.runCopy({to(rock + 16, 16)});
  gpu.expect({});
  EXPECT_TRUE(mentions(expectOf(to(rock + 16, 20), kDestinationOutside), "It starts in the allocation at 0x"));
}

TEST_P(Annotations, ResizeKeepsTheNameAndTheStack) {
  // The device has to forget the old end.
  gpu.runCopy({to(tree, 256)});
  copyguardResize(&guard, tree, 512);
  gpu.runCopy({to(tree, 512)});
  gpu.expect({});
  const Heard heard = expectOf(to(tree, 516), kDestinationOutside);
  EXPECT_TRUE(mentions(heard, "It starts in allocation \"tree\" + 0 (512 bytes)"));
  EXPECT_TRUE(mentions(heard, "\nThe allocation was made at:\n" + firstFrame("test::Annotated::Annotated")));

  copyguardResize(&guard, tree, 64);
  gpu.runCopy({to(tree, 64)});
  gpu.expect({});
  EXPECT_TRUE(mentions(expectOf(to(tree, 68), kDestinationOutside), "allocation \"tree\" + 0 (64 bytes)"));
  const Heard stale = expectOf(to(tree + 64, 4), kDestinationOutside);
  EXPECT_TRUE(mentions(stale, "It lies in allocation \"tree\" + 64 (512 bytes), which was then shrunk."));
  EXPECT_TRUE(mentions(stale, "\nThe allocation was shrunk at:\n"));
  copyguardAllocate(&guard, tree + 64, 4, "successor");
  gpu.expect({});
}

TEST_P(Annotations, GrowthCountsUntilTheBatchIsFreeToStart) {
  VkSemaphore gate = gpu.timeline();
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, {to(tree, 300), to(tree + 300, 4)});
  gpu.submit({.commands = {gpu.end(commands)}, .waits = {{gate, 1}}});
  copyguardResize(&guard, tree, 300);
  gpu.signal(gate, 1);
  copyguardResize(&guard, tree, 512);
  gpu.idle();
  EXPECT_TRUE(
      mentions(gpu.expect({kDestinationOutside})[0], "\"tree\" + 300 (512 bytes), which grew to that size only after"));
}

TEST_P(Annotations, ResetFreesAllOfOnePool) {
  copyguardDeclarePool(&guard, pool.address, 1024);
  copyguardAllocate(&guard, pool.address, 4, "other");
  gpu.runCopy({to(rock, 4)});
  for (int times = 0; times < 2; ++times) copyguardResetPool(&guard, pool.address + 1024);
  const Heard heard = expectOf(to(tree, 4), kDestinationOutside);
  EXPECT_TRUE(mentions(heard, "It lies in allocation \"tree\" + 0 (256 bytes), whose pool was reset."));
  EXPECT_TRUE(mentions(heard, "\nIts pool was reset at:\n"));
  copyguardAllocate(&guard, rock, 512, "next frame");
  gpu.runCopy({to(rock, 512), to(pool.address, 4)});
  gpu.expect({});
  copyguardFree(&guard, tree);
  gpu.expect({kBadAnnotation});
}

TEST_P(Annotations, InnerPoolDecidesForItsOwnBytes) {
  copyguardDeclarePool(&guard, rock + 64, 128);
  copyguardAllocate(&guard, rock + 64, 32, "pebble");
  gpu.runCopy({to(rock, 64), to(rock + 64, 32), to(rock + 192, 64)});
  gpu.expect({});
  EXPECT_TRUE(mentions(expectOf(to(rock + 64, 36), kDestinationOutside), "It starts in allocation \"pebble\""));
  EXPECT_TRUE(mentions(expectOf(to(rock, 68), kDestinationOutside), "It runs 4 bytes into allocation \"pebble\""));
  expectOf(to(rock + 188, 68), kDestinationOutside);
  expectOf(to(rock, 256), kDestinationOutside);
}

TEST_P(Annotations, InnerPoolEndsWithItsAllocation) {
  const std::array<std::function<void()>, 3> endings{[&] { copyguardFree(&guard, rock); },
                                                     [&] { copyguardResetPool(&guard, pool.address + 1024); },
                                                     [&] {
                                                       copyguardResize(&guard, rock, 188);
                                                       gpu.runCopy({to(rock, 188)});
                                                       copyguardFree(&guard, rock);
                                                     }};
  for (const auto& end : endings) {
    copyguardDeclarePool(&guard, rock + 64, 128);
    copyguardAllocate(&guard, rock + 128, 32, "pebble");
    copyguardResize(&guard, rock, 192);
    expectOf(to(rock + 64, 4), kDestinationOutside);
    end();
    expectOf(to(rock + 128, 4), kDestinationOutside);
    copyguardFree(&guard, rock + 128);
    copyguardResetPool(&guard, rock + 64);
    gpu.expect({});
    copyguardAllocate(&guard, rock, 256, "rock");
    gpu.runCopy({to(rock, 256)});
    gpu.expect({});
  }
}

TEST_P(Annotations, SharedAddressMeansTheInnermost) {
  const uint64_t start = pool.address + 1024;
  copyguardAllocate(&guard, start, 256, "slab");
  copyguardDeclarePool(&guard, start, 256);
  copyguardAllocate(&guard, start, 16, "slot");
  copyguardResize(&guard, start, 32);
  EXPECT_TRUE(mentions(expectOf(to(start, 36), kDestinationOutside), "allocation \"slot\" + 0 (32 bytes)"));
  copyguardFree(&guard, start);
  EXPECT_TRUE(mentions(expectOf(to(start, 4), kDestinationOutside), "\"slot\" + 0 (32 bytes), which was freed"));
  copyguardAllocate(&guard, start, 16, "slot");
  for (int times = 0; times < 2; ++times) copyguardResetPool(&guard, start);
  gpu.runCopy({to(rock, 256)});
  gpu.expect({});

  copyguardFree(&guard, start);
  EXPECT_TRUE(mentions(expectOf(to(start, 4), kDestinationOutside), "\"slab\" + 0 (256 bytes), which was freed"));
  copyguardFree(&guard, start);
  gpu.expect({kBadAnnotation});
  copyguardResetPool(&guard, start);
  expectOf(to(rock, 4), kDestinationOutside);
}

TEST_P(Annotations, InnerPoolEndsWithEitherBuffer) {
  const Buffer narrow = gpu.bufferIn(pool.memory, 1280, 256);
  copyguardDeclarePool(&guard, rock, 256);
  copyguardDeclarePool(&guard, tree, 256);
  expectOf(to(rock, 4), kDestinationOutside);
  gpu.destroy(narrow.handle);
  // A driver may give an alias addresses of its own.
  if (narrow.address == rock) gpu.runCopy({to(rock, 256)});
  gpu.destroy(pool.handle);
  gpu.runCopy({to(gpu.bufferIn(pool.memory, 0, 4096).address + 1536, 4)});
  gpu.expect({});
}

TEST_P(Annotations, RecordThatCouldFaultGetsItsVuidAlone) {
  gpu.runCopy({to(rock, 4096), {staging.address + 2, tree + 256, 4}});
  gpu.expect({pastAllocation(), memoryRecord("srcAddress-10958")});
}

TEST_P(Annotations, EachSubmissionIsCheckedAgainstItsOwnPools) {
  VkCommandBuffer commands = gpu.begin(0, kSimultaneous);
  gpu.copy(commands, {to(tree + 256, 4)});
  gpu.barrier(commands);
  gpu.submit({.commands = {gpu.end(commands)}});
  copyguardAllocate(&guard, tree + 256, 4, "late");
  gpu.submit({.commands = {commands}});
  gpu.idle();
  gpu.expect({kDestinationOutside});
}

TEST_P(Annotations, CopyMayBeRecordedBeforeThereIsAnyPool) {
  gpu.destroy(pool.handle);
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, {to(staging.address + 1024, 4)});
  copyguardDeclarePool(&guard, staging.address + 1024, 64);
  gpu.copy(commands, {to(staging.address + 1028, 4)});
  gpu.run(commands);
  gpu.expect({kDestinationOutside, kDestinationOutside});
}

TEST_P(Annotations, AllocationCountsUntilTheBatchIsFreeToStart) {
  VkSemaphore gate = gpu.timeline();
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, {to(tree + 256, 4), to(tree + 512, 4)});
  gpu.submit({.commands = {gpu.end(commands)}, .waits = {{gate, 1}}});
  copyguardAllocate(&guard, tree + 256, 4, "in time");
  gpu.signal(gate, 1);
  copyguardAllocate(&guard, tree + 512, 4, "late");
  gpu.idle();
  EXPECT_TRUE(mentions(gpu.expect({kDestinationOutside})[0], "\"late\" + 0 (4 bytes), which was made only after"));
}

TEST_P(Annotations, ExpectedRangesHoldForTheNextCopyAlone) {
  const MemoryCopy record{staging.address + 64, rock, 256};
  runExpecting(record, staging.address + 64, 256, rock, 256);
  runExpecting(record, 4, 0, 4, 0);
  gpu.expect({});
  runExpecting(record, staging.address + 68, 256, 0, 0);
  EXPECT_TRUE(mentions(gpu.expect({kSourceUnexpected})[0], "allows only 256 bytes at VkBuffer \"staging\" + 68."));
  runExpecting(record, staging.address + 64, 252, tree, 256);
  const Heard heard = gpu.expect({kSourceUnexpected, kDestinationUnexpected})[1];
  EXPECT_TRUE(mentions(heard, "It lies in allocation \"rock\" + 0"));
  EXPECT_TRUE(mentions(heard, "\nThe range was expected at:\n"));

  VkCommandBuffer commands = gpu.begin();
  copyguardCmdExpect(&guard, commands, 0, 0, tree, 256);
  gpu.copy(commands, {to(tree, 256)});
  gpu.copy(commands, {to(rock, 256)});
  copyguardCmdExpect(&guard, commands, 0, 0, tree, 256);
  gpu.run(commands);
  gpu.copy(gpu.begin(commands), {to(rock, 256)});
  gpu.run(commands);
  gpu.expect({});
}

TEST_P(Annotations, SideThatBreaksBothGetsOneFinding) {
  runExpecting(to(rock, 260), 0, 0, rock, 256);
  EXPECT_TRUE(mentions(gpu.expect({kDestinationUnexpected})[0], "It runs 4 bytes into allocation \"tree\""));
}

TEST_P(Annotations, ExpectationNeedsNoPoolAndWorksInASecondary) {
  gpu.destroy(pool.handle);
  VkCommandBuffer secondary = gpu.beginSecondary();
  copyguardCmdExpect(&guard, secondary, 0, 0, staging.address + 1024, 64);
  gpu.copy(secondary, {to(staging.address + 1024, 68)});
  VkCommandBuffer commands = gpu.begin();
  gpu.end(secondary);
  gpu.vk.CmdExecuteCommands(commands, 1, &secondary);
  gpu.run(commands);
  gpu.expect({kDestinationUnexpected});
}

TEST_P(Annotations, SourceOfAnImageIsChecked) {
  VkImage image = gpu.readyImage();
  for (const size_t empty : {0, 100}) {
    std::vector<ImageCopy> records(empty, {rock - 256, 0, 0, kColor, {}, {0, 8, 1}});
    records.push_back({rock, 8, 0, kColor, {}, {8, 8, 1}});
    gpu.runImageCopy(records, image);
    gpu.expect({});
    records.back().bufferRowLength = 32;
    gpu.runImageCopy(records, image);
    EXPECT_TRUE(mentions(gpu.expect({kSourceOutside})[0], "bufferRowLength may be in bytes"));
  }
  for (const uint64_t destinationSize : {0, 4}) {
    VkCommandBuffer commands = gpu.begin();
    copyguardCmdExpect(&guard, commands, rock, 252, tree, destinationSize);
    gpu.copyToImage(commands, {{rock, 0, 0, kColor, {}, {8, 8, 1}}}, image);
    gpu.run(commands);
    gpu.expect({destinationSize == 0 ? kSourceUnexpected : kBadAnnotation});
  }
}

TEST_P(Annotations, FloodIsCounted) {
  std::vector<MemoryCopy> records;
  for (uint64_t i = 0; i < 100; ++i) records.push_back(to(tree + 256 + 4 * i, 4));
  gpu.runCopy(records);
  EXPECT_TRUE(mentions(gpu.expect(Ids(10, kDestinationOutside)).back(), "90 more records"));
}

TEST_P(Annotations, PoolEndsWithItsBufferOrItsMemory) {
  const Buffer wide = gpu.bufferIn(staging.memory, 0, 4096);
  const Buffer narrow = gpu.bufferIn(staging.memory, 1024, 1024);
  copyguardDeclarePool(&guard, narrow.address, 1024);
  gpu.destroy(wide.handle);
  expectOf(to(narrow.address, 4), kDestinationOutside);
  gpu.destroy(narrow.handle);
  gpu.runCopy({to(narrow.address, 4)});
  gpu.destroy(pool.memory.handle);
  copyguardFree(&guard, rock);
  gpu.expect({});
  copyguardAllocate(&guard, rock, 4, "");
  gpu.expect({kBadAnnotation});
}

INSTANTIATE_TEST_SUITE_P(Paths, Annotations, testing::ValuesIn(kPaths), pathName);

class AnnotationMisuse : public testing::Test, protected Annotated {
 protected:
  AnnotationMisuse() : Annotated(app::Options{.settings = {{"duplicate_message_limit", "0"}}}) {}

  void expectSaid(const std::string& part, int line = __builtin_LINE()) {
    const Heard heard = gpu.expect({kBadAnnotation}, __FILE__, line).at(0);
    EXPECT_TRUE(mentions(heard, part));
    EXPECT_TRUE(mentions(heard, "The call was ignored.\nCalled at:\n" + firstFrame("test::")));
  }

  void TearDown() override {
    gpu.runCopy({to(tree, 256)});
    gpu.expect({});
    gpu.runCopy({to(tree, 260)});
    gpu.expect({kDestinationOutside});
  }
};

TEST_F(AnnotationMisuse, OfDeclarePool) {
  copyguardDeclarePool(&guard, 0x1000, 64);
  expectSaid(
      "needs a range within one bound buffer that has a device address. It was given 64 bytes at address 0x1000");
  for (const uint64_t size : {uint64_t{4100}, uint64_t{VK_WHOLE_SIZE}}) {
    copyguardDeclarePool(&guard, staging.address, size);
    expectSaid("within one bound buffer");
  }
  copyguardDeclarePool(&guard, staging.address, 0);
  expectSaid("other than 0");
  copyguardDeclarePool(&guard, pool.address, 1025);
  expectSaid("overlaps a pool");
  copyguardDeclarePool(&guard, pool.address, 1024);
}

TEST_F(AnnotationMisuse, OfAllocate) {
  copyguardAllocate(&guard, rock - 4, 5, "x");
  expectSaid("overlaps a live allocation. It was given 5 bytes at VkBuffer \"pool\" + 1276. It runs 1 byte");
  copyguardAllocate(&guard, tree + 255, 64, "x");
  expectSaid("It starts in allocation \"tree\" + 255");
  for (const uint64_t address : {staging.address, pool.address + 1020, pool.address + 3068, UINT64_MAX}) {
    copyguardAllocate(&guard, address, 8, "x");
    expectSaid("needs a range within one pool");
  }
  copyguardAllocate(&guard, tree + 256, 0, "x");
  expectSaid("other than 0");
  copyguardAllocate(&guard, rock - 4, 4, "x");
}

TEST_F(AnnotationMisuse, OfFree) {
  copyguardFree(&guard, rock);
  copyguardFree(&guard, rock);
  expectSaid(
      "needs the start of a live allocation. It was given VkBuffer \"pool\" + 1280. It lies in allocation \"rock\" + 0 "
      "(256 bytes), which was freed.");
  copyguardFree(&guard, tree + 4);
  expectSaid("It lies in allocation \"tree\" + 4");
  for (const uint64_t address : {uint64_t{0}, staging.address, UINT64_MAX}) {
    copyguardFree(&guard, address);
    expectSaid("needs an address in a pool");
  }
}

TEST_F(AnnotationMisuse, OfResize) {
  copyguardResize(&guard, rock, 257);
  expectSaid(
      "copyguardResize overlaps a live allocation. It was given 257 bytes at VkBuffer \"pool\" + 1280. It runs 1 byte "
      "into allocation \"tree\"");
  for (const uint64_t size : {uint64_t{1537}, uint64_t{VK_WHOLE_SIZE}}) {
    copyguardResize(&guard, tree, size);
    expectSaid("needs a range within the allocation's pool");
  }
  copyguardResize(&guard, tree, 0);
  expectSaid("other than 0");
  copyguardResize(&guard, tree + 4, 4);
  expectSaid("needs the start of a live allocation");
  copyguardResize(&guard, staging.address, 4);
  expectSaid("needs an address in a pool");
  for (const uint64_t size : {1536, 1, 256, 256}) copyguardResize(&guard, tree, size);
}

TEST_F(AnnotationMisuse, OfResetPool) {
  for (const uint64_t address : {uint64_t{0}, pool.address, tree, UINT64_MAX}) {
    copyguardResetPool(&guard, address);
    expectSaid("copyguardResetPool needs the start of a pool");
  }
}

TEST_F(AnnotationMisuse, OfInnerPools) {
  for (const uint64_t address : {rock - 4, rock + 4, tree + 256}) {
    copyguardDeclarePool(&guard, address, 256);
    expectSaid("lies in none of its allocations");
  }
  copyguardDeclarePool(&guard, rock + 64, 64);
  for (const uint64_t address : {rock + 4, rock + 64, rock + 124}) {
    copyguardDeclarePool(&guard, address, 64);
    expectSaid("overlaps a pool");
  }
  copyguardDeclarePool(&guard, rock, 64);
  copyguardAllocate(&guard, rock + 64, 65, "x");
  expectSaid("needs a range within one pool");
  copyguardAllocate(&guard, rock + 64, 64, "x");
  copyguardResize(&guard, rock + 64, 65);
  expectSaid("needs a range within the allocation's pool");
}

TEST_F(AnnotationMisuse, OfExpect) {
  for (VkCommandBuffer commands : {gpu.end(gpu.begin()), VkCommandBuffer{}}) {
    copyguardCmdExpect(&guard, commands, 0, 0, rock, 4);
    expectSaid("that is recording");
  }
  copyguardCmdExpect(&guard, gpu.begin(), rock, VK_WHOLE_SIZE, 0, 0);
  expectSaid("VK_WHOLE_SIZE");
}

TEST(AnnotationHeader, DoesNothingWithoutTheLayerOrTheExtensions) {
  for (const app::Options& options : {app::Options{.layers = {}}, app::Options{.khr = false}}) {
    Gpu gpu(options);
    const CopyguardDevice guard = gpu.annotations();
    EXPECT_EQ(guard.layer, nullptr);
    copyguardDeclarePool(&guard, 1, 2);
    copyguardAllocate(&guard, 1, 2, "x");
    copyguardResize(&guard, 1, 3);
    copyguardFree(&guard, 1);
    copyguardResetPool(&guard, 1);
    EXPECT_EQ(copyguardLayerVersion(&guard), 0);
    copyguardCmdExpect(&guard, gpu.begin(), 1, 2, 3, 4);
  }
}

// Programs that were built with version 1 of the header have this layout and this name in them.
TEST(AnnotationHeader, VersionOneStaysAsItIs) {
  struct VersionOne {
    uint32_t version;
    void(VKAPI_PTR* declarePool)(VkDevice, uint64_t, uint64_t);
    void(VKAPI_PTR* allocate)(VkDevice, uint64_t, uint64_t, const char*);
    void(VKAPI_PTR* deallocate)(VkDevice, uint64_t);
    void(VKAPI_PTR* cmdExpect)(VkDevice, VkCommandBuffer, uint64_t, uint64_t, uint64_t, uint64_t);
  };
  Gpu gpu;
  const auto get = reinterpret_cast<const VersionOne*(VKAPI_PTR*)(VkDevice, uint32_t)>(
      gpu.vk.GetDeviceProcAddr(gpu.device, "vkGetAnnotationsCOPYGUARD"));
  ASSERT_EQ(get(gpu.device, 1), get(gpu.device, 1000));
  const VersionOne& layer = *get(gpu.device, 1);
  EXPECT_GE(layer.version, 1);
  const Buffer pool = gpu.buffer(64);
  layer.declarePool(gpu.device, pool.address, 64);
  for (const uint64_t offset : {0, 32}) layer.allocate(gpu.device, pool.address + offset, 32, "half");
  layer.deallocate(gpu.device, pool.address + 32);
  VkCommandBuffer commands = gpu.begin();
  layer.cmdExpect(gpu.device, commands, pool.address, 4, 0, 0);
  gpu.copy(commands, {{pool.address, pool.address + 32, 8}});
  gpu.run(commands);
  gpu.expect({kSourceUnexpected, kDestinationOutside});
}

TEST(AnnotationHeader, VersionTwoStaysAsItIs) {
  struct VersionTwo {
    uint32_t version;
    std::array<PFN_vkVoidFunction, 4> ofVersionOne;
    void(VKAPI_PTR* resize)(VkDevice, uint64_t, uint64_t);
    void(VKAPI_PTR* resetPool)(VkDevice, uint64_t);
  };
  Gpu gpu;
  const CopyguardDevice guard = gpu.annotations();
  const auto& layer = *reinterpret_cast<const VersionTwo*>(guard.layer);
  EXPECT_GE(layer.version, 2);
  const Buffer pool = gpu.buffer(64);
  copyguardDeclarePool(&guard, pool.address, 64);
  copyguardAllocate(&guard, pool.address, 8, "old");
  layer.resetPool(gpu.device, pool.address);
  copyguardAllocate(&guard, pool.address, 4, "new");
  layer.resize(gpu.device, pool.address, 64);
  gpu.runCopy({{pool.address, pool.address + 32, 32}});
  gpu.expect({});
}

// A call past the end of the old table would crash.
TEST(AnnotationHeader, VersionOneOfTheLayerGetsOnlyItsOwnCalls) {
  Gpu gpu;
  const CopyguardAnnotations& current = *gpu.annotations().layer;
  const CopyguardAnnotations old{
      1, current.declarePool, current.allocate, current.deallocate, current.cmdExpect, nullptr, nullptr};
  const CopyguardDevice guard{gpu.device, &old};
  EXPECT_EQ(copyguardLayerVersion(&guard), 1);
  const Buffer pool = gpu.buffer(64);
  copyguardDeclarePool(&guard, pool.address, 64);
  copyguardAllocate(&guard, pool.address, 4, "mesh");
  copyguardResize(&guard, pool.address, 32);
  copyguardResetPool(&guard, pool.address);
  gpu.runCopy({{pool.address, pool.address + 16, 16}});
  gpu.expect({});
  gpu.runCopy({{pool.address, pool.address + 20, 16}});
  gpu.expect({kDestinationOutside});
}

TEST(AnnotationMemory, HostChecksThePoolsIfTheDeviceCannotHaveThem) {
  Gpu gpu(simulated());
  const CopyguardDevice guard = gpu.annotations();
  const Buffer pool = gpu.buffer(64);
  const MemoryCopy record{gpu.source(64).address, pool.address, 8};
  gpu.runCopy({record});
  copyguardDeclarePool(&guard, pool.address, 64);
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, {record});
  sim::knobsAndCounters().creationsUntilFailure = 0;
  gpu.run(commands);
  EXPECT_EQ(sim::knobsAndCounters().creationsUntilFailure.exchange(-1), -1);
  gpu.expect({kDestinationOutside});
}

// Enough for a tree of three levels on the host, and for the device's copy to move to a new block.
TEST(PoolScale, ManyAllocationsComeAndGo) {
  constexpr uint64_t kSlots = 40'000;
  Gpu gpu({.settings = {{"call_stacks", "false"}}});
  const CopyguardDevice guard = gpu.annotations();
  const Buffer staging = gpu.source(64);
  const Buffer pool = gpu.buffer(kSlots * 32);
  copyguardDeclarePool(&guard, pool.address, pool.size);
  std::vector<MemoryCopy> records;
  for (uint64_t i = 0; i < kSlots; ++i) records.push_back({staging.address, pool.address + 32 * i, 4 + 4 * (i % 8)});
  Dice dice(1);
  for (int round = 0; round < 3; ++round) {
    dice.shuffle(records);
    for (const MemoryCopy& slot : records) copyguardAllocate(&guard, slot.dstAddress, slot.size, "slot");
    gpu.runCopy(records);
    gpu.expect({});
    for (const MemoryCopy& slot : records) copyguardFree(&guard, slot.dstAddress);
    gpu.runCopy({records.back()});
    gpu.expect({kDestinationOutside});
  }
}

// With so many pools, the host checks the first small batches after a change, and the device those that follow.
TEST(PoolScale, ManyPoolsAreCheckedInEachBatch) {
  constexpr uint64_t kPools = 400;
  Gpu gpu({.settings = {{"duplicate_message_limit", "0"}, {"call_stacks", "false"}}});
  const CopyguardDevice guard = gpu.annotations();
  const Buffer staging = gpu.source(64);
  const Buffer heap = gpu.buffer(kPools * 64);
  for (uint64_t i = 0; i < kPools; ++i) copyguardDeclarePool(&guard, heap.address + 64 * i, 64);
  for (uint64_t i = 0; i < 80; ++i) {
    const uint64_t address = heap.address + 320 * i;
    if (i < 20) copyguardAllocate(&guard, address, 4, "slot");
    gpu.runCopy({{staging.address, heap.address, 4}, {staging.address, address + 64, 4}});
    gpu.expect({kDestinationOutside});
  }
}

TEST(PoolScale, PoolsNestDeeply) {
  constexpr uint64_t kDepth = 1000;
  Gpu gpu({.settings = {{"call_stacks", "false"}}});
  const CopyguardDevice guard = gpu.annotations();
  const Buffer staging = gpu.source(64);
  const Buffer heap = gpu.buffer(4 * kDepth);
  for (uint64_t depth = 0; depth < kDepth; ++depth) {
    copyguardDeclarePool(&guard, heap.address + 4 * depth, heap.size - 4 * depth);
    copyguardAllocate(&guard, heap.address + 4 * depth, heap.size - 4 * depth, "level");
  }
  gpu.runCopy({{staging.address, heap.address + heap.size - 4, 4}, {staging.address, heap.address + 400, 4}});
  gpu.expect({});
  gpu.runCopy({{staging.address, heap.address + 400, 8}});
  gpu.expect({kDestinationOutside});
  copyguardFree(&guard, heap.address);
  copyguardAllocate(&guard, heap.address, heap.size, "whole");
  gpu.runCopy({{staging.address, heap.address + 400, 8}});
  gpu.expect({});
}

// The device has a bit for each slot of such a pool. The one wrong side is in a free slot, or runs into the next.
TEST(PoolScale, EqualSlotsAgreeWithAModel) {
  Gpu gpu({.settings = {{"duplicate_message_limit", "0"}, {"call_stacks", "false"}}});
  const CopyguardDevice guard = gpu.annotations();
  const Buffer staging = gpu.source(8192);
  Dice dice(2);
  for (int round = 0; round < roundsOf(100) && !HasFailure(); ++round) {
    SCOPED_TRACE(round);
    const uint64_t size = dice.among(std::array{4U, 16U, 64U, 1024U, 4096U});
    const uint32_t slots = dice.among(std::array{40U, 3000U});
    const Buffer pool = gpu.buffer((slots + 1) * size);
    copyguardDeclarePool(&guard, pool.address, pool.size);
    const uint32_t wrong = dice.below(slots);
    const uint32_t kind = dice.below(3);
    const uint32_t rarity = dice.among(std::array{2U, 500U});  // of free slots
    std::vector<MemoryCopy> records;
    for (uint32_t slot = 0; slot < slots; ++slot) {
      if (slot != wrong && dice.oneIn(rarity)) continue;
      const uint64_t address = pool.address + slot * size;
      if (slot != wrong || kind != 1) copyguardAllocate(&guard, address, size, "slot");
      const uint64_t skipped = uint64_t{4} * dice.below(size / 4);
      const uint64_t overrun = slot == wrong && kind == 2 ? 4 : 0;
      if (slot != wrong + 1) records.push_back({staging.address, address + skipped, size - skipped + overrun});
    }
    gpu.runCopy(records);
    gpu.expect(kind == 0 ? Ids{} : Ids{kDestinationOutside});
    gpu.destroy(pool.handle);
    gpu.destroy(pool.memory.handle);
  }
}

// Three pools in one buffer, whose allocations come and go. Each call has at most one wrong side, which the pre-pass
// alone has to find.
class PoolModel {
 public:
  PoolModel(Gpu& gpu, uint32_t seed) : gpu_(gpu), dice_(seed), unit_(dice_.among(std::array{1U, 4U, 256U})) {
    for (uint64_t pool = 0; pool < 3; ++pool) {
      copyguardDeclarePool(&guard_, heap_.address + pool * kThird + 4, kThird - 8);
    }
  }

  void churn() {
    for (uint32_t step = dice_.below(3000); step != 0; --step) {
      const uint64_t start = heap_.address + uint64_t{dice_.below(3 * kThird / unit_)} * unit_;
      const uint64_t end = start + uint64_t{unit_} * (1 + dice_.below(dice_.oneIn(200) ? 40000 / unit_ : 40));
      const auto next = live_.lower_bound(start);
      if (next != live_.end() && dice_.oneIn(4)) {
        copyguardFree(&guard_, next->first);
        live_.erase(next);
      } else if (isFree(start, end)) {
        copyguardAllocate(&guard_, start, end - start, "some");
        live_[start] = end;
      }
    }
  }

  void runCall() {
    const bool writes = dice_.oneIn(2);
    std::vector<MemoryCopy> records;
    for (const auto& [start, end] : live_) {
      const uint64_t first = (start + 3) / 4 * 4;
      if (first + 4 > end) continue;
      const uint64_t skipped = dice_.oneIn(2) ? 0 : uint64_t{4} * dice_.below((end - first) / 4);
      records.push_back({first + skipped, end, (end - first - skipped) / 4 * 4});
    }
    dice_.shuffle(records);
    records.resize(std::min<size_t>(records.size(), dice_.among(std::array{1U, 64U, 65U, 2048U, 9000U})));
    const bool isBad = !records.empty() && !dice_.oneIn(3);
    const uint32_t bad = isBad ? dice_.below(records.size()) : 0;
    if (isBad) spoil(records[bad]);
    if (isBad) {
      std::erase_if(records, [&, wrong = records[bad]](const MemoryCopy& other) {
        return other.dstAddress != wrong.dstAddress && other.srcAddress < wrong.srcAddress + wrong.size &&
               wrong.srcAddress < other.srcAddress + other.size;
      });
    }
    for (MemoryCopy& record : records) {
      record.dstAddress = other_.address + (record.srcAddress - heap_.address);
      if (writes) std::swap(record.srcAddress, record.dstAddress);
    }
    gpu_.runCopy(records);
    gpu_.expect(isBad ? Ids{writes ? kDestinationOutside : kSourceOutside} : Ids{});
  }

 private:
  static constexpr uint64_t kThird = 1 << 20;

  bool isFree(uint64_t start, uint64_t end) const {
    const uint64_t pool = heap_.address + (start - heap_.address) / kThird * kThird;
    const auto next = live_.lower_bound(start);
    return start >= pool + 4 && end <= pool + kThird - 4 && (next == live_.end() || next->first >= end) &&
           (next == live_.begin() || std::prev(next)->second <= start);
  }

  // By as little as can be, at either end.
  void spoil(MemoryCopy& record) {
    const uint64_t start = std::prev(live_.upper_bound(record.srcAddress))->first;
    const uint64_t grown = dice_.oneIn(2) ? record.srcAddress - (start - 1) / 4 * 4 : 0;
    record.srcAddress -= grown;
    record.size += grown != 0 ? grown : 4;
  }

  Gpu& gpu_;
  Dice dice_;
  const uint32_t unit_;
  const CopyguardDevice guard_ = gpu_.annotations();
  const Buffer heap_ = gpu_.buffer(3 * kThird);
  const Buffer other_ = gpu_.buffer(3 * kThird);
  std::map<uint64_t, uint64_t> live_;
};

TEST(PoolScale, PoolsAgreeWithAModel) {
  for (int seed = 0; seed < roundsOf(10); ++seed) {
    SCOPED_TRACE(seed);
    Gpu gpu({.settings = {{"duplicate_message_limit", "0"}, {"call_stacks", "false"}}});
    PoolModel model(gpu, seed);
    for (int frame = 0; frame < 25; ++frame) {
      model.churn();
      model.runCall();
    }
  }
}

}  // namespace
}  // namespace test
