#include "timeline/injector.h"

#include <numeric>

#include "vulkan/driver/driver.h"

namespace copyguard {

void Injector::prepare(VkSubmitInfo& info) {
  if (!vku::FindStructInPNextChain<VkDeviceGroupSubmitInfo>(info.pNext)) return;
  group_ = chain_.edit<VkDeviceGroupSubmitInfo>(info.pNext);
  isPossible_ = group_ != nullptr;
}

void Injector::require() const {
  if (!isPossible_) throw Unavailable("its VkDeviceGroupSubmitInfo follows a structure that could not be copied");
}

std::vector<Injector::Entry> Injector::entries(size_t count) const {
  std::vector<size_t> firstOfPass(count);
  std::iota(firstOfPass.begin(), firstOfPass.end(), 0);
  for (const size_t index : joined_) firstOfPass[index] = firstOfPass[index - 1];
  std::vector<Entry> all = ours_;
  for (size_t index = 0; index < count; ++index) {
    if (!std::ranges::binary_search(leftOut_, index)) all.push_back({index, Side::Own});
  }
  std::ranges::stable_sort(all, {}, [&](const Entry& each) { return std::pair(firstOfPass[each.index], each.side); });
  return all;
}

void Injector::edit(VkSubmitInfo& info) {
  if (ours_.empty() && leftOut_.empty()) return;
  for (const auto& [index, side, ours] : entries(info.commandBufferCount)) {
    handles_.push_back(ours ? ours : info.pCommandBuffers[index]);
    if (group_ && index < group_->commandBufferCount) masks_.push_back(group_->pCommandBufferDeviceMasks[index]);
  }
  info.commandBufferCount = static_cast<uint32_t>(handles_.size());
  info.pCommandBuffers = handles_.data();
  if (!group_) return;
  group_->commandBufferCount = static_cast<uint32_t>(masks_.size());
  group_->pCommandBufferDeviceMasks = masks_.data();
}

void Injector::edit(VkSubmitInfo2& info) {
  if (ours_.empty() && leftOut_.empty()) return;
  for (const auto& [index, side, ours] : entries(info.commandBufferInfoCount)) {
    const VkCommandBufferSubmitInfo& given = info.pCommandBufferInfos[index];
    infos_.push_back(ours ? VkCommandBufferSubmitInfo{given.sType, nullptr, ours, given.deviceMask} : given);
  }
  info.commandBufferInfoCount = static_cast<uint32_t>(infos_.size());
  info.pCommandBufferInfos = infos_.data();
}

}  // namespace copyguard
