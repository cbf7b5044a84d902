#include "copies/submitted/submit_editor.h"

#include <algorithm>

namespace copyguard {
namespace {

struct Entry {
  size_t model;          // the application's entry that it is, or belongs to
  VkCommandBuffer ours;  // null for the application's own
};

bool needsEditing(const Batch& batch) {
  return batch.frontCommands || batch.backCommands ||
         std::ranges::any_of(batch.commands, [](const auto& commands) { return commands.wrapper || commands.leftOut; });
}

// Nothing may come between the parts of a render pass, so wrappers go around all the command buffers that share one.
std::vector<Entry> entriesOf(const Batch& batch) {
  const auto& commands = batch.commands;
  std::vector<Entry> entries;
  if (batch.frontCommands) entries.push_back({0, batch.frontCommands});
  for (size_t first = 0, end = 0; first < commands.size(); first = end) {
    end = first + 1;
    while (end < commands.size() && commands[end - 1].leavesSuspended) ++end;
    for (size_t i = first; i < end; ++i) {
      if (commands[i].wrapper) entries.push_back({i, commands[i].wrapper->before()});
    }
    for (size_t i = first; i < end; ++i) {
      if (!commands[i].leftOut) entries.push_back({i, VK_NULL_HANDLE});
    }
    for (size_t i = first; i < end; ++i) {
      if (commands[i].wrapper) entries.push_back({i, commands[i].wrapper->after()});
    }
  }
  if (batch.backCommands) entries.push_back({commands.size() - 1, batch.backCommands});
  return entries;
}

}  // namespace

bool SubmitEditor::prepare(const Batch& batch, VkSubmitInfo& info) {
  const auto hasResults = [](const auto& commands) { return commands.recording && commands.recording->hasResults; };
  group_ = nullptr;
  if (std::ranges::none_of(batch.commands, hasResults) ||
      !vku::FindStructInPNextChain<VkDeviceGroupSubmitInfo>(info.pNext)) {
    return true;
  }
  group_ = chain_.edit<VkDeviceGroupSubmitInfo>(info.pNext);
  return group_ != nullptr;
}

void SubmitEditor::edit(const Batch& batch, VkSubmitInfo& info) {
  if (!needsEditing(batch)) return;
  std::vector<VkCommandBuffer>& handles = handles_.emplace_back();
  std::vector<uint32_t>& masks = masks_.emplace_back();
  for (const auto& [model, ours] : entriesOf(batch)) {
    handles.push_back(ours ? ours : info.pCommandBuffers[model]);
    if (group_ && model < group_->commandBufferCount) masks.push_back(group_->pCommandBufferDeviceMasks[model]);
  }
  info.commandBufferCount = static_cast<uint32_t>(handles.size());
  info.pCommandBuffers = handles.data();
  if (!group_) return;
  group_->commandBufferCount = static_cast<uint32_t>(masks.size());
  group_->pCommandBufferDeviceMasks = masks.data();
}

void SubmitEditor::edit(const Batch& batch, VkSubmitInfo2& info) {
  if (!needsEditing(batch)) return;
  std::vector<VkCommandBufferSubmitInfo>& infos = infos_.emplace_back();
  for (const auto& [model, ours] : entriesOf(batch)) {
    const VkCommandBufferSubmitInfo& given = info.pCommandBufferInfos[model];
    infos.push_back(ours ? VkCommandBufferSubmitInfo{given.sType, nullptr, ours, given.deviceMask} : given);
  }
  info.commandBufferInfoCount = static_cast<uint32_t>(infos.size());
  info.pCommandBufferInfos = infos.data();
}

}  // namespace copyguard
