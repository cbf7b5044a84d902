// A buffer with guard bytes before and after it in its allocation. A case reads and writes a copy of all that in
// ordinary memory, because mapped memory may be uncached, and the device's own may have no mapping.
#pragma once

#include <memory>
#include <span>

#include "cli/device/own_device.h"

namespace copyguard {

enum class Placement : uint8_t { Host, Device };

inline constexpr VkBufferUsageFlags kBothTransfers =
    VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;

class GuardedBuffer {
 public:
  GuardedBuffer(OwnDevice& device, const char* role, uint64_t size, VkBufferUsageFlags uses, Placement where);

  std::vector<std::byte> content() const { return {bytes.begin(), bytes.end()}; }
  bool isInDevice() const { return staging_ != VK_NULL_HANDLE; }

  // Between the copy and mapped memory.
  void writeMapped() const;
  void readMapped() const;
  // Between that and the device's memory, for a buffer that lies there.
  void upload(const OwnDevice& device, VkCommandBuffer commands) const;
  void download(const OwnDevice& device, VkCommandBuffer commands) const;
  // Empty if the guard bytes are as they were.
  std::string whatIsWrong() const;

  const char* name;
  VkBufferUsageFlags usage;
  VkBuffer handle = VK_NULL_HANDLE;
  VkDeviceAddress address = 0;
  std::span<std::byte> bytes;
  std::span<std::byte> allocation;

 private:
  std::shared_ptr<std::vector<std::byte>> copy_;
  std::byte* mapped_ = nullptr;
  VkBuffer staging_ = VK_NULL_HANDLE;
  VkBuffer withGuards_ = VK_NULL_HANDLE;
};

}  // namespace copyguard
