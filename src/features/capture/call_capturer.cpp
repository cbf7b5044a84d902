#include "features/capture/call_capturer.h"

#include <fmt/ranges.h>
#include <set>

#include "features/capture/capture_call.h"

namespace copyguard {
namespace {

// The findings, the image's format and the stack. Offsets into modules are the same in every process of a run.
std::string kindOfCall(const RecordedCall& recorded, const std::set<std::string>& ids) {
  std::string kind = fmt::format("{} {}", fmt::join(ids, " "), recorded.image ? recorded.image->info.format : 0);
  for (const ReturnAddress& frame : recorded.stack ? *recorded.stack : CallStack()) {
    kind += frame.module ? fmt::format(" {}+{}", frame.module->path, frame.address - frame.module->bias) : " ?";
  }
  return kind;
}

}  // namespace

void CallCapturer::capture(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results,
                           uint64_t executionId, std::span<const Finding> findings, Origin& origin) {
  if (!folder_.isOpen()) return;
  std::set<std::string> ids;
  std::set<std::string> unsuppressed;
  for (const Finding& finding : findings) {
    if (finding.rule == Rule::BadSetting || reporter_.isFiltered(finding, origin)) continue;
    const RuleName& name = infoOf(finding.rule).on(recorded.call.command);
    const std::string& id = *ids.emplace(name.vuid.empty() ? name.older : name.vuid).first;
    if (!unsuppressed.contains(id) &&
        !folder_.isSuppressed(describe(finding, origin, reporter_.settings().legacyVuids))) {
      unsuppressed.insert(id);
    }
  }
  if (unsuppressed.empty()) return;
  if (executionId == lastExecutionId_) {
    origin.capture = lastPath_;
    return;
  }
  if (results.differsFromBackup) {
    origin.notCaptured =
        "Copyguard's own copy of the records was overwritten or left unfinished, so findings about them may be wrong; "
        "run again";
    return;
  }
  if (!folder_.isNew(kindOfCall(recorded, unsuppressed))) return;
  try {
    origin.capture = folder_.save([&] {
      Capture made = captureCall(recorded, addresses, results);
      made.call.findings.assign(ids.begin(), ids.end());
      made.call.device = device_;
      return made;
    });
    lastPath_ = origin.capture;
    lastExecutionId_ = executionId;
  } catch (const std::exception& error) {
    origin.notCaptured = error.what();
  }
}

}  // namespace copyguard
