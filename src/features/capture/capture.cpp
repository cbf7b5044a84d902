// capture_dir: decides whether a call is worth a capture, and saves it.
#include <fmt/ranges.h>

#include <set>

#include "features/capture/capture_call.h"
#include "features/capture/capture_folder.h"
#include "tracking/current_call.h"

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

class Capturer : public Feature {
 public:
  Capturer(Tracker& tracker, CaptureFolder& folder) : tracker_(tracker), folder_(folder) {}

  void onCopy(CurrentCall& current) override { current.recorded.hasBackup = true; }
  // A replay has no annotations and no shaders, so this comes before those features.
  void onFindings(CheckedCall& call) override;
  void onInterrupted(CheckedCall& call) override {
    if (call.findings.empty()) call.findings.push_back({.rule = Rule::Crashed});
    onFindings(call);
  }

 private:
  Tracker& tracker_;
  CaptureFolder& folder_;
  // One execution may come twice: with its findings, and with a notice that it crashed.
  uint64_t lastExecutionId_ = 0;
  std::string lastPath_;
};

void Capturer::onFindings(CheckedCall& call) {
  if (call.findings.empty()) return;
  const RecordedCall& recorded = call.recorded;
  const Origin origin = tracker_.copies.originOf(call.batch, call.execution);
  const uint64_t executionId = headerOf(call.memory).checkedExecutionId;
  std::set<std::string> ids;
  std::set<std::string> unsuppressed;
  for (const Finding& finding : call.findings) {
    if (finding.rule == Rule::BadSetting || tracker_.instance.reporter.isFiltered(finding, origin)) continue;
    const RuleName& name = infoOf(finding.rule).on(recorded.call.command);
    const std::string& id = *ids.emplace(name.vuid.empty() ? name.older : name.vuid).first;
    if (!unsuppressed.contains(id) &&
        !folder_.isSuppressed(describe(finding, origin, tracker_.settings().legacyVuids))) {
      unsuppressed.insert(id);
    }
  }
  if (unsuppressed.empty()) return;
  if (executionId == lastExecutionId_) {
    call.capture = lastPath_;
    return;
  }
  if (call.results().differsFromBackup) {
    call.notCaptured =
        "Copyguard's own copy of the records was overwritten or left unfinished, so findings about them may be wrong; "
        "run again";
    return;
  }
  if (!folder_.isNew(kindOfCall(recorded, unsuppressed))) return;
  try {
    call.capture = folder_.save([&] {
      Capture made = captureCall(recorded, call.tree, call.results());
      made.call.findings.assign(ids.begin(), ids.end());
      made.call.device = tracker_.description;
      return made;
    });
    lastPath_ = call.capture;
    lastExecutionId_ = executionId;
  } catch (const std::exception& error) {
    call.notCaptured = error.what();
  }
}

}  // namespace

FeatureKind captureFeature() {
  return {.create = [](Device& device) -> std::shared_ptr<Feature> {
            auto& folder = device.instance->slots.at<CaptureFolder>();
            return folder.isOpen() ? device.tracker->addFeature<Capturer>(*device.tracker, folder) : nullptr;
          },
          .onInstance =
              [](Instance& instance) {
                auto complaint = instance.slots.emplace<CaptureFolder>().open(instance.reporter.settings());
                if (complaint) instance.reporter.addBadSetting(std::move(*complaint));
              }};
}

}  // namespace copyguard
