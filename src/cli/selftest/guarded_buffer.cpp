#include "cli/selftest/guarded_buffer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

namespace copyguard {
namespace {

constexpr std::byte kGuard{0xff};
constexpr uint64_t kLeastGuardBytes = 256;

}  // namespace

GuardedBuffer::GuardedBuffer(OwnDevice& device, const char* role, uint64_t size, VkBufferUsageFlags uses,
                             Placement where)
    : name(role), usage(uses) {
  const VkuDeviceDispatchTable& vk = device.vk;
  const OwnDevice::Buffer made = device.unboundBuffer(size, usage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
  const uint64_t guard = std::max(kLeastGuardBytes, made.needs.alignment);
  const uint64_t allocated = made.needs.size + 2 * guard;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  if (where == Placement::Host) {
    memory = device.allocate(allocated, made.needs.memoryTypeBits, true);
    succeed(vk.MapMemory(device.handle, memory, 0, VK_WHOLE_SIZE, 0, reinterpret_cast<void**>(&mapped_)),
            "vkMapMemory");
  } else {
    const OwnDevice::Buffer whole = device.unboundBuffer(allocated, kBothTransfers);
    memory = device.allocate(whole.needs.size, whole.needs.memoryTypeBits & made.needs.memoryTypeBits);
    succeed(vk.BindBufferMemory(device.handle, whole.handle, memory, 0), "vkBindBufferMemory");
    const OwnDevice::Buffer staging = device.boundBuffer(allocated, kBothTransfers, true);
    withGuards_ = whole.handle;
    staging_ = staging.handle;
    mapped_ = staging.mapped;
  }
  succeed(vk.BindBufferMemory(device.handle, made.handle, memory, guard), "vkBindBufferMemory");
  handle = made.handle;
  address = device.addressOf(handle);
  copy_ = std::make_shared<std::vector<std::byte>>(allocated, kGuard);
  allocation = *copy_;
  bytes = allocation.subspan(guard, size);
}

void GuardedBuffer::writeMapped() const { std::memcpy(mapped_, allocation.data(), allocation.size()); }

void GuardedBuffer::readMapped() const { std::memcpy(allocation.data(), mapped_, allocation.size()); }

void GuardedBuffer::upload(const OwnDevice& device, VkCommandBuffer commands) const {
  const VkBufferCopy all{0, 0, allocation.size()};
  device.vk.CmdCopyBuffer(commands, staging_, withGuards_, 1, &all);
}

void GuardedBuffer::download(const OwnDevice& device, VkCommandBuffer commands) const {
  const VkBufferCopy all{0, 0, allocation.size()};
  device.vk.CmdCopyBuffer(commands, withGuards_, staging_, 1, &all);
}

std::string GuardedBuffer::whatIsWrong() const {
  const auto isTouched = [](std::byte byte) { return byte != kGuard; };
  const bool before = std::any_of(allocation.data(), bytes.data(), isTouched);
  const bool after = std::any_of(std::to_address(bytes.end()), std::to_address(allocation.end()), isTouched);
  if (!before && !after) return "";
  return fmt::format("bytes just {} the {} buffer were written", before ? "before" : "after", name);
}

}  // namespace copyguard
