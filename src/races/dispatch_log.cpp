#include "races/dispatch_log.h"

#include "driver/application_state.h"
#include "races/snapshot_slot.h"

namespace copyguard {
namespace {

void recordSnapshotSlot(const LogWriter& writer, const RecordingPoint& point, const CommandScope& scope) {
  CommandLog& log = *writer.log();
  if (!log.wantsSnapshot) return;
  if (!writer.mayAddCommands(scope, point.state) || dispatchObstacle(point.driver.traits, scope, point.state)) {
    log.hasDispatchWithoutSnapshot = true;
    return;
  }
  log.wantsSnapshot = false;
  log.snapshots.push_back(
      std::make_shared<SnapshotSlot>(point.driver, point.pipelines, point.arena, point.state, point.commands));
  log.commands.push_back({LoggedCommand::Kind::Snapshot});
}

}  // namespace

std::optional<std::string> logDispatch(const LogWriter& writer, const RecordingPoint& point, const CommandScope& scope,
                                       const char* name) {
  // The dispatch may write the records of later calls, so those must not be read by a pre-pass that comes before it.
  writer.recording.endCallGroups();
  if (!writer.log()) return std::nullopt;
  std::optional<std::string> warning;
  try {
    recordSnapshotSlot(writer, point, scope);
  } catch (const Unavailable& failure) {
    if (!writer.device.saidNoSnapshot.exchange(true)) {
      warning = fmt::format("a missing barrier after a dispatch may go unnoticed: {}", failure.what());
    }
  }
  writer.note(LoggedCommand::Kind::Dispatch, name);
  return warning;
}

}  // namespace copyguard
