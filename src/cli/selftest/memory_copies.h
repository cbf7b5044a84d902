// A call that copies between two guarded buffers, and what it has to leave in them.
#pragma once

#include "cli/selftest/test_device.h"
#include "vulkan/objects/gpu_layout.h"

namespace copyguard {

class MemoryCopies {
 public:
  MemoryCopies(TestDevice& device, uint64_t bytes, Placement where = Placement::Host);

  // Offsets are in the two buffers.
  gpu::MemoryRecord record(uint64_t from, uint64_t to, uint64_t size) const {
    return {source.address + from, destination.address + to, size};
  }
  // Of sizes from 4 to 16, with gaps between their destinations. They need kSlotBytes each.
  static constexpr uint64_t kSlotBytes = 32;
  std::vector<gpu::MemoryRecord> slots(uint32_t count, bool shuffled) const;

  // Notes that the record has to be carried out. Its source may be in any buffer that is given.
  void expect(const gpu::MemoryRecord& record, const GuardedBuffer& from);
  void expect(const std::vector<gpu::MemoryRecord>& records);
  // Empty if both buffers hold what they should.
  std::string whatIsWrong() const;
  void requireRight() const;

  const GuardedBuffer source;
  const GuardedBuffer destination;

 private:
  const std::vector<std::byte> sourceBefore_;
  const std::vector<std::byte> before_;
  std::vector<std::byte> expected_;
  std::vector<gpu::MemoryRecord> carriedOut_;
};

}  // namespace copyguard
