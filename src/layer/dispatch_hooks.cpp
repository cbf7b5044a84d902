// The application's dispatches, any of which may write records.
#include "driver/application_state.h"
#include "layer/hooks.h"
#include "prepass/snapshot_slot.h"

namespace copyguard {
namespace {

void recordSnapshotSlot(CommandBuffer& commands, VkCommandBuffer handle) {
  Tracker& tracker = commands.tracker;
  const CommandScope& scope = commands.scope;
  CommandLog& log = *commands.log();
  const bool canRecord = scope.recording && !scope.inRenderPass && !scope.suspended && !scope.isProtected &&
                         !commands.recording->needsWrapper && !commands.compute.nullHardware;
  if (!log.wantsSnapshot || !canRecord || dispatchObstacle(tracker.driver.traits, scope, commands.compute)) return;
  log.wantsSnapshot = false;
  try {
    log.snapshots.push_back(std::make_shared<SnapshotSlot>(tracker.driver, tracker.pipelines, commands.recording->arena,
                                                           commands.compute, handle));
  } catch (const Unavailable& failure) {
    if (!tracker.noticesGiven.insertIfNew(&tracker.hasRecordBuffers, commands.object)) return;
    return tracker.instance.reporter.notice(
        Rule::Unchecked, fmt::format("a missing barrier after a dispatch may go unnoticed: {}", failure.what()),
        commands.origin());
  }
  log.commands.push_back({LoggedCommand::Kind::Snapshot});
}

void logDispatch(CommandBuffer& commands, VkCommandBuffer handle, const char* name) {
  // So that a program which lacks the barrier gets the records that it would get from a driver that runs in order.
  commands.recording->endCallGroups();
  if (!commands.log() || !commands.tracker.hasRecordBuffers) return;
  recordSnapshotSlot(commands, handle);
  commands.note(LoggedCommand::Kind::Dispatch, name);
}

void onDispatch(CommandBuffer& commands, VkCommandBuffer handle) { logDispatch(commands, handle, "vkCmdDispatch"); }
void onBase(CommandBuffer& commands, VkCommandBuffer handle) { logDispatch(commands, handle, "vkCmdDispatchBase"); }
void onIndirect(CommandBuffer& commands, VkCommandBuffer handle) {
  logDispatch(commands, handle, "vkCmdDispatchIndirect");
}

}  // namespace

std::span<const Hook> dispatchHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(beforeCommand, CmdDispatch, onDispatch),
                                COPYGUARD_OBSERVE(beforeCommand, CmdDispatchBase, onBase),
                                COPYGUARD_OBSERVE(beforeCommand, CmdDispatchBaseKHR, onBase),
                                COPYGUARD_OBSERVE(beforeCommand, CmdDispatchIndirect, onIndirect),
                                COPYGUARD_OBSERVE(beforeCommand, CmdDispatchIndirect2KHR, onIndirect)};
  return hooks;
}

}  // namespace copyguard
