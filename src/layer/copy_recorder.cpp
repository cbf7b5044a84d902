#include "layer/copy_recorder.h"

#include "copies/checks/call_driver.h"
#include "tracking/registry.h"

namespace copyguard {
namespace {

bool belongsToOtherDevice(VkImage image) {
  return std::ranges::any_of(registry().devices.all(), [&](const auto& entry) {
    return entry.second->tracker && entry.second->tracker->images.find(image);
  });
}

// Returns why no shader can check the records, or null. Throws Unavailable if the host may not check them either.
const char* whyOnHost(const CommandBuffer& commands, const CopyCall& call) {
  const Settings& settings = commands.tracker.settings();
  if (call.count > settings.maxRecordsPerCall) {
    throw Unavailable(fmt::format("there are more than max_records_per_call={}", settings.maxRecordsPerCall));
  }
  if (commands.scope.isProtected) throw Unavailable("the command buffer is protected");
  if (commands.compute.nullHardware) throw Unavailable("a performance override has the device discard all work");
  const char* obstacle = dispatchObstacle(commands.driver.traits, commands.scope, commands.compute);
  if (obstacle && settings.engine == Engine::Gpu) throw Unavailable(fmt::format("engine=gpu is set, and {}", obstacle));
  return obstacle;
}

}  // namespace

void CopyRecorder::prepare() {
  Tracker& tracker = commands_.tracker;
  recorded_ =
      std::make_shared<RecordedCall>(RecordedCall{.call = call_,
                                                  .commandBuffer = commands_.object,
                                                  .stack = tracker.instance.stack(),
                                                  .queueFlags = commands_.scope.family.queueFlags,
                                                  .emulated = !tracker.driver.traits.driverCopies.has(call_.command)});
  CurrentCall& current = current_.emplace(CurrentCall{commands_, call_, *recorded_});
  if (tracker.lostTrack) {
    if (recorded_->emulated) current.warn(noticeOf(Rule::NotEmulated, "Copyguard has lost track of this device"));
    return;
  }
  if (isImage(call_.command) && call_.hasInfo) recorded_->image = tracker.images.find(call_.image);
  tracker.tell(&Feature::onCopy, current);
  if (!checkArguments(current)) return;

  OpenRecording& recording = *commands_.recording;
  if (!tracker.hasRecordedCopies) tracker.hasRecordedCopies = true;
  CallOccurrence& occurrence = commands_.add(CallOccurrence{
      .recorded = recorded_, .labels = recording.labels, .beforeAnyRendering = !recording.endsSuspended});
  if (call_.count == 0) return;
  if (recorded_->image) describeImage(tracker.driver, *recorded_, commands_.scope.family.minImageTransferGranularity);
  recorded_->call.subresources = nullptr;
  try {
    prepareChecks(current, occurrence);
  } catch (const std::exception& failure) {
    checks_.reset();
    current.warn(loseRecords(call_, failure.what()));
  }
  current.isChecked = checks_.has_value();
  current.group = checks_ ? checks_->group() : nullptr;
  tracker.tell(&Feature::afterChecks, current);
  if (checks_ && (current.carryOut || !recorded_->emulated)) occurrence.results = checks_->results();
}

bool CopyRecorder::checkArguments(CurrentCall& current) {
  Tracker& tracker = commands_.tracker;
  if (tracker.driver.traits.listsNoQueues) {
    current.warnOnce(
        lose(Check::Records, "the driver reports a supportedQueues of 0",
             "the driver reports a supportedQueues of 0 though it has the feature. That is a driver fault, "
             "and it is not known whether this queue family has indirect copies. The call is passed on"));
  }
  current.atRecords = tracker.addresses.lookUp(call_.records.address);
  Findings findings;
  checkCall(call_,
            {.device = tracker.driver.traits,
             .scope = commands_.scope,
             .atRecords = current.atRecords,
             .image = recorded_->image.get(),
             .imageOfOtherDevice = call_.image && !recorded_->image && belongsToOtherDevice(call_.image),
             .legacyRules = tracker.settings().legacyVuids},
            findings);
  recorded_->lackedIndirectUsage = findings.has(Rule::RecordsUsage);
  // If so, even reading the records could fault. No valid command of ours could carry such a call out.
  const bool isDangerous = std::ranges::any_of(
      findings.list(), [](const Finding& finding) { return infoOf(finding.rule).danger == Danger::Yes; });
  dropped_ = isDangerous && (tracker.settings().skipsBadRecords || recorded_->emulated);
  const Action ifPassed = isDangerous ? Action::CallPassedUnchecked : Action::CallPassed;
  const Action action = dropped_ ? Action::CallDropped : ifPassed;
  for (Finding& finding : findings.list()) {
    finding.action = action;
    if (finding.span) addHints(finding, tracker.addresses.snapshot(), tracker.addresses.history());
    // A callback of the application's may ask us to drop the call.
    dropped_ |= tracker.instance.reporter.report(finding, current.origin());
  }
  return !dropped_ && !isDangerous;
}

void CopyRecorder::prepareChecks(CurrentCall& current, CallOccurrence& occurrence) {
  Tracker& tracker = commands_.tracker;
  const DeviceTraits& traits = tracker.driver.traits;
  OpenRecording& recording = *commands_.recording;
  RecordedCall& recorded = *recorded_;
  const std::shared_ptr<const Buffer>& records = current.atRecords.widest;
  const char* obstacle = whyOnHost(commands_, call_);
  recorded.onHost = obstacle != nullptr;
  recorded.skipsBadRecords = tracker.settings().skipsBadRecords && !recorded.onHost;
  recorded.chunkRecords = call_.count <= gpu::kLargestChunk ? gpu::kLargestChunk : traits.shape.chunkRecords;
  recorded.hostReadsRecords = tracker.instance.reporter.dump().isOpen();
  if (recorded.onHost) {
    auto& shared = recording.sources[records.get()];
    if (!shared) shared = std::make_shared<RecordSource>(tracker.driver, records);
    occurrence.source = shared;
  }
  tracker.tell(&Feature::beforeChecks, current);
  // A driver that is under suspicion gets the very records that the host reads.
  recorded.keepsRecordsOnDevice =
      traits.hasOwnMemory && recorded.skipsBadRecords && !recorded.verified && !recorded.hasBackup;
  if (recording.openCalls.haveWrittenBeforeBarrier && !recorded.onHost) {
    if (tracker.addresses.mayBeCopiedInto(*records)) {
      recording.endCallGroups();
    } else {
      recorded.readEarly = records;
    }
  }
  checks_.emplace(tracker.driver, tracker.pipelines, recording, commands_.compute, recorded, occurrence.source.get(),
                  tracker.hasUnknownCommands);
  if (obstacle && tracker.settings().skipsBadRecords) current.warnOnce(noticeOf(Rule::Unguarded, obstacle));
}

void CopyRecorder::record() noexcept {
  const bool isCarriedOut = current_ && current_->carryOut;
  if (dropped_ || (!isCarriedOut && !commands_.driver.traits.driverCopies.has(call_.command))) return;
  VkCommandBuffer handle = commands_.handle();
  CopyCall call = call_;
  if (checks_) {
    call.records = checks_->recordBefore(handle);
    if (current_ && current_->beforeCopy) current_->beforeCopy(checks_->results());
    checks_->recordBackup(handle);
  }
  isCarriedOut ? current_->carryOut(call) : callDriver(commands_.driver.vk, handle, call);
  if (checks_) {
    if (current_ && current_->afterCopy) current_->afterCopy();
    checks_->recordAfter(handle);
  }
  if (commands_.recording) noteWrites(commands_.recording->openCalls);
}

void CopyRecorder::noteWrites(OpenCalls& open) const noexcept {
  if (!open.any) return;
  open.writeBuffers |= !isImage(call_.command);
  if (!recorded_) return;
  // A linear image may share its memory with any buffer, and a group's emulation makes all its copies at once.
  const bool isLinear = recorded_->image && recorded_->image->info.tiling != VK_IMAGE_TILING_OPTIMAL;
  open.endAtBarrier |= isLinear || (checks_ && recorded_->sharesEmulation);
}

}  // namespace copyguard
