#include "layer/copy_recorder.h"

#include <algorithm>

#include "driver/application_state.h"

namespace copyguard {
namespace {

bool belongsToOtherDevice(VkImage image) {
  return std::ranges::any_of(registry().devices.all(), [&](const auto& entry) {
    return entry.second->tracker && entry.second->tracker->images.find(image);
  });
}

CopyCall asKhr(CopyCall call) {
  call.command = isImage(call.command) ? Command::ImageKhr : Command::MemoryKhr;
  call.infoType = infoTypeOf(call.command);
  call.records.size = call.count * call.records.stride;
  return call;
}

}  // namespace

CopyRecorder::CopyRecorder(VkCommandBuffer handle, CommandBuffer& commands, const CopyCall& call)
    : handle_(handle),
      commands_(commands),
      tracker_(commands.tracker),
      reporter_(tracker_.instance.reporter),
      call_(call),
      emulated_(!tracker_.driver.traits.driverCopies.has(call.command)),
      carrier_(emulated_ ? Carrier::Nothing : Carrier::Driver) {}

void CopyRecorder::prepare() {
  stack_ = tracker_.instance.stack();
  if (tracker_.submissions.lostTrack()) {
    if (emulated_) reporter_.notice(Rule::NotEmulated, "Copyguard has lost track of this device", origin());
    return;
  }
  if (isImage(call_.command) && call_.hasInfo) image_ = tracker_.images.find(call_.image);
  const CallContext context{.device = tracker_.driver.traits,
                            .scope = commands_.scope,
                            .atRecords = tracker_.addresses.lookUp(call_.records.address),
                            .image = image_.get(),
                            .imageOfOtherDevice = call_.image && !image_ && belongsToOtherDevice(call_.image),
                            .legacyRules = reporter_.settings().legacyVuids};
  Findings findings;
  checkCall(call_, context, findings);
  const bool dangerous = std::ranges::any_of(
      findings.list(), [](const Finding& finding) { return infoOf(finding.rule).danger == Danger::Yes; });
  // What we made of such a call would not be valid usage.
  bool dropped = dangerous && (reporter_.settings().skipsBadRecords || emulated_);
  const Action ifPassed = dangerous ? Action::CallPassedUnchecked : Action::CallPassed;
  const Action action = dropped ? Action::CallDropped : ifPassed;
  if (dropped) carrier_ = Carrier::Nothing;
  for (Finding& finding : findings.list()) {
    finding.action = action;
    if (finding.span) addHints(finding, tracker_.addresses.snapshot(), tracker_.addresses.history());
    dropped |= reporter_.report(finding, origin());
  }
  if (dropped) carrier_ = Carrier::Nothing;
  if (!dropped && !dangerous) addRecordedCall(context.atRecords, findings.has(Rule::RecordsUsage));
}

void CopyRecorder::record() noexcept {
  if (carrier_ == Carrier::Nothing) return;
  CopyCall call = call_;
  if (checks_) call.records = checks_->recordBefore(handle_);
  if (checks_ && verification_) verification_->recordBefore(checks_->results());
  if (checks_) checks_->recordBackup(handle_);
  if (reference_) {
    reference_->record(call.records);
  } else {
    callDriver(tracker_.driver.vk, handle_, carrier_ == Carrier::DriverAsKhr ? asKhr(call) : call);
  }
  if (verification_) verification_->recordAfter();
  if (checks_) checks_->recordAfter(handle_);
}

Origin CopyRecorder::origin() const {
  Origin origin = commands_.origin();
  origin.command = call_.command;
  origin.recordCount = call_.count;
  origin.image = image_;
  origin.stack = stack_;
  return origin;
}

RecordingPoint CopyRecorder::point() const {
  return {tracker_.driver, tracker_.pipelines, commands_.recording->arena, commands_.compute, handle_};
}

void CopyRecorder::sayOnce(Rule notice, const char* reason) const {
  const uint64_t key = handleValue(reason) ^ (uint64_t{static_cast<uint8_t>(notice)} << 56);
  if (tracker_.noticesGiven.insertIfNew(key, commands_.object)) reporter_.notice(notice, reason, origin());
}

void CopyRecorder::addRecordedCall(const BuffersAt& atRecords, bool lacksIndirectUsage) {
  Recording& recording = *commands_.recording;
  const auto recorded = std::make_shared<RecordedCall>(RecordedCall{.call = call_,
                                                                    .commandBuffer = commands_.object,
                                                                    .stack = stack_,
                                                                    .queueFlags = commands_.scope.family.queueFlags,
                                                                    .lackedIndirectUsage = lacksIndirectUsage,
                                                                    .emulated = emulated_,
                                                                    .image = image_});
  auto& occurrence = std::get<CallOccurrence>(recording.events.emplace_back(CallOccurrence{
      .recorded = recorded, .labels = recording.labels, .beforeAnyRendering = !recording.endsSuspended}));
  commands_.logWriter().noteIndirectCopy();
  if (call_.count == 0) return;
  if (image_) describeImage(tracker_.driver, *recorded, commands_.scope.family.minImageTransferGranularity);
  recorded->call.subresources = nullptr;
  const auto attempt = [&](auto step, Rule notice) {
    try {
      step();
    } catch (const std::exception& failure) {
      verification_.reset();
      checks_.reset();
      reporter_.notice(notice, notice == Rule::Unchecked ? notChecked(call_, failure.what()) : failure.what(),
                       origin());
    }
  };
  attempt([&] { inject(*recorded, occurrence, atRecords.widest); }, Rule::Unchecked);
  if (emulated_) attempt([&] { prepareEmulation(*recorded, atRecords); }, Rule::NotEmulated);
  if (!checks_) return;
  occurrence.results = occurrence.prepassResults = checks_->results();
  recording.hasResults = true;
}

void CopyRecorder::inject(RecordedCall& recorded, CallOccurrence& occurrence,
                          const std::shared_ptr<const Buffer>& records) {
  const Settings& settings = reporter_.settings();
  if (call_.count > settings.maxRecordsPerCall) {
    throw Unavailable(fmt::format("there are more than max_records_per_call={}", settings.maxRecordsPerCall));
  }
  if (commands_.scope.isProtected) throw Unavailable("the command buffer is protected");
  if (commands_.compute.nullHardware) throw Unavailable("a performance override has the device discard all work");
  const char* obstacle = dispatchObstacle(tracker_.driver.traits, commands_.scope, commands_.compute);
  if (obstacle && settings.engine == Engine::Gpu) {
    throw Unavailable(fmt::format("engine=gpu is set, and {}", obstacle));
  }
  recorded.onHost = obstacle != nullptr;
  recorded.skipsBadRecords = settings.skipsBadRecords && !recorded.onHost;
  if (recorded.onHost) {
    auto& shared = commands_.recording->sources[records.get()];
    if (!shared) shared = std::make_shared<RecordSource>(tracker_.driver, records);
    occurrence.source = shared;
  } else if (settings.verifyCopies) {
    prepareVerification(recorded);
  }
  recorded.mayBeCaptured = reporter_.captures().isOpen();
  checks_.emplace(tracker_.driver, tracker_.pipelines, *commands_.recording, commands_.compute, recorded,
                  occurrence.source.get(), tracker_.hasUnknownCommands);
  if (obstacle && settings.skipsBadRecords) sayOnce(Rule::Unguarded, obstacle);
  if (obstacle && settings.verifyCopies) {
    sayOnce(Rule::Unchecked, "verify_copies cannot compare a copy whose records are checked on the host");
  }
}

void CopyRecorder::prepareVerification(RecordedCall& recorded) {
  try {
    verification_.emplace(point(), recorded);
    recorded.verified = true;
  } catch (const Unavailable& failure) {
    reporter_.notice(Rule::Unchecked, fmt::format("verify_copies cannot compare this copy: {}", failure.what()),
                     origin());
  }
}

// The KHR commands ask more of a call than the NV ones.
bool CopyRecorder::suitsKhr(bool skipsBadRecords, const BuffersAt& atRecords) const {
  const DriverCopies& driver = tracker_.driver.traits.driverCopies;
  const CopyCall khr = asKhr(call_);
  const auto& buffer = atRecords.widestIndirect;
  return isNv(call_.command) && driver.has(khr.command) && !commands_.scope.isProtected &&
         (withImpliedTransfer(commands_.scope.family.queueFlags) & driver.queues) &&
         (skipsBadRecords || (buffer && buffer->holds(khr.records.address, khr.records.size))) &&
         (!image_ || (image_->info.features & VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR));
}

void CopyRecorder::prepareEmulation(const RecordedCall& recorded, const BuffersAt& atRecords) {
  if (suitsKhr(checks_ && recorded.skipsBadRecords, atRecords)) {
    carrier_ = Carrier::DriverAsKhr;
    return;
  }
  const DeviceTraits& traits = tracker_.driver.traits;
  if (!traits.hasShaders) throw Unavailable(traits.whyNoShaders);
  if (commands_.scope.isProtected) throw Unavailable("the command buffer is protected");
  if (!(commands_.scope.family.queueFlags & VK_QUEUE_COMPUTE_BIT)) {
    throw Unavailable("the driver's KHR command does not take this call, and the queue family has no compute support");
  }
  reference_.emplace(point(), recorded);
  carrier_ = Carrier::Reference;
  if (const char* obstacle = stateObstacle(traits, commands_.compute)) sayOnce(Rule::EmulationShows, obstacle);
}

}  // namespace copyguard
