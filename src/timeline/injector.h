// The one way to put command buffers of ours into a batch, and to leave one of the application's out. It edits copies
// of the submission's arrays, and belongs to its batch.
#pragma once

#include <vector>

#include "base/chains/chain_copy.h"

namespace copyguard {

class Injector {
 public:
  // Before the batch is submitted, if it may have to be edited.
  void prepare(VkSubmitInfo& info);
  bool isPossible() const { return isPossible_; }
  // Throws Unavailable if it is not.
  void require() const;

  // These take the index of one of the application's command buffers. What is put in later goes around the earlier.
  void putBefore(size_t index, VkCommandBuffer ours) { ours_.insert(ours_.begin(), {index, Side::Before, ours}); }
  void putAfter(size_t index, VkCommandBuffer ours) { ours_.push_back({index, Side::After, ours}); }
  void leaveOut(size_t index) { leftOut_.push_back(index); }
  // Nothing may come between the parts of a render pass, so ours go around all the command buffers that share one.
  void joinWithPrevious(size_t index) { joined_.push_back(index); }

  void edit(VkSubmitInfo& info);
  void edit(VkSubmitInfo2& info);
  static void edit(VkBindSparseInfo&) {}

 private:
  enum class Side : uint8_t { Before, Own, After };
  struct Entry {
    size_t index;
    Side side;
    VkCommandBuffer ours = VK_NULL_HANDLE;
  };

  std::vector<Entry> entries(size_t count) const;

  std::vector<Entry> ours_;
  std::vector<size_t> leftOut_;  // both are in order
  std::vector<size_t> joined_;
  bool isPossible_ = true;
  ChainCopy chain_;
  VkDeviceGroupSubmitInfo* group_ = nullptr;
  std::vector<VkCommandBuffer> handles_;
  std::vector<uint32_t> masks_;
  std::vector<VkCommandBufferSubmitInfo> infos_;
};

}  // namespace copyguard
