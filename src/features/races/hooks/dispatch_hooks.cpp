// The application's dispatches, any of which may write records, and the arguments of indirect ones.
#include "features/races/hooks/hooks.h"

namespace copyguard {
namespace {

void addRecordSaver(const CommandBuffer& commands) {
  CommandLog& log = writerOf(commands).log;
  if (!log.wantsSaver || commands.tracker.settings().validateSync == SyncValidation::Off) return;
  // A program that makes no indirect copy should get no command of ours, unless its first frame's verdict is worth
  // that.
  const bool isWorthIt =
      commands.tracker.hasRecordedCopies || commands.tracker.settings().validateSync == SyncValidation::Error;
  try {
    if (isWorthIt && commands.mayAddCommands() &&
        !dispatchObstacle(commands.driver.traits, commands.scope, commands.compute)) {
      log.savers.push_back(std::make_shared<RecordSaver>(commands.point()));
      log.commands.push_back({.kind = LoggedCommand::Kind::Saver, .id = static_cast<CommandId>(log.savers.size() - 1)});
      log.wantsSaver = false;
    }
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): the search says so if a call needs the saver
  }
  log.hasDispatchWithoutSaver |= log.wantsSaver;
}

void noteDispatch(CommandBuffer& commands, const char* name) {
  // The dispatch may write the records of later calls, so those must not be read by a pre-pass that comes before it.
  commands.recording->endCallGroups();
  addRecordSaver(commands);
  writerOf(commands).note(LoggedCommand::Kind::Dispatch, name);
}

template <CommandName Name>
constexpr auto kOnDispatch = [](CommandBuffer& commands, auto...) { noteDispatch(commands, Name.text); };

void noteArguments(CommandBuffer& commands, const char* name, const Place& place, uint32_t size) {
  AccessLog(writerOf(commands), name).touchEach(Usage::ArgumentsRead, place, size);
}

void onDispatchIndirect(CommandBuffer& commands, VkBuffer buffer, VkDeviceSize offset) {
  constexpr const char* kName = "vkCmdDispatchIndirect";
  noteDispatch(commands, kName);
  noteArguments(commands, kName, inBuffer(buffer, offset, VK_WHOLE_SIZE), sizeof(VkDispatchIndirectCommand));
}

void onDispatchIndirect2(CommandBuffer& commands, const VkDispatchIndirect2InfoKHR* info) {
  constexpr const char* kName = "vkCmdDispatchIndirect2KHR";
  noteDispatch(commands, kName);
  noteArguments(commands, kName, atAddress(info->addressRange), sizeof(VkDispatchIndirectCommand));
}

}  // namespace

std::span<const Hook> dispatchHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(before, CmdDispatch, kOnDispatch<"vkCmdDispatch">),
                                COPYGUARD_OBSERVE_WITH_KHR(before, CmdDispatchBase, kOnDispatch<"vkCmdDispatchBase">),
                                COPYGUARD_OBSERVE(before, CmdDispatchIndirect, onDispatchIndirect),
                                COPYGUARD_OBSERVE(before, CmdDispatchIndirect2KHR, onDispatchIndirect2)};
  return hooks;
}

}  // namespace copyguard
