// What the tests share that find out which bytes of a buffer a command touches.
#pragma once

#include "layer/hazards.h"

#define COMMANDS(...) [&](VkCommandBuffer commands) { __VA_ARGS__; }

namespace test {

class HazardBytes : public testing::Test {
 protected:
  explicit HazardBytes(app::Options options = {}) : gpu(simulated(std::move(options))) {}

  using Reads = std::vector<std::pair<uint64_t, uint64_t>>;

  Step write(uint64_t at) {
    return [=, this](VkCommandBuffer commands) { gpu.copy(commands, {{zero.address, data.address + at, 4}}); };
  }

  // `command` reads the bytes from the first of each pair up to the second, and not the words around those.
  void expectReads(const std::string& name, const Scope& scope, const Reads& reads, const Step& command) {
    SCOPED_TRACE(name);
    for (const auto& [first, end] : reads) {
      for (const uint64_t at : {first & ~3U, (end - 1) & ~3U}) {
        EXPECT_TRUE(mentions(expectOf(gpu, {write(at), command}, {kReadAfterWrite})[0], "a later " + name + " reads"));
      }
      expectOf(gpu, {write((first & ~3U) - 4), write((end + 3) & ~3U), command}, {});
    }
    const Step copy = write(reads.front().first & ~3U);
    expectOf(gpu, {command, copy}, {kWriteAfterRead});
    expectOf(gpu,
             {copy, Barrier(kCopyWrites, scope).on(gpu), command, Barrier({scope.stages}, kCopyWrites).on(gpu), copy},
             {});
    expectOf(gpu, {copy, Barrier(kCopyWrites, kCopyReads).on(gpu), command}, {kReadAfterWrite});
  }

  // The same for a command that writes whole words, from `first` up to `end`.
  void expectWrites(const std::string& name, const Scope& scope, uint64_t first, uint64_t end, const Step& command) {
    SCOPED_TRACE(name);
    for (const uint64_t at : {first, end - 4}) {
      EXPECT_TRUE(
          mentions(expectOf(gpu, {command, write(at)}, {kWriteAfterWrite})[0], "an earlier " + name + " writes"));
    }
    expectOf(gpu, {command, write(first - 4), write(end)}, {});
    expectOf(gpu, {command, Barrier(scope, kCopyWrites).on(gpu), write(first)}, {});
    expectOf(gpu, {command, Barrier({scope.stages}, kCopyWrites).on(gpu), write(first)}, {kWriteAfterWrite});
  }

  // The same for one that may touch those words.
  void expectMayTouch(const std::string& name, const Scope& scope, uint64_t first, uint64_t end, const Step& command) {
    SCOPED_TRACE(name);
    for (const uint64_t at : {first, end - 4}) {
      EXPECT_TRUE(mentions(expectOf(gpu, {write(at), command}, {"WARNING-Copyguard-possible-hazard"})[0],
                           "a later " + name + " may "));
    }
    if (end < data.size) expectOf(gpu, {write(first - 4), write(end), command}, {});
    expectOf(gpu, {write(first), Barrier(kCopyWrites, scope).on(gpu), command}, {});
  }

  static constexpr VkBufferUsageFlags kUsage = kAnyUse | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
                                               VK_BUFFER_USAGE_VERTEX_BUFFER_BIT |
                                               VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT;
  Gpu gpu;
  const VkuDeviceDispatchTable& vk = gpu.vk;
  const Buffer data = gpu.buffer(4096, kUsage, "data");
  const Buffer zero = gpu.buffer(256, kUsage);
};

}  // namespace test
