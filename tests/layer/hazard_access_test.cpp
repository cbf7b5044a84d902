// Which bytes each command touches: every kind of access races with an indirect copy for its last word, and not for the
// word after.
#include "layer/hazards.h"

namespace test {
namespace {

class HazardAccess : public testing::TestWithParam<Path> {
 protected:
  // The indirect copy reads the bytes from 1024 to 1088, and writes those from 2048 to 2112.
  static constexpr uint64_t kSourceEnd = 1088;
  static constexpr uint64_t kDestinationEnd = 2112;

  // `touch` accesses bytes from the given offset on.
  void expectRaces(const std::string& name, bool writes, const std::function<Step(uint64_t)>& touch) {
    SCOPED_TRACE(name);
    const Step full = [&](VkCommandBuffer commands) { gpu.barrier(commands); };
    const auto expectPair = [&](uint64_t end, const Ids& ifEarlier, const Ids& ifLater) {
      const Heard message = expectOf(gpu, {touch(end - 4), copy}, ifEarlier)[0];
      if (!ifEarlier.empty()) {
        EXPECT_TRUE(mentions(message, "an earlier " + name + " "));
        EXPECT_TRUE(mentions(message, "race for 4 bytes at VkBuffer \"data\" + " + std::to_string(end - 4)));
      }
      expectOf(gpu, {copy, touch(end - 4)}, ifLater);
      expectOf(gpu, {touch(end), copy}, {});
      expectOf(gpu, {copy, touch(end)}, {});
      expectOf(gpu, {copy, full, touch(end - 4), full, copy}, {});
    };
    if (writes) {
      expectPair(kSourceEnd, {kReadAfterWrite}, {kWriteAfterRead});
      expectPair(kDestinationEnd, {kWriteAfterWrite}, {kWriteAfterWrite});
    } else {
      expectPair(kSourceEnd, {}, {});
      expectPair(kDestinationEnd, {kWriteAfterRead}, {kReadAfterWrite});
    }
  }

  // `touch` accesses texels from the given ones on. The indirect copy writes 8x8 at (8, 8) of layer 1.
  void expectTexelRaces(const std::string& name, bool writes,
                        const std::function<Step(VkImageSubresourceLayers, VkOffset3D)>& touch) {
    SCOPED_TRACE(name);
    const Step upload = uploadTo(kLayerOne, {8, 8, 0}, {8, 8, 1}, 0);
    EXPECT_TRUE(mentions(
        expectOf(gpu, {touch(kLayerOne, {15, 15, 0}), upload}, {writes ? kWriteAfterWrite : kWriteAfterRead})[0],
        "an earlier " + name + " "));
    expectOf(gpu, {upload, touch(kLayerOne, {15, 15, 0})}, {writes ? kWriteAfterWrite : kReadAfterWrite});
    expectOf(gpu, {upload, touch(kLayerOne, {16, 15, 0})}, {});
    expectOf(gpu, {upload, touch(kLayerOne, {15, 16, 0})}, {});
    expectOf(gpu, {upload, touch(kColor, {15, 15, 0})}, {});
    expectOf(gpu, {upload, touch({kAspect, 1, 1, 1}, {15, 15, 0})}, {});
  }

  Step uploadTo(VkImageSubresourceLayers layers, VkOffset3D offset, VkExtent3D extent, uint64_t from,
                uint32_t rowLength = 0) {
    return [=, this](VkCommandBuffer commands) {
      gpu.copyToImage(commands, {{data.address + from, rowLength, 0, layers, offset, extent}}, image);
    };
  }

  Step fill(uint64_t at, uint64_t size = 4) {
    return [=, this](VkCommandBuffer commands) { vk.CmdFillBuffer(commands, data.handle, at, size, 0); };
  }

  static constexpr VkImageSubresourceLayers kLayerOne{kAspect, 0, 1, 1};
  static constexpr VkImageLayout kGeneral = VK_IMAGE_LAYOUT_GENERAL;
  static constexpr VkExtent3D kTwoByTwo{2, 2, 1};
  Gpu gpu{GetParam(), true};
  const VkuDeviceDispatchTable& vk = gpu.vk;
  const Buffer data = gpu.buffer(4096, kAnyUse, "data");
  const Buffer other = gpu.buffer(4096);
  VkImage image = gpu.readyImage({.imageType = VK_IMAGE_TYPE_2D, .mipLevels = 2, .arrayLayers = 2});
  VkImage otherImage = gpu.readyImage();
  const Step copy = [this](VkCommandBuffer commands) {
    gpu.copy(commands, {{data.address, data.address + 512, 64}, {data.address + 1024, data.address + 2048, 64}});
  };
};

INSTANTIATE_TEST_SUITE_P(, HazardAccess, testing::ValuesIn(kPaths), pathName);

#define STEP_AT(...) [&](uint64_t at) -> Step { return [&, at](VkCommandBuffer commands) { __VA_ARGS__; }; }
#define STEP_IN(...)                                                   \
  [&](VkImageSubresourceLayers layers, VkOffset3D at) -> Step {        \
    return [&, layers, at](VkCommandBuffer commands) { __VA_ARGS__; }; \
  }

TEST_P(HazardAccess, OfBufferCommands) {
  const std::array<uint32_t, 4> words{};
  expectRaces("vkCmdFillBuffer", true, STEP_AT(vk.CmdFillBuffer(commands, data.handle, at, 16, 0)));
  expectRaces("vkCmdUpdateBuffer", true, STEP_AT(vk.CmdUpdateBuffer(commands, data.handle, at, 16, words.data())));
  expectRaces("vkCmdCopyBuffer", true,
              STEP_AT(vk.CmdCopyBuffer(commands, other.handle, data.handle, 1, pointerTo(VkBufferCopy{0, at, 16}))));
  expectRaces("vkCmdCopyBuffer2", false,
              STEP_AT(vk.CmdCopyBuffer2(
                  commands, pointerTo(VkCopyBufferInfo2{
                                VK_STRUCTURE_TYPE_COPY_BUFFER_INFO_2, nullptr, data.handle, other.handle, 1,
                                pointerTo(VkBufferCopy2{VK_STRUCTURE_TYPE_BUFFER_COPY_2, nullptr, at, 0, 16})}))));
  expectRaces("vkCmdCopyImageToBuffer", true,
              STEP_AT(vk.CmdCopyImageToBuffer(commands, otherImage, kGeneral, data.handle, 1,
                                              pointerTo(VkBufferImageCopy{at, 0, 0, kColor, {}, kTwoByTwo}))));
  expectRaces("vkCmdCopyBufferToImage", false,
              STEP_AT(vk.CmdCopyBufferToImage(commands, data.handle, otherImage, kGeneral, 1,
                                              pointerTo(VkBufferImageCopy{at, 0, 0, kColor, {}, kTwoByTwo}))));
  expectOf(gpu, {fill(kDestinationEnd - 4, VK_WHOLE_SIZE), copy}, {kWriteAfterWrite});
  expectOf(gpu, {fill(kDestinationEnd, VK_WHOLE_SIZE), copy}, {});
}

TEST_P(HazardAccess, OfQueryCopies) {
  VkQueryPool pool =
      gpu.make(vk.CreateQueryPool, vk.DestroyQueryPool, {.queryType = VK_QUERY_TYPE_TIMESTAMP, .queryCount = 2});
  vk.ResetQueryPool(gpu.device, pool, 0, 2);
  expectRaces("vkCmdCopyQueryPoolResults", true,
              STEP_AT(vk.CmdCopyQueryPoolResults(commands, pool, 0, 2, data.handle, at, 4, 0)));
  expectRaces("vkCmdCopyQueryPoolResultsToMemoryKHR", true,
              STEP_AT(vk.CmdCopyQueryPoolResultsToMemoryKHR(commands, pool, 0, 2,
                                                            pointerTo(RecordRange{data.address + at, 8, 4}), 0, 0)));
  // The destination lies between the two results, unless they have availability words.
  const auto around = [&](VkQueryResultFlags flags) -> Step {
    return [=, this](VkCommandBuffer commands) {
      vk.CmdCopyQueryPoolResults(commands, pool, 0, 2, data.handle, 2044, 68, flags);
    };
  };
  expectOf(gpu, {around(0), copy}, {});
  expectOf(gpu, {around(VK_QUERY_RESULT_WITH_AVAILABILITY_BIT), copy}, {kWriteAfterWrite});
}

TEST_P(HazardAccess, OfAddressCommands) {
  const std::array<uint32_t, 4> words{};
  const auto rangeAt = [&](uint64_t at) { return VkDeviceAddressRangeKHR{data.address + at, 16}; };
  const auto copyMemory = [&](VkCommandBuffer commands, VkDeviceAddressRangeKHR from, VkDeviceAddressRangeKHR to) {
    const VkDeviceMemoryCopyKHR region{.srcRange = from, .dstRange = to};
    vk.CmdCopyMemoryKHR(commands, pointerTo(VkCopyDeviceMemoryInfoKHR{.regionCount = 1, .pRegions = &region}));
  };
  const auto withImage = [&](auto command, VkCommandBuffer commands, uint64_t at) {
    const VkDeviceMemoryImageCopyKHR region{
        .addressRange = rangeAt(at), .imageSubresource = kColor, .imageExtent = kTwoByTwo};
    command(commands,
            pointerTo(VkCopyDeviceMemoryImageInfoKHR{.image = otherImage, .regionCount = 1, .pRegions = &region}));
  };
  expectRaces("vkCmdFillMemoryKHR", true, STEP_AT(vk.CmdFillMemoryKHR(commands, pointerTo(rangeAt(at)), 0, 0)));
  expectRaces("vkCmdUpdateMemoryKHR", true,
              STEP_AT(vk.CmdUpdateMemoryKHR(commands, pointerTo(rangeAt(at)), 0, 16, words.data())));
  expectRaces("vkCmdCopyMemoryKHR", true, STEP_AT(copyMemory(commands, {other.address, 16}, rangeAt(at))));
  expectRaces("vkCmdCopyMemoryKHR", false, STEP_AT(copyMemory(commands, rangeAt(at), {other.address, 16})));
  expectRaces("vkCmdCopyImageToMemoryKHR", true, STEP_AT(withImage(vk.CmdCopyImageToMemoryKHR, commands, at)));
  expectRaces("vkCmdCopyMemoryToImageKHR", false, STEP_AT(withImage(vk.CmdCopyMemoryToImageKHR, commands, at)));
}

TEST_P(HazardAccess, ThroughAliases) {
  const Buffer alias = gpu.bufferIn(data.memory, 256, 3072);
  expectRaces("vkCmdFillBuffer", true, STEP_AT(vk.CmdFillBuffer(commands, alias.handle, at - 256, 16, 0)));
  VkBuffer unaddressed = gpu.make(vk.CreateBuffer, vk.DestroyBuffer, {.size = 3072, .usage = app::kCopyUsage});
  app::check(vk.BindBufferMemory(gpu.device, unaddressed, data.memory.handle, 256));
  expectRaces("vkCmdFillBuffer", true, STEP_AT(vk.CmdFillBuffer(commands, unaddressed, at - 256, 16, 0)));
}

TEST_P(HazardAccess, ThroughSparsePages) {
  const app::Memory memory = gpu.memory(2 * kPage);
  const Buffer plain = gpu.bufferIn(memory, 0, 2 * kPage);
  const Buffer swapped = gpu.sparseBuffer(2 * kPage);
  gpu.bindSparse(swapped, {{0, kPage, memory.handle, kPage}, {kPage, kPage, memory.handle, 0}});
  const Step across = [&](VkCommandBuffer commands) {
    gpu.copy(commands, {{data.address, swapped.address + kPage - 8, 16}}, VK_ADDRESS_COPY_SPARSE_BIT_KHR);
  };
  const auto fillOf = [&](const Buffer& buffer, uint64_t at) -> Step {
    return [=, this](VkCommandBuffer commands) { vk.CmdFillBuffer(commands, buffer.handle, at, 4, 0); };
  };
  expectOf(gpu, {fillOf(plain, 4), across}, {kWriteAfterWrite});
  expectOf(gpu, {fillOf(swapped, kPage + 4), across}, {kWriteAfterWrite});
  expectOf(gpu, {fillOf(plain, 8), fillOf(plain, kPage), fillOf(swapped, 4), across}, {});
}

TEST_P(HazardAccess, OfOtherIndirectCopies) {
  const std::string suffix = gpu.either("KHR", "NV");
  expectRaces("vkCmdCopyMemoryIndirect" + suffix, true,
              STEP_AT(gpu.copy(commands, {{other.address, data.address + at, 16}})));
  expectRaces("vkCmdCopyMemoryIndirect" + suffix, false,
              STEP_AT(gpu.copy(commands, {{data.address + at, other.address, 16}})));
  expectRaces("vkCmdCopyMemoryToImageIndirect" + suffix, false,
              [&](uint64_t at) { return uploadTo(kColor, {}, kTwoByTwo, at); });
  expectTexelRaces("vkCmdCopyMemoryToImageIndirect" + suffix, true,
                   [&](auto layers, auto at) { return uploadTo(layers, at, kTwoByTwo, 0); });
}

TEST_P(HazardAccess, OfImageCommands) {
  expectTexelRaces("vkCmdCopyBufferToImage", true,
                   STEP_IN(vk.CmdCopyBufferToImage(commands, other.handle, image, kGeneral, 1,
                                                   pointerTo(VkBufferImageCopy{0, 0, 0, layers, at, kTwoByTwo}))));
  expectTexelRaces("vkCmdCopyImageToBuffer", false,
                   STEP_IN(vk.CmdCopyImageToBuffer(commands, image, kGeneral, other.handle, 1,
                                                   pointerTo(VkBufferImageCopy{0, 0, 0, layers, at, kTwoByTwo}))));
  expectTexelRaces("vkCmdCopyImage", true,
                   STEP_IN(vk.CmdCopyImage(commands, otherImage, kGeneral, image, kGeneral, 1,
                                           pointerTo(VkImageCopy{kColor, {}, layers, at, kTwoByTwo}))));
  expectTexelRaces("vkCmdCopyImage", false,
                   STEP_IN(vk.CmdCopyImage(commands, image, kGeneral, otherImage, kGeneral, 1,
                                           pointerTo(VkImageCopy{layers, at, kColor, {}, kTwoByTwo}))));

  const auto clear = [&](uint32_t level, uint32_t layer) -> Step {
    return [=, this](VkCommandBuffer commands) {
      vk.CmdClearColorImage(commands, image, kGeneral, pointerTo(VkClearColorValue{}), 1,
                            pointerTo(VkImageSubresourceRange{kAspect, level, 1, layer, 1}));
    };
  };
  const auto barrierFor = [&](uint32_t level, uint32_t layer) -> Step {
    return [=, this](VkCommandBuffer commands) {
      gpu.transition(commands, image, kGeneral, kGeneral, {kAspect, level, 1, layer, 1});
    };
  };
  const Step upload = uploadTo(kLayerOne, {8, 8, 0}, {8, 8, 1}, 0);
  expectOf(gpu, {clear(0, 1), upload}, {kWriteAfterWrite});
  expectOf(gpu, {clear(0, 0), clear(1, 1), upload}, {});
  expectOf(gpu, {clear(0, 1), barrierFor(0, 1), upload}, {});
  EXPECT_TRUE(mentions(expectOf(gpu, {clear(0, 1), barrierFor(0, 0), barrierFor(1, 1), upload}, {kWriteAfterWrite})[0],
                       "lacks this range"));
}

TEST_P(HazardAccess, OfSlices) {
  VkImage volume = gpu.readyImage({.imageType = VK_IMAGE_TYPE_3D, .extent = {4, 4, 4}});
  const Step upload = [&](VkCommandBuffer commands) {
    gpu.copyToImage(commands, {{data.address, 0, 0, {kAspect, 0, 1, 2}, {}, {4, 4, 1}}}, volume);
  };
  const auto readSlice = [&](int32_t z) -> Step {
    return [=, this](VkCommandBuffer commands) {
      vk.CmdCopyImageToBuffer(commands, volume, kGeneral, other.handle, 1,
                              pointerTo(VkBufferImageCopy{0, 0, 0, kColor, {0, 0, z}, {4, 4, 1}}));
    };
  };
  expectOf(gpu, {upload, readSlice(2)}, {kReadAfterWrite});
  expectOf(gpu, {upload, readSlice(0), readSlice(3)}, {});
}

TEST_P(HazardAccess, LeavesOutThePaddingOfRows) {
  const Step padded = uploadTo(kColor, {}, kTwoByTwo, 0, 8);
  expectOf(gpu, {fill(8, 24), padded}, {});
  expectOf(gpu, {fill(36), padded}, {kReadAfterWrite});
}

TEST_P(HazardAccess, OfTheRecordsThemselves) {
  for (const bool toImage : {false, true}) {
    const uint64_t size = toImage ? sizeof(ImageCopy) : sizeof(MemoryCopy);
    const RecordRange stored =
        toImage ? gpu.store(std::vector<ImageCopy>(2, {data.address, 0, 0, kColor, {}, {0, 0, 1}}), 64)
                : gpu.store(std::vector<MemoryCopy>(2, {data.address, data.address, 0}), 64);
    const Buffer records = gpu.bufferIn(gpu.lastRecords.memory, 0, 128);
    std::memcpy(other.data, records.data, 128);
    const Step call = [&](VkCommandBuffer commands) {
      toImage ? gpu.copyToImage(commands, stored, std::array{kColor, kColor}, image) : gpu.copy(commands, stored, 2);
    };
    const auto direct =
        STEP_AT(vk.CmdCopyBuffer(commands, other.handle, records.handle, 1, pointerTo(VkBufferCopy{at, at, 4})));
    const auto indirect = STEP_AT(gpu.copy(commands, {{other.address + at, records.address + at, 4}}));
    for (const std::function<Step(uint64_t)>& write : {std::function(direct), std::function(indirect)}) {
      EXPECT_TRUE(
          mentions(expectOf(gpu, {write(64 + size - 4), call}, {kReadAfterWrite})[0], "record 1 of 2 is read from"));
      expectOf(gpu, {call, write(size - 4)}, {kWriteAfterRead});
      expectOf(gpu, {write(size), call, write(64 + size)}, {});
    }
  }
}

TEST_P(HazardAccess, OfASkippedRecordIsNone) {
  const Step misaligned = [&](VkCommandBuffer commands) {
    gpu.copy(commands, {{other.address + 2, data.address, 16}});
  };
  expectOf(gpu, {fill(0), misaligned}, {memoryRecord("srcAddress-10958")});
}

TEST_P(HazardAccess, OfLargeCallsIsExact) {
  constexpr uint64_t kRecords = 5000;
  const Buffer large = gpu.buffer(8 * kRecords);
  const auto everyOtherWord = [&](uint64_t first, uint64_t lastSize) -> Step {
    std::vector<MemoryCopy> records;
    for (uint64_t i = 0; i < kRecords; ++i) records.push_back({data.address, large.address + first + 8 * i, 4});
    records.back().size = lastSize;
    return [=, this](VkCommandBuffer commands) { gpu.copy(commands, records); };
  };
  expectOf(gpu, {everyOtherWord(0, 4), everyOtherWord(4, 4)}, {});
  EXPECT_TRUE(mentions(expectOf(gpu, {everyOtherWord(0, 8), everyOtherWord(4, 4)}, {kWriteAfterWrite})[0],
                       "record 4999 of 5000"));
}

}  // namespace
}  // namespace test
