// check_host: writes to the simulated device's non-coherent memory.
#include "layer/host_ring.h"

namespace test {
namespace {

class HostFlushes : public testing::Test, public HostRing {
 protected:
  HostFlushes() : HostRing(withNonCoherentMemory()) {
    records = nonCoherent(records.size, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    staging = nonCoherent(8 << 20, app::kCopyUsage);
  }

  static app::Options withNonCoherentMemory() {
    knobs().hasNonCoherentMemory = true;
    return simulated(withSetting("check_host"));
  }

  Buffer nonCoherent(uint64_t size, VkBufferUsageFlags usage) {
    return newBuffer(gpu, size,
                     memoryType(gpu, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT), usage);
  }

  void flush(const Buffer& buffer, uint64_t offset = 0, uint64_t size = VK_WHOLE_SIZE) const {
    const VkMappedMemoryRange range{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, buffer.memory.handle, offset, size};
    app::check(vk.FlushMappedMemoryRanges(gpu.device, 1, &range));
  }

  void prepareAndFlush(uint32_t slot, uint32_t value) const {
    prepare(slot, value);
    flush(records);
    flush(staging, slot * kSlotBytes, kSlotBytes);
  }
};

TEST_F(HostFlushes, EachWriteNeedsOne) {
  prepare(0, 0);
  submit({copy(0)});
  EXPECT_TRUE(mentions(finish({kNotFlushed}).at(0), "record 0 of 4 is read from"));
  prepareAndFlush(0, 1);
  submit({copy(0)});
  submit({copy(0)});
  finish({});
  stage(0, 2);
  flush(records);
  submit({copy(0)});
  EXPECT_TRUE(mentions(finish({kNotFlushed}).at(0), "record 0 of 4 reads 256 bytes"));
}

TEST_F(HostFlushes, ItHasToCoverTheWriteAndFollowIt) {
  prepare(0, 0);
  flush(records);
  flush(staging, 0, kSlotBytes - 64);
  submit({copy(0)});
  EXPECT_TRUE(mentions(finish({kNotFlushed}).at(0), "+ 960."));
  flush(staging, 0, kSlotBytes);
  stage(0, 1);
  submit({copy(0)});
  finish({kNotFlushed});
}

TEST_F(HostFlushes, OtherBytesNeedNone) {
  prepareAndFlush(0, 0);
  prepare(1, 1);
  submit({copy(0)});
  finish({});
}

TEST_F(HostFlushes, OneOfAWholeLargeRingCountsUntilTheBytesAreRead) {
  prepare(0, 0);
  flush(records);
  flush(staging);
  submit({copy(0)});
  finish({});
  stage(0, 1);
  submit({copy(0)});
  finish({kNotFlushed});
}

TEST_F(HostFlushes, ItMayComeAsLateAsTheSignal) {
  VkSemaphore gate = gpu.timeline();
  prepare(0, 0);
  submit({copy(0)}, {.waits = {{gate, 1}}});
  prepareAndFlush(0, 0);
  gpu.signal(gate, 1);
  finish({});
}

TEST_F(HostFlushes, TheDevicesWritesNeedNone) {
  const Step fill = [&](VkCommandBuffer commands) { vk.CmdFillBuffer(commands, staging.handle, 0, kSlotBytes, 77); };
  for (uint32_t frame = 0; frame < 50; ++frame) {
    submit({fill, plan(frame % 2), store(staging, kSlotBytes / 4, 1 + frame)});
    gpu.idle();
    submit({copy(0)});
    gpu.idle();
  }
  gpu.closeDevice();
  gpu.expect({});
}

TEST_F(HostFlushes, AShaderAndTheHostMayTakeTurns) {
  for (uint32_t frame = 0; frame < 70; ++frame) {
    if (frame == 50) {
      submit({store(staging, 0, 8)});
      gpu.idle();
    } else {
      prepareAndFlush(0, frame);
    }
    submit({store(scratch, 0, 1), copy(0)});
    gpu.idle();
  }
  gpu.closeDevice();
  gpu.expect({});
}

TEST_F(HostFlushes, AMissingOneIsNamedBesideShaders) {
  for (uint32_t frame = 0; frame < 16; ++frame) {
    prepare(frame % 2, frame);
    flush(records);
    submit({store(scratch, 0, 1), copy(frame % 2)});
    gpu.idle();
  }
  gpu.closeDevice();
  const std::vector<Heard> heard = gpu.messages();
  EXPECT_GE(heard.size(), 2);
  for (const Heard& each : heard) EXPECT_EQ(each.id, kNotFlushed);
}

}  // namespace
}  // namespace test
