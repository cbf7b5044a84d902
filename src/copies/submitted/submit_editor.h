// Puts our own command buffers into a submission and leaves some of the application's out, in copies of its arrays.
#pragma once

#include "base/chains/chain_copy.h"
#include "timeline/batch.h"

namespace copyguard {

class SubmitEditor {
 public:
  // Before the batch is planned. Returns whether edit() will be able to change the list.
  bool prepare(const Batch& batch, VkSubmitInfo& info);
  static bool prepare(const Batch&, const auto&) { return true; }

  void edit(const Batch& batch, VkSubmitInfo& info);
  void edit(const Batch& batch, VkSubmitInfo2& info);
  static void edit(const Batch&, VkBindSparseInfo&) {}

 private:
  ChainCopy chain_;
  VkDeviceGroupSubmitInfo* group_ = nullptr;  // of the batch that was prepared last
  std::list<std::vector<VkCommandBuffer>> handles_;
  std::list<std::vector<uint32_t>> masks_;
  std::list<std::vector<VkCommandBufferSubmitInfo>> infos_;
};

}  // namespace copyguard
