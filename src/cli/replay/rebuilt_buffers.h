// The buffers and memory of a replay, which alias, align and end as the captured ones did.
#pragma once

#include "cli/replay/rebuilt_image.h"

namespace copyguard {

class RebuiltBuffers {
 public:
  // Also binds `image`, if a source lies in its memory. It is null for a memory copy.
  RebuiltBuffers(ReplayDevice& device, const Capture& capture, const RebuiltImage* image);

  VkDeviceAddress addressOf(const CapturedAddress& address) const {
    return (address.buffer ? buffers_[*address.buffer].address : 0) + address.offset;
  }
  // Writes a pattern wherever the records reach. No memory is mapped, so verify_copies need not suspect the host.
  void fill();

 private:
  struct Buffer : ReplayDevice::Buffer {
    uint64_t lead = 0;            // bytes added in front, for this device's alignment
    VkDeviceAddress address = 0;  // of what follows them
  };

  struct Allocation {
    std::vector<uint32_t> buffers;
    VkMemoryRequirements needs{0, 1, UINT32_MAX};  // of its sparse pages
    uint64_t lead = 0;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VkBuffer whole = VK_NULL_HANDLE;  // has no address, so the rules do not see it
  };

  void create(uint32_t index, uint64_t lead);
  // Returns how far the buffer has to move up to have its captured phase.
  uint64_t locate(uint32_t index);
  void createSparse(uint32_t index);
  bool tryAllocation(uint32_t index);
  void bindPages();

  ReplayDevice& device_;
  const Capture& capture_;
  const RebuiltImage* image_;
  const uint64_t period_;
  std::vector<Buffer> buffers_;
  std::vector<Allocation> allocations_;
};

}  // namespace copyguard
