// The four indirect copy commands: check the call, choose a path, and put our commands around the driver's.
#include <algorithm>

#include "layer/hooks.h"
#include "prepass/injection.h"
#include "prepass/kept_state.h"

namespace copyguard {
namespace {

void sayOnce(const CommandBuffer& commands, Rule notice, const char* reason, const Origin& origin) {
  Tracker& tracker = commands.tracker;
  if (tracker.noticesGiven.insertIfNew(reason, commands.object)) {
    tracker.instance.reporter.notice(notice, reason, origin);
  }
}

bool belongsToOtherDevice(VkImage image) {
  return std::ranges::any_of(registry().devices.all(), [&](const auto& entry) {
    return entry.second->tracker && entry.second->tracker->images.find(image);
  });
}

// With no command buffer there is no device, so every instance hears of it.
void reportUnknownCommandBuffer(VkCommandBuffer handle, const CopyCall& call) {
  const Finding finding{.rule = Rule::CommandBufferHandle, .got = handleValue(handle), .action = Action::CallDropped};
  for (const auto& [key, instance] : registry().instances.all()) {
    instance->reporter.announce(finding, {.command = call.command, .stack = instance->stack()});
  }
}

class CopyRecorder {
 public:
  CopyRecorder(CommandBuffer& commands, const CopyCall& call)
      : commands_(commands), tracker_(commands.tracker), reporter_(tracker_.instance.reporter), call_(call) {}

  // Reports the host's findings, and prepares the checks of the records where they can be made.
  void prepare() {
    stack_ = tracker_.instance.stack();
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
    dropped_ = dangerous && reporter_.settings().guards;
    const Action ifPassed = dangerous ? Action::CallPassedUnchecked : Action::CallPassed;
    const Action action = dropped_ ? Action::CallDropped : ifPassed;
    for (Finding& finding : findings.list()) {
      finding.action = action;
      if (finding.span) addHints(finding, tracker_.addresses.snapshot(), tracker_.addresses.history());
      dropped_ |= reporter_.announce(finding, origin());
    }
    if (!dropped_ && !dangerous) addRecordedCall(context.atRecords);
  }

  template <typename Forward>
  void record(VkCommandBuffer handle, Forward forward) {
    if (dropped_) return;
    forward(injection_ ? injection_->recordBefore(handle) : call_.records);
    if (injection_) injection_->recordAfter(handle);
  }

 private:
  Origin origin() const {
    Origin origin = commands_.origin();
    origin.command = call_.command;
    origin.recordCount = call_.count;
    origin.image = image_;
    origin.stack = stack_;
    return origin;
  }

  void addRecordedCall(const BuffersAt& atRecords) {
    Recording& recording = *commands_.recording;
    const auto recorded = std::make_shared<RecordedCall>(
        RecordedCall{.call = call_, .commandBuffer = commands_.object, .stack = stack_, .image = image_});
    auto& placement = std::get<Placement>(recording.events.emplace_back(
        Placement{.recorded = recorded, .labels = recording.labels, .beforeAnyRendering = !recording.endsSuspended}));
    if (CommandLog* log = commands_.log()) log->commands.push_back({LoggedCommand::Kind::IndirectCopy});
    if (!tracker_.hasRecordedCopies) tracker_.hasRecordedCopies = true;
    if (call_.count == 0) return;
    try {
      inject(*recorded, placement, atRecords.widest);
    } catch (const std::exception& failure) {
      injection_.reset();
      reporter_.notice(Rule::Unchecked, notChecked(call_, failure.what()), origin());
    }
    recorded->call.subresources = nullptr;
    if (!injection_) return;
    placement.results = placement.origin = injection_->results();
    recording.hasResults = true;
  }

  void inject(RecordedCall& recorded, Placement& placement, const std::shared_ptr<const Buffer>& records) {
    const Settings& settings = reporter_.settings();
    if (image_) describeImage(tracker_.driver, recorded, commands_.scope.family.minImageTransferGranularity);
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
    recorded.guarded = settings.guards && !recorded.onHost;
    recorded.verified = settings.verifyCopies && !image_ && !recorded.onHost;
    if (recorded.onHost) {
      auto& shared = commands_.recording->sources[records.get()];
      if (!shared) shared = std::make_shared<RecordSource>(tracker_.driver, records);
      placement.source = shared;
    }
    injection_.emplace(tracker_.driver, tracker_.pipelines, *commands_.recording, commands_.compute, recorded,
                       placement.source.get(), tracker_.hasUnknownCommands);
    if (obstacle && settings.guards) sayOnce(commands_, Rule::Unguarded, obstacle, origin());
    if (obstacle && settings.verifyCopies && !image_) {
      sayOnce(commands_, Rule::Unchecked, "verify_copies cannot compare a copy whose records are checked on the host",
              origin());
    }
  }

  CommandBuffer& commands_;
  Tracker& tracker_;
  Reporter& reporter_;
  const CopyCall& call_;
  std::shared_ptr<Image> image_;
  std::shared_ptr<const CallStack> stack_;
  std::optional<Injection> injection_;
  bool dropped_ = false;
};

// `forward` calls the driver with the given records.
template <typename Forward>
void recordCopy(VkCommandBuffer handle, const CopyCall& call, Forward forward) noexcept {
  const std::shared_ptr<CommandBuffer> commands = registry().commandBuffers.find(handle);
  if (!commands) {
    try {
      // A device that has lost track has command buffers that we never saw.
      const auto lost = [](const auto& entry) {
        return entry.second->tracker && entry.second->tracker->submissions.lostTrack();
      };
      if (!std::ranges::any_of(registry().devices.all(), lost)) return reportUnknownCommandBuffer(handle, call);
    } catch (...) {
      (void)std::fputs("Copyguard: out of memory; an indirect copy is not checked\n", stderr);
    }
    return forward(deviceOf(handle).driver.vk, call.records);
  }
  Tracker& tracker = commands->tracker;
  CopyRecorder recorder(*commands, call);
  if (!tracker.submissions.lostTrack()) tracker.guarded([&] { recorder.prepare(); });
  recorder.record(handle, [&](const VkStridedDeviceAddressRangeKHR& records) { forward(tracker.driver.vk, records); });
}

template <typename Info>
CopyCall callOf(Command command, const Info* info) {
  if (!info) return {.command = command, .hasInfo = false};
  return {.command = command,
          .infoType = info->sType,
          .infoChain = info->pNext,
          .sourceFlags = info->srcCopyFlags,
          .count = info->copyCount,
          .records = info->copyAddressRange};
}

template <auto Next, typename Info>
void recordKhr(VkCommandBuffer handle, const CopyCall& call, const Info* info) {
  recordCopy(handle, call, [&](const VkuDeviceDispatchTable& vk, const VkStridedDeviceAddressRangeKHR& records) {
    if (!info || records.address == info->copyAddressRange.address) return (vk.*Next)(handle, info);
    Info checked = *info;
    checked.copyAddressRange = records;
    (vk.*Next)(handle, &checked);
  });
}

VKAPI_ATTR void VKAPI_CALL copyMemoryKhr(VkCommandBuffer handle, const VkCopyMemoryIndirectInfoKHR* info) {
  CopyCall call = callOf(Command::MemoryKhr, info);
  if (info) call.destinationFlags = info->dstCopyFlags;
  recordKhr<&VkuDeviceDispatchTable::CmdCopyMemoryIndirectKHR>(handle, call, info);
}

VKAPI_ATTR void VKAPI_CALL copyImageKhr(VkCommandBuffer handle, const VkCopyMemoryToImageIndirectInfoKHR* info) {
  CopyCall call = callOf(Command::ImageKhr, info);
  if (info) {
    call.image = info->dstImage;
    call.layout = info->dstImageLayout;
    call.subresources = info->pImageSubresources;
  }
  recordKhr<&VkuDeviceDispatchTable::CmdCopyMemoryToImageIndirectKHR>(handle, call, info);
}

VKAPI_ATTR void VKAPI_CALL copyMemoryNv(VkCommandBuffer handle, VkDeviceAddress address, uint32_t count,
                                        uint32_t stride) {
  const CopyCall call{.command = Command::MemoryNv, .count = count, .records = {address, 0, stride}};
  recordCopy(handle, call, [&](const VkuDeviceDispatchTable& vk, const VkStridedDeviceAddressRangeKHR& records) {
    vk.CmdCopyMemoryIndirectNV(handle, records.address, count, static_cast<uint32_t>(records.stride));
  });
}

VKAPI_ATTR void VKAPI_CALL copyImageNv(VkCommandBuffer handle, VkDeviceAddress address, uint32_t count, uint32_t stride,
                                       VkImage image, VkImageLayout layout,
                                       const VkImageSubresourceLayers* subresources) {
  const CopyCall call{.command = Command::ImageNv,
                      .count = count,
                      .records = {address, 0, stride},
                      .image = image,
                      .layout = layout,
                      .subresources = subresources};
  recordCopy(handle, call, [&](const VkuDeviceDispatchTable& vk, const VkStridedDeviceAddressRangeKHR& records) {
    vk.CmdCopyMemoryToImageIndirectNV(handle, records.address, count, static_cast<uint32_t>(records.stride), image,
                                      layout, subresources);
  });
}

}  // namespace

std::span<const Hook> copyHooks() {
  static const std::array hooks{
      Hook(commandName(Command::MemoryKhr), copyMemoryKhr), Hook(commandName(Command::MemoryNv), copyMemoryNv),
      Hook(commandName(Command::ImageKhr), copyImageKhr), Hook(commandName(Command::ImageNv), copyImageNv)};
  return hooks;
}

}  // namespace copyguard
