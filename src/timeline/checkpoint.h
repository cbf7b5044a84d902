// The one way in which the device shows how far it has come: it sets a word of mapped memory that was 0.
#pragma once

#include <atomic>

#include "vulkan/driver/barriers.h"

namespace copyguard {

class Checkpoint {
 public:
  // One with no word counts as reached.
  Checkpoint() = default;
  explicit Checkpoint(const BufferRange& memory, uint64_t offset = 0) : word_(memory.part(offset, sizeof(uint32_t))) {}

  explicit operator bool() const { return word_.mapped != nullptr; }
  bool isReached() const { return !*this || word().load(std::memory_order_acquire) != 0; }
  // While no command can set it.
  void clear() const { word().store(0, std::memory_order_relaxed); }

  // The caller's barriers have to put this transfer after the work that it stands for.
  void record(const Driver& driver, VkCommandBuffer commands) const {
    setWord(driver, commands, word_.buffer, word_.offset, 1);
  }
  // This follows all earlier work by itself, but needs VK_AMD_buffer_marker.
  void recordAsMarker(const Driver& driver, VkCommandBuffer commands) const {
    driver.vk.CmdWriteBufferMarkerAMD(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, word_.buffer, word_.offset, 1);
  }

 private:
  std::atomic_ref<uint32_t> word() const { return std::atomic_ref(*reinterpret_cast<uint32_t*>(word_.mapped)); }

  BufferRange word_;
};

}  // namespace copyguard
