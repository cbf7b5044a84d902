#include "features/races/dispatch_log.h"

#include "features/races/snapshot_slot.h"
#include "vulkan/driver/application_state.h"

namespace copyguard {
namespace {

void recordSnapshotSlot(const LogWriter& writer, const RecordingPoint& point, const CommandScope& scope) {
  CommandLog& log = *writer.log();
  if (!log.wantsSnapshot) return;
  // A program that makes no indirect copy should get no command of ours.
  const bool isWorthIt = writer.device.hasRecordedCopies || writer.device.snapshotsFromStart;
  try {
    if (isWorthIt && writer.mayAddCommands(scope, point.state) &&
        !dispatchObstacle(point.driver.traits, scope, point.state)) {
      log.snapshots.push_back(
          std::make_shared<SnapshotSlot>(point.driver, point.pipelines, point.arena, point.state, point.commands));
      log.commands.push_back({LoggedCommand::Kind::Snapshot});
      log.wantsSnapshot = false;
    }
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): the search says so if a call needs the slot
  }
  log.hasDispatchWithoutSnapshot |= log.wantsSnapshot;
}

}  // namespace

void logDispatch(const LogWriter& writer, const RecordingPoint& point, const CommandScope& scope, const char* name) {
  // The dispatch may write the records of later calls, so those must not be read by a pre-pass that comes before it.
  writer.recording.endCallGroups();
  if (!writer.log()) return;
  recordSnapshotSlot(writer, point, scope);
  writer.note(LoggedCommand::Kind::Dispatch, name);
}

}  // namespace copyguard
