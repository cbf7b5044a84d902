// Sparse buffers: unbound pages, aliased pages, and binds in queue order.
#include "layer/harness.h"

namespace test {
namespace {

constexpr VkAddressCopyFlagsKHR kSparse = VK_ADDRESS_COPY_SPARSE_BIT_KHR;

class Sparse : public testing::TestWithParam<Path> {
 protected:
  VkSparseMemoryBind page(uint64_t index, uint64_t memoryPage, uint64_t count = 1) const {
    return {index * kPage, count * kPage, memory.handle, memoryPage * kPage};
  }
  static VkSparseMemoryBind hole(uint64_t index) { return {index * kPage, kPage}; }
  uint64_t at(uint64_t index) const { return sparse.address + index * kPage; }

  VkCommandBuffer writeTo(uint64_t index) {
    VkCommandBuffer commands = gpu.begin();
    gpu.copy(commands, {{plain.address, at(index), 64}}, kSparse);
    return gpu.end(commands);
  }

  Gpu gpu{GetParam(), !app::onHardware()};
  const Buffer plain = gpu.source(4 * kPage);
  const Buffer sparse = gpu.sparseBuffer(8 * kPage);
  const app::Memory memory = gpu.memory(8 * kPage);
  const std::string unboundDestination = memoryInfo("dstCopyFlags-10939");
};

INSTANTIATE_TEST_SUITE_P(, Sparse, testing::ValuesIn(onDeviceAndHost()), pathName);

TEST_P(Sparse, UnboundPageIsAnErrorWithTheFlagAndAWarningWithout) {
  gpu.bindSparse(sparse, {page(0, 3), page(1, 1), page(3, 0)});
  gpu.runCopy({{plain.address, at(1) - 64, kPage + 64}}, kSparse);
  gpu.expect({});
  if (gpu.copiesRun) {
    EXPECT_EQ(std::memcmp(memory.data + kPage, plain.data + 64, kPage), 0);
  }
  gpu.runCopy({{plain.address, at(1), kPage + 4}}, kSparse);
  EXPECT_TRUE(mentions(gpu.expect({unboundDestination})[0], "the page at offset 131072 is not bound"));
  gpu.runCopy({{at(3) - 4, plain.address, 64}}, kSparse);
  gpu.expect({memoryInfo("srcCopyFlags-10938")});
  gpu.runCopy({{at(2), at(4), 0}}, kSparse);
  gpu.expect({});
  gpu.runCopy({{at(2), at(4), 64}});
  gpu.expect({"WARNING-Copyguard-source-unbound", "WARNING-Copyguard-destination-unbound"});
}

TEST_P(Sparse, ImageSource) {
  gpu.bindSparse(sparse, {page(0, 2), page(1, 0)});
  VkImage image = gpu.readyImage();
  for (const uint64_t index : {1, 2}) {
    VkCommandBuffer commands = gpu.begin();
    gpu.copyToImage(commands, {{at(index) - 32, 0, 0, kColor, {}, {4, 4, 1}}}, image, VK_IMAGE_LAYOUT_GENERAL, kSparse);
    gpu.run(commands);
    gpu.expect(index == 1 ? Ids{} : Ids{imageInfo("srcCopyFlags-10950")});
  }
}

TEST_P(Sparse, UnbindingAndFreeingLeaveHoles) {
  gpu.bindSparse(sparse, {page(0, 0, 3)});
  gpu.bindSparse(sparse, {hole(1)});
  const std::array calls{writeTo(0), writeTo(1), writeTo(2)};
  gpu.submit({.commands = {calls.begin(), calls.end()}});
  gpu.idle();
  gpu.expect({unboundDestination});
  gpu.destroy(memory.handle);
  gpu.submit({.commands = {calls[2]}});
  gpu.idle();
  gpu.expect({unboundDestination});
}

TEST_P(Sparse, AliasedPagesOverlap) {
  const std::string overlap = gpu.memoryOverlap();
  gpu.bindSparse(sparse, {page(0, 5), page(1, 2), page(2, 5), page(3, 4)});
  gpu.runCopy({{plain.address, at(0), 64}, {plain.address, at(2) + 64, 64}, {plain.address, at(2) - 64, 64}});
  gpu.expect({});
  gpu.runCopy({{plain.address, at(0), 64}, {plain.address, at(2) + 60, 64}});
  gpu.expect({overlap, overlap});
  // Across runs of pages: the end of a long range, and a range with itself.
  gpu.runCopy({{plain.address, at(0) + 64, 64}, {plain.address, at(1), kPage + 64}});
  gpu.expect({});
  gpu.runCopy({{plain.address, at(0) + 64, 64}, {plain.address, at(1), kPage + 68}});
  gpu.expect({overlap, overlap});
  gpu.runCopy({{plain.address, at(0), 2 * kPage + 4}});
  gpu.expect({overlap});
  const Buffer direct = gpu.bufferIn(memory, 4 * kPage, kPage);
  gpu.runCopy({{direct.address, at(3) + 60, 64}});
  gpu.expect({overlap});
}

TEST_P(Sparse, EachCopySeesTheBindsOrderedBeforeIt) {
  VkSemaphore order = gpu.timeline();
  // All is queued before any of it may run.
  gpu.submit({.commands = {writeTo(0)}, .waits = {{order, 1}}, .signals = {{order, 2}}});
  gpu.bindSparse(sparse, {page(0, 0)}, {.waits = {{order, 2}}, .signals = {{order, 3}}});
  gpu.submit({.commands = {writeTo(0)}, .waits = {{order, 3}}, .signals = {{order, 4}}});
  gpu.bindSparse(sparse, {hole(0)}, {.waits = {{order, 4}}, .signals = {{order, 5}}});
  gpu.submit({.commands = {writeTo(0)}, .waits = {{order, 5}}});
  gpu.signal(order, 1);
  gpu.idle();
  gpu.expect({unboundDestination, unboundDestination});
  EXPECT_EQ(std::memcmp(memory.data, plain.data, 64) == 0, gpu.copiesRun);
}

TEST_P(Sparse, BindSubmittedAfterTheCopyThatWaitsForIt) {
  VkSemaphore bound = gpu.timeline();
  gpu.submit({.commands = {writeTo(0)}, .waits = {{bound, 1}}});
  gpu.bindSparse(sparse, {page(0, 0)}, {.signals = {{bound, 1}}, .queue = gpu.queue(0, 1)});
  gpu.idle();
  gpu.expect({});
  EXPECT_EQ(std::memcmp(memory.data, plain.data, 64) == 0, gpu.copiesRun);
}

TEST_P(Sparse, BindReleasedFromOutsideGivesAWarningAndNoError) {
  VkSemaphore outside = gpu.exportedTimeline();
  gpu.bindSparse(sparse, {page(0, 0)}, {.waits = {{outside, 1}}, .signals = {{outside, 2}}});
  gpu.submit({.commands = {writeTo(0)}, .waits = {{outside, 2}}});
  gpu.signalFromOutside(outside, 1);
  gpu.idle();
  gpu.expect({kUnchecked});
  EXPECT_EQ(std::memcmp(memory.data, plain.data, 64) == 0, gpu.copiesRun);
  gpu.submit({.commands = {writeTo(0), writeTo(1)}});
  gpu.idle();
  gpu.expect({unboundDestination});
}

}  // namespace
}  // namespace test
