// The address tree against a list of buffers, through edits deep enough to split and empty B-tree nodes.
#include "vulkan/objects/address_space.h"

#include <gtest/gtest.h>

#include <random>

namespace copyguard {
namespace {

using Buffers = std::vector<std::shared_ptr<Buffer>>;
constexpr uint64_t kBase = 0xffff'0000'0000'0000;
constexpr uint64_t kMemoryBytes = 1 << 20;

void expectSame(const SegmentTree& stored, const Buffers& buffers, uint64_t address) {
  uint64_t bufferEnd = 0;
  uint64_t sourceEnd = 0;
  for (const auto& buffer : buffers) {
    if (!buffer->holds(address, 1)) continue;
    bufferEnd = std::max(bufferEnd, buffer->end());
    if (buffer->usage & VK_BUFFER_USAGE_TRANSFER_SRC_BIT) sourceEnd = std::max(sourceEnd, buffer->end());
  }
  const SegmentEntry* entry = stored.find(address);
  ASSERT_EQ(entry ? entry->segment.bufferEnd : 0, bufferEnd);
  ASSERT_EQ(entry && entry->segment.sourceEnd > address ? entry->segment.sourceEnd : 0, sourceEnd);
}

TEST(AddressSpace, SnapshotsMatchTheLiveBuffersAndNeverChange) {
  std::mt19937 random(4);
  AddressSpace space;
  const auto memory = std::make_shared<Memory>(VK_NULL_HANDLE, kMemoryBytes, space.reserveBacking(kMemoryBytes));
  Buffers live;
  std::pair earlier(space.snapshot(), live);
  for (int round = 0; round < 300; ++round) {
    const bool grows = round % 100 < 55;
    for (uint64_t edits = random() % (round % 7 == 0 ? 600 : 60); edits > 0; --edits) {
      if (live.empty() || random() % 5 < (grows ? 4 : 0)) {
        const uint64_t offset = random() % kMemoryBytes;
        const uint64_t size =
            1 + random() % std::min<uint64_t>(kMemoryBytes - offset, random() % 400 == 0 ? 100'000 : 300);
        space.add(live.emplace_back(std::make_shared<Buffer>(VK_NULL_HANDLE, size, random() % 4, false)),
                  kBase + offset, memory, offset);
      } else {
        std::swap(live[random() % live.size()], live.back());
        space.remove(*live.back());
        live.pop_back();
      }
    }
    const std::pair now(space.snapshot(), live);
    for (int probe = 0; probe < 30 && !HasFailure(); ++probe) {
      const Buffers& near = probe % 2 == 0 ? live : earlier.second;
      const uint64_t address = near.empty() ? kBase : near[random() % near.size()]->end() - random() % 2;
      expectSame(now.first, now.second, address);
      expectSame(earlier.first, earlier.second, address);
    }
    earlier = now;
  }
  space.release(*memory);
  EXPECT_EQ(space.snapshot().root().entries.size(), 1);
}

}  // namespace
}  // namespace copyguard
