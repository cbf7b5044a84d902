#include "layer/copy_recording/copy_recorder.h"

#include "copies/checks/call_driver.h"
#include "vulkan/driver/application_state.h"

namespace copyguard {

void CopyRecorder::prepare() {
  const Tracker& tracker = current_.tracker();
  const CopyCall& call = current_.call;
  current_.stack = tracker.instance.stack();
  if (tracker.lostTrack) {
    if (current_.isEmulated()) current_.warn(Rule::NotEmulated, "Copyguard has lost track of this device");
    return;
  }
  if (isImage(call.command) && call.hasInfo) current_.image = tracker.images.find(call.image);
  takeExpectedRanges();
  if (tracker.driver.traits.listsNoQueues) {
    current_.warnOnce(Rule::Unchecked,
                      "the driver reports a supportedQueues of 0 though it has the feature. That is a driver fault, "
                      "and it is not known whether this queue family has indirect copies. The call is passed on");
  }
  ArgumentCheck arguments(current_);
  dropped_ = arguments.dropsCall();
  if (arguments.report()) dropped_ = true;
  if (!dropped_ && !arguments.isDangerous()) addToRecording(arguments);
}

void CopyRecorder::takeExpectedRanges() {
  expected_ = std::exchange(current_.commands.expected, std::nullopt);
  if (!expected_ || !isImage(current_.call.command) || expected_->destination.holds(kAllLocations)) return;
  Origin origin = current_.commands.origin();
  origin.stack = expected_->stack;
  current_.reporter().report(misuseOf("copyguardCmdExpect", "needs a destinationSize of 0 before a copy to an image"),
                             origin);
  expected_.reset();
}

void CopyRecorder::record() noexcept {
  if (dropped_ || (current_.isEmulated() && !emulation_)) return;
  CopyCall call = current_.call;
  if (checks_) call.records = checks_->recordBefore();
  if (emulation_) {
    emulation_->record(call);
  } else {
    callDriver(current_.tracker().driver.vk, current_.handle, call);
  }
  if (checks_) checks_->recordAfter();
  if (current_.commands.recording) noteWrites(current_.commands.recording->openCalls);
}

void CopyRecorder::noteWrites(OpenCalls& open) const noexcept {
  if (!open.any) return;
  open.writeBuffers |= !isImage(current_.call.command);
  // A linear image may share its memory with any buffer, and a group's emulation makes all its copies at once.
  const bool isLinear = current_.image && current_.image->info.tiling != VK_IMAGE_TILING_OPTIMAL;
  open.endAtBarrier |= isLinear || (emulation_ && emulation_->isShared());
}

void CopyRecorder::addToRecording(const ArgumentCheck& arguments) {
  const CommandBuffer& commands = current_.commands;
  Recording& recording = *commands.recording;
  const auto recorded =
      std::make_shared<RecordedCall>(RecordedCall{.call = current_.call,
                                                  .commandBuffer = commands.object,
                                                  .stack = current_.stack,
                                                  .queueFlags = commands.scope.family.queueFlags,
                                                  .lackedIndirectUsage = arguments.lacksIndirectUsage(),
                                                  .emulated = current_.isEmulated(),
                                                  .expected = std::move(expected_),
                                                  .image = current_.image});
  auto& occurrence = std::get<CallOccurrence>(recording.events.emplace_back(CallOccurrence{
      .recorded = recorded, .labels = recording.labels, .beforeAnyRendering = !recording.endsSuspended}));
  commands.logWriter().noteIndirectCopy();
  if (current_.call.count == 0) return;
  if (current_.image) {
    describeImage(current_.tracker().driver, *recorded, commands.scope.family.minImageTransferGranularity);
  }
  recorded->call.subresources = nullptr;
  try {
    checks_.emplace(current_, *recorded, occurrence, arguments.atRecords().widest);
  } catch (const std::exception& failure) {
    current_.warn(Rule::Unchecked, notChecked(current_.call, failure.what()));
  }
  if (current_.isEmulated()) prepareEmulation(*recorded, arguments.atRecords());
  if (!checks_) return;
  occurrence.results = occurrence.prepassResults = checks_->results();
  recording.hasResults = true;
}

void CopyRecorder::prepareEmulation(const RecordedCall& recorded, const BuffersAt& atRecords) {
  const CommandBuffer& commands = current_.commands;
  try {
    emulation_.emplace(commands.point(current_.handle), commands.scope, recorded, atRecords,
                       checks_ && recorded.skipsBadRecords,
                       checks_ && recorded.sharesEmulation ? checks_->group() : nullptr);
    const char* obstacle = stateObstacle(current_.tracker().driver.traits, commands.compute);
    if (obstacle && emulation_->usesShaders()) current_.warnOnce(Rule::EmulationShows, obstacle);
  } catch (const std::exception& failure) {
    checks_.reset();
    current_.warn(Rule::NotEmulated, failure.what());
  }
}

}  // namespace copyguard
