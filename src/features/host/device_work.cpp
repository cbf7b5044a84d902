#include "features/host/device_work.h"

#include <cstring>

#include "features/races/command_log.h"
#include "features/races/shader_access.h"
#include "features/shaders/shader_watch.h"

namespace copyguard {
namespace {

// For command buffers that were recorded a few frames before their submission.
constexpr size_t kWorksAlwaysKept = 64;
// For a program that never waits.
constexpr size_t kMostWorks = 2048;

// In a recording's slot.
struct EndOfWork {
  bool hasShaders = false;
  bool mayWriteAnywhere = false;
  Checkpoint checkpoint;
};

// A linear image may share its memory with any buffer.
bool mayAliasBuffers(const Image* image) { return image && image->info.tiling != VK_IMAGE_TILING_OPTIMAL; }

bool mayWriteAnywhere(const Recording& recording) {
  const CommandLog& log = recording.slots.at<CommandLog>();
  const auto isAnywhere = [](const MemoryTouch& touch) {
    return isWrite(touch.usage) && touch.kind == Place::Kind::Everywhere;
  };
  const auto writesLinear = [](const ImageTouch& touch) {
    return isWrite(touch.usage) && mayAliasBuffers(touch.image.get());
  };
  const auto copiesToLinear = [](const std::any& command) {
    const auto* call = std::any_cast<CallOccurrence>(&command);
    return call && mayAliasBuffers(call->recorded->image.get());
  };
  return std::ranges::any_of(log.memoryTouches, isAnywhere) || std::ranges::any_of(log.imageTouches, writesLinear) ||
         std::ranges::any_of(recording.commands, copiesToLinear);
}

bool leavesStagesFree(const Batch& batch) {
  return std::ranges::any_of(batch.waits, [](const auto& wait) { return !(wait.stages & kEverything.stages); });
}

}  // namespace

void recordEndOfWork(CommandBuffer& commands) {
  using Kind = LoggedCommand::Kind;
  Recording& recording = *commands.recording;
  const CommandLog& log = recording.slots.at<CommandLog>();
  if (commands.isSecondary || log.commands.empty()) return;
  auto& end = recording.slots.emplace<EndOfWork>();
  end.mayWriteAnywhere = mayWriteAnywhere(recording);
  end.hasShaders = end.mayWriteAnywhere || std::ranges::any_of(log.commands, [](const LoggedCommand& command) {
                     return command.kind == Kind::Dispatch || command.kind == Kind::UnloggedWriter;
                   });
  if (commands.scope.isProtected || recording.endsSuspended.value_or(false)) return;
  constexpr BarrierSide kHost{VK_PIPELINE_STAGE_HOST_BIT, VK_ACCESS_HOST_READ_BIT};
  constexpr BarrierSide kAllWrites{VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_ACCESS_MEMORY_WRITE_BIT};
  const bool canFill = withImpliedTransfer(commands.scope.family.queueFlags) & VK_QUEUE_TRANSFER_BIT;
  try {
    if (end.hasShaders && canFill) end.checkpoint = Checkpoint(recording.arena.readback(sizeof(uint32_t)));
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): its shaders then count as running until a wait
  }
  if (end.checkpoint) {
    fullBarrier(commands.driver, commands.handle());
    end.checkpoint.record(commands.driver, commands.handle());
  }
  memoryBarrier(commands.driver, commands.handle(), kAllWrites, kHost);
}

// Barriers say nothing of whether the host or a shader has changed some bytes, so every write is needed.
DeviceWork::DeviceWork(Tracker& tracker) : tracker_(tracker) {
  auto* observer = tracker.slots.find<ShaderWatch>();
  if (!observer) return;
  observer->askers.emplace_back([](const Batch&, BatchShaders& shaders) {
    for (const uint32_t index : shaders.instrumented) shaders.executions[index].wanted |= gpu::kNoteWrites;
  });
}

DeviceWork::Work* DeviceWork::find(const Batch& batch) {
  const auto found = std::ranges::find(works_.rbegin(), works_.rend(), batch.id, &Work::id);
  return found == works_.rend() ? nullptr : &*found;
}

void DeviceWork::add(const Batch& batch) {
  poll();
  Work work{batch.id, ++now_};
  for (const SubmittedCommands& commands : batch.commands) {
    if (commands.recording) addCommands(work, batch, commands);
  }
  if (!work.hasShaders && work.unsorted.empty() && !hasCalls(batch)) return;
  if (work.checkpoint) work.checkpoint.clear();
  const auto* observer = tracker_.slots.find<ShaderWatch>();
  if (observer && !observer->programs.hasRunUnfollowed) work.shaders = batch.slots.share<BatchShaders>();
  work.isOpen = !batch.checkpoints.empty();
  const auto freesStages = [](const auto& each) { return leavesStagesFree(*each); };
  if (leavesStagesFree(batch) || std::ranges::any_of(batch.queue->waiting(), freesStages)) work.startedAt = now_;
  if (works_.size() == kMostWorks) forgetOldest();
  works_.push_back(std::move(work));
  if (batch.checkpoints.empty()) finish(batch);
}

void DeviceWork::addCommands(Work& work, const Batch& batch, const SubmittedCommands& commands) {
  const Recording& recording = *commands.recording;
  addWrites(work, recording);
  commands.forEach<CallOccurrence>([&](CommandId, const CallOccurrence& call) {
    if (!call.recorded->image && call.recorded->call.count != 0) ++work.unknownCalls;
  });
  const auto* end = recording.slots.find<EndOfWork>();
  if (!end || !end->hasShaders) return;
  work.hasShaders = true;
  work.mayWriteAnywhere |= end->mayWriteAnywhere;
  // Another execution would set the same checkpoint.
  const auto isUnended = [](const Work& each) { return each.hasShaders && each.shadersEndedAt == kNotYet; };
  const bool isShared = recording.needsWrapper &&
                        (std::ranges::any_of(works_, isUnended) ||
                         std::ranges::count(batch.commands, commands.recording, &SubmittedCommands::recording) > 1);
  work.checkpoint = isShared ? Checkpoint() : end->checkpoint;
  work.recording = commands.recording;
}

void DeviceWork::addWrites(Work& work, const Recording& recording) const {
  std::optional<SegmentTree> tree;
  std::shared_ptr<const Buffer> buffer;
  for (const MemoryTouch& touch : recording.slots.at<CommandLog>().memoryTouches) {
    const bool isInBuffer = touch.kind == Place::Kind::InBuffer;
    if (!isWrite(touch.usage) || (!isInBuffer && touch.kind != Place::Kind::AtAddress)) continue;
    if (!tree) tree = tracker_.addresses.snapshot();
    if (!isInBuffer) {
      const SegmentEntry* entry = tree->find(touch.start);
      buffer = entry ? entry->widest : nullptr;
    } else if (!buffer || buffer->handle != handleValue(touch.buffer)) {
      buffer = tracker_.buffers.find(touch.buffer);
    }
    if (buffer) addWrite(work, *buffer, touch.start - (isInBuffer ? 0 : buffer->address), touch.size, *tree);
  }
}

void DeviceWork::addWrite(Work& work, const Buffer& buffer, uint64_t offset, uint64_t size, const SegmentTree& tree) {
  offset = std::min(offset, buffer.size);
  size = std::min(size, buffer.size - offset);
  if (buffer.sparse) {
    return tree.forEachBacking(buffer.address + offset, size,
                               [&](const gpu::Footprint& part, uint64_t) { work.add({part.low, part.high}); });
  }
  MappedMemory* mapped = mappedMemoryOf(buffer.memory.get());
  if (!mapped || size == 0) return;
  offset += buffer.memoryOffset;
  work.add({buffer.memory->backing + offset, buffer.memory->backing + offset + size});
  if (!mapped->isCoherent) mapped->giveToDevice({offset, offset + size});
}

void DeviceWork::addDestinations(CheckedCall& call) {
  Work* work = call.recorded.image ? nullptr : find(call.batch);
  if (!work) return;
  --work->unknownCalls;
  const Buffer* buffer = nullptr;
  for (uint32_t index = 0; index < call.recorded.call.count; ++index) {
    gpu::MemoryRecord record{};
    std::memcpy(&record, call.results().record(index), sizeof(record));
    if (!buffer || !buffer->holds(record.destination, record.size)) {
      const SegmentEntry* entry = call.tree.find(record.destination);
      buffer = entry ? entry->widest.get() : nullptr;
    }
    if (buffer) addWrite(*work, *buffer, record.destination - buffer->address, record.size, call.tree);
  }
}

void DeviceWork::holdBack(const Batch& batch) {
  if (Work* work = find(batch)) work->startedAt = kNotYet;
}

void DeviceWork::start(const Batch& batch, bool isLate) {
  Work* work = find(batch);
  if (!work) return;
  work->isReady = true;
  work->startedAt = std::min(work->startedAt, isLate ? work->submittedAt : ++now_);
}

void DeviceWork::finish(const Batch& batch) {
  Work* work = find(batch);
  if (!work) return;
  work->isOpen = false;
  // The records of those calls were not checked.
  if (work->unknownCalls == 0) return;
  work->hasShaders = work->mayWriteAnywhere = true;
  work->checkpoint = {};
  work->shadersEndedAt = work->endedAt;
}

void DeviceWork::withdraw(const Batch& batch) {
  std::erase_if(works_, [&](const Work& work) { return work.id == batch.id; });
}

void DeviceWork::endShaders(Work& work) {
  if (work.shadersEndedAt == kNotYet) work.shadersEndedAt = ++now_;
  work.checkpoint = {};
  work.recording.reset();
}

void DeviceWork::poll() {
  Progress ended;
  for (Work& work : std::views::reverse(works_)) {
    if (work.checkpoint && work.checkpoint.isReached()) ended.include(work.id);
    if (ended.covers(work.id)) endShaders(work);
  }
}

void DeviceWork::noteSeen(const Progress& batches) {
  for (Work& work : works_) {
    if (work.endedAt != kNotYet || !batches.covers(work.id)) continue;
    endShaders(work);
    work.endedAt = ++now_;
  }
}

void DeviceWork::forgetOldest() {
  const Work& oldest = works_.front();
  lastForgottenWrites_ = std::max(lastForgottenWrites_, std::min(oldest.endedAt, now()));
  if (oldest.hasShaders) {
    lastForgottenShaders_ = std::max(lastForgottenShaders_, std::min(oldest.shadersEndedAt, now()));
  }
  works_.pop_front();
}

void DeviceWork::forgetBefore(WorkTime time) {
  while (works_.size() > kWorksAlwaysKept && works_.front().endedAt <= time) forgetOldest();
}

bool DeviceWork::hasShadersBeside(const Batch& batch) const {
  return std::ranges::any_of(
      works_, [&](const Work& work) { return work.id == batch.id ? work.hasShaders : work.isRunningShaders(); });
}

bool DeviceWork::isAboutToWrite(const Extent& locations) {
  return std::ranges::any_of(works_, [&](Work& work) {
    if (work.endedAt != kNotYet || !work.bounds.meets(locations)) return false;
    sortWrites(work);
    return work.written.meets(locations.low, locations.high);
  });
}

bool DeviceWork::isWorthWaiting() const { return std::ranges::any_of(works_, &Work::isWorthWaiting); }

bool DeviceWork::isStuck() const {
  return std::ranges::any_of(works_, [](const Work& work) { return work.isStuck && work.isWorthWaiting(); });
}

void DeviceWork::stopWaiting() {
  for (Work& work : works_) work.isStuck = work.isWorthWaiting();
}

bool DeviceWork::isKnown(const Period& period) const {
  return std::ranges::none_of(
      works_, [&](const Work& work) { return work.isOpen && work.isReady && work.submittedAt <= period.until; });
}

void DeviceWork::sortWrites(Work& work) {
  for (const Extent& extent : std::exchange(work.unsorted, {})) work.written.add(extent.low, extent.high);
  if (!work.shaders || work.isOpen || work.mayWriteAnywhere) return;
  for (const ShaderExecution& execution : work.shaders->executions) {
    for (const ShaderAccess& access : accessesOf(*work.shaders, execution)) {
      if (!isWrite(access.usage) || access.isOnImages || (access.isFallback() && !access.whyIncomplete())) continue;
      RangeSet& set = access.certainty == Certainty::Certain ? work.written : work.perhapsWritten;
      for (const ShaderPart& part : access.parts()) set.add(part.extent.low, part.extent.high);
    }
  }
  work.shaders.reset();
  work.areShadersSorted = true;
}

Writer DeviceWork::writerOf(const Memory& memory, uint64_t offset, const Period& period) {
  const uint64_t location = memory.backing + offset;
  const bool isCoherent = mappedMemoryOf(&memory)->isCoherent;
  bool isUnknown =
      period.since < (isCoherent ? lastForgottenWrites_ : lastForgottenShaders_) || tracker_.hasUnknownCommands;
  for (Work& work : works_) {
    if (work.submittedAt > period.until || work.endedAt <= period.since) continue;
    sortWrites(work);
    if (work.written.meets(location, location + 1)) return Writer::Command;
    if (work.startedAt > period.until) continue;
    const bool ranShaders = work.hasShaders && work.shadersEndedAt > period.since;
    isUnknown |= ranShaders && (!work.areShadersSorted || work.perhapsWritten.meets(location, location + 1));
    isUnknown |= work.isOpen && work.unknownCalls != 0;
  }
  return isUnknown ? Writer::Unknown : Writer::Host;
}

}  // namespace copyguard
