// Fills new memory with gpu::kUnwrittenWord. The host fills what it can map, at once. The device fills the rest before
// the next submission, which is the first that could use it. Thread-safe.
#pragma once

#include "tracking/tracker.h"

namespace copyguard {

// In the slot of memory that is filled, or will be.
struct FilledMemory {
  std::shared_ptr<const CallStack> stack;
};

class MemoryFiller {
 public:
  explicit MemoryFiller(Tracker& tracker) : tracker_(tracker) {}
  ~MemoryFiller();
  MemoryFiller(const MemoryFiller&) = delete;
  MemoryFiller& operator=(const MemoryFiller&) = delete;

  // Whether a copy could read it, and its contents are undefined.
  bool wouldFill(const VkMemoryAllocateInfo& info) const;
  // Before the allocation. The device can only fill memory that a buffer of ours can be bound to.
  void prepare(VkMemoryAllocateInfo& info, ChainCopy& chain) const;
  void add(const std::shared_ptr<Memory>& memory);
  void remove(const Memory& memory);
  // The caller has the queue to itself.
  void fillBeforeSubmission(VkQueue queue, uint32_t family);
  // For when something else may write the memory first.
  void dropUnfilled(const char* why);

 private:
  bool isMappable(uint32_t type) const;
  void fillOnHost(const Memory& memory) const;
  void fillOnDevice(VkQueue queue, uint32_t family, std::span<const std::shared_ptr<Memory>> memories);
  void recordFill(VkCommandBuffer commands, const Memory& memory, std::vector<std::shared_ptr<VkBuffer_T>>& aliases);
  VkResult submitAndWait(VkQueue queue, VkCommandBuffer commands, uint64_t timeout);
  void sayUnfilled(const std::string& why) const;

  Tracker& tracker_;
  std::mutex mutex_;  // is held during a fill, so that no other queue starts
  std::vector<std::shared_ptr<Memory>> unfilled_;
  std::vector<VkFence> pendingFences_;
};

}  // namespace copyguard
