#include "layer/copy_recording/record_checks.h"

#include "vulkan/driver/application_state.h"

namespace copyguard {
namespace {

// Returns why no shader can check the records, or null. Throws Unavailable if the host may not check them either.
const char* whyOnHost(const CurrentCall& current) {
  const Settings& settings = current.reporter().settings();
  const CommandBuffer& commands = current.commands;
  if (current.call.count > settings.maxRecordsPerCall) {
    throw Unavailable(fmt::format("there are more than max_records_per_call={}", settings.maxRecordsPerCall));
  }
  if (commands.scope.isProtected) throw Unavailable("the command buffer is protected");
  if (commands.compute.nullHardware) throw Unavailable("a performance override has the device discard all work");
  const char* obstacle = dispatchObstacle(current.tracker().driver.traits, commands.scope, commands.compute);
  if (obstacle && settings.engine == Engine::Gpu) throw Unavailable(fmt::format("engine=gpu is set, and {}", obstacle));
  return obstacle;
}

}  // namespace

RecordChecks::RecordChecks(const CurrentCall& current, RecordedCall& recorded, CallOccurrence& occurrence,
                           const std::shared_ptr<const Buffer>& records)
    : current_(current), whyOnHost_(whyOnHost(current)), injected_(prepare(recorded, occurrence, records)) {
  if (!whyOnHost_) return;
  const Settings& settings = current.reporter().settings();
  if (settings.skipsBadRecords) current.warnOnce(Rule::Unguarded, whyOnHost_);
  if (settings.verifyCopies) {
    current.warnOnce(Rule::Unchecked, "verify_copies cannot compare a copy whose records are checked on the host");
  }
}

InjectedChecks RecordChecks::prepare(RecordedCall& recorded, CallOccurrence& occurrence,
                                     const std::shared_ptr<const Buffer>& records) {
  const Settings& settings = current_.reporter().settings();
  Tracker& tracker = current_.tracker();
  Recording& recording = *current_.commands.recording;
  recorded.onHost = whyOnHost_ != nullptr;
  recorded.skipsBadRecords = settings.skipsBadRecords && !recorded.onHost;
  if (recorded.onHost) {
    auto& shared = recording.sources[records.get()];
    if (!shared) shared = std::make_shared<RecordSource>(tracker.driver, records);
    occurrence.source = shared;
  } else if (settings.verifyCopies) {
    prepareVerification(recorded);
  }
  recorded.prepassChecksAnnotations = !recorded.onHost && (recorded.expected || tracker.pools.hasAny());
  recorded.sharesEmulation = recorded.emulated && !tracker.driver.traits.driverCopies.memory && !recorded.image &&
                             recorded.skipsBadRecords && recorded.call.count <= gpu::kGroupSize;
  recorded.chunkRecords =
      recorded.call.count <= gpu::kLargestChunk ? gpu::kLargestChunk : tracker.driver.traits.shape.chunkRecords;
  recorded.mayBeCaptured = tracker.instance.captures.isOpen();
  // A driver that is under suspicion gets the very records that the host reads.
  recorded.keepsRecordsOnDevice =
      tracker.driver.traits.hasOwnMemory && recorded.skipsBadRecords && !recorded.verified && !recorded.mayBeCaptured;
  // Whether the search for races needs them turns out only later, when another access meets the call's bounds.
  recorded.hostReadsRecords = recording.log || tracker.shaders || tracker.instance.reporter.dump().isOpen();
  if (recording.openCalls.haveWrittenBeforeBarrier && !recorded.onHost) {
    if (tracker.addresses.mayBeCopiedInto(*records)) {
      recording.endCallGroups();
    } else {
      recorded.readEarly = records;
    }
  }
  return {tracker.driver,          tracker.pipelines,         recording, current_.commands.compute, recorded,
          occurrence.source.get(), tracker.hasUnknownCommands};
}

void RecordChecks::prepareVerification(RecordedCall& recorded) {
  try {
    verification_.emplace(current_.commands.point(current_.handle), recorded);
    recorded.verified = true;
  } catch (const Unavailable& failure) {
    current_.warn(Rule::Unchecked, fmt::format("verify_copies cannot compare this copy: {}", failure.what()));
  }
}

VkStridedDeviceAddressRangeKHR RecordChecks::recordBefore() noexcept {
  const VkStridedDeviceAddressRangeKHR records = injected_.recordBefore(current_.handle);
  if (verification_) verification_->recordBefore(injected_.results());
  injected_.recordBackup(current_.handle);
  return records;
}

void RecordChecks::recordAfter() noexcept {
  if (verification_) verification_->recordAfter();
  injected_.recordAfter(current_.handle);
}

}  // namespace copyguard
