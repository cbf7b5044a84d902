// What one recording of a command buffer will do when it executes. Written while recording, and then only under the
// timeline's event lock.
#pragma once

#include <algorithm>
#include <any>
#include <optional>

#include "timeline/execution_wrapper.h"
#include "vulkan/driver/reuse_list.h"
#include "vulkan/objects/labels.h"
#include "vulkan/objects/progress.h"
#include "vulkan/objects/told_once.h"

namespace copyguard {

// A command's place in its recording, or in its batch, whose recordings are numbered on one after the other.
using CommandId = uint32_t;
inline constexpr CommandId kEndOfBatch = UINT32_MAX;

// These two are for a list that is sorted by a member `id`.
auto commandsFrom(auto& list, CommandId first) {
  return std::span(std::ranges::lower_bound(list, first, {}, [](const auto& each) { return each.id; }), list.end());
}
auto* findCommand(auto& list, CommandId id) {
  // Calls in a row mostly have ids in a row.
  const size_t guess = list.empty() ? 0 : id - list.front().id;
  if (guess < list.size() && list[guess].id == id) return &list[guess];
  const auto rest = commandsFrom(list, id);
  return rest.empty() || rest.front().id != id ? nullptr : rest.data();
}

struct Recording {
  explicit Recording(BlockPool& pool) : arena(pool) {}

  // If so, no command can be put before or after it.
  bool joinsRenderPass() const { return beginsSuspended || endsSuspended.value_or(false); }
  bool hasExchanges() const { return !exchanges.empty(); }
  // The command has to be the last.
  void addExchange(const Exchange& exchange) {
    exchanges.emplace_back(exchange).id = static_cast<CommandId>(commands.size() - 1);
  }

  Arena arena;
  // Only those that matter when the batch runs. Each is of a type that its subscriber defines.
  std::vector<std::any> commands;
  std::vector<Exchange> exchanges;
  std::vector<std::shared_ptr<Recording>> secondaries;  // whose memory the commands use
  Labels labels;
  uint32_t family = 0;
  bool needsWrapper = false;  // another execution may use its exchanges before the host has read them
  bool beginsSuspended = false;
  std::optional<bool> endsSuspended;  // empty if it has no dynamic render pass
  ReuseList<ExecutionWrapper> wrappers;
  ToldOnce told;
  Slots<Recording> slots;
};

}  // namespace copyguard
