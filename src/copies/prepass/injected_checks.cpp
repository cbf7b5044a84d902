#include "copies/prepass/injected_checks.h"

#include <algorithm>
#include <cstring>

#include "copies/prepass/call_checkpoints.h"
#include "embedded/large_image.h"
#include "embedded/large_memory.h"
#include "embedded/small_image.h"
#include "embedded/small_memory.h"
#include "vulkan/driver/application_state.h"

namespace copyguard {
namespace {

template <VkBool32 ChecksAnnotations>
constexpr Shader kPrepassShaders[] = {{embedded::small_memory, ChecksAnnotations},
                                      {embedded::small_image, ChecksAnnotations},
                                      {embedded::large_memory, ChecksAnnotations},
                                      {embedded::large_image, ChecksAnnotations}};

const Shader& prepassShader(const RecordKind& kind, uint32_t records, bool checksAnnotations) {
  const size_t index = (records <= gpu::kGroupSize ? 0 : kRecordKinds.size()) + kind.index;
  return checksAnnotations ? kPrepassShaders<VK_TRUE>[index] : kPrepassShaders<VK_FALSE>[index];
}

}  // namespace

InjectedChecks::InjectedChecks(const Driver& driver, Pipelines& pipelines, OpenRecording& recording,
                               const ComputeState& state, RecordedCall& recorded, const RecordSource* source,
                               bool alone)
    : driver_(driver),
      recording_(recording),
      state_(state),
      recorded_(recorded),
      // A call with a backup needs a checkpoint of its own, to tell which call a crash came in.
      alone_(alone || recorded.verified || recorded.hasBackup),
      openGroup_(recording.openCalls.groups[CallGroup::kindOf(recorded)]) {
  if (alone_) recording.endCallGroups();
  recorded.layout = layOutResults(recorded);
  results_ = recording.arena.readback(recorded.layout.bytes);
  // Until a submission fills the header in.
  headerOf(results_) = {.mode = gpu::kModePassThrough};
  if (recording.exchanges.size() == recording.exchanges.capacity()) {
    recording.exchanges.reserve(2 * recording.exchanges.size() + 1);
  }
  if (recorded.onHost) {
    prepareCopyToHost(*source);
  } else {
    writeCallInfo();
    prepareGroup(pipelines);
  }
}

void InjectedChecks::prepareCopyToHost(const RecordSource& source) {
  const CopyCall& call = recorded_.call;
  const uint64_t from = source.offsetOf(call.records.address);
  const uint64_t to = results_.offset + recorded_.layout.records;
  recordsBuffer_ = source.handle();
  if (recorded_.layout.stride == call.records.stride) {
    recordRegions_.push_back({from, to, call.recordBytes()});
    return;
  }
  for (uint64_t i = 0; i < call.count; ++i) {
    recordRegions_.push_back({from + i * call.records.stride, to + i * recorded_.layout.stride, call.recordSize()});
  }
}

void InjectedChecks::writeCallInfo() {
  const CopyCall& call = recorded_.call;
  const ResultsLayout& layout = recorded_.layout;
  gpu::CallInfo info = callInfoOf(call);
  info.records = call.records.address;
  info.stride = call.records.stride;
  checkedRecords_ = results_.address + layout.records;
  if (recorded_.keepsRecordsOnDevice) {
    info.hostCopy = std::exchange(checkedRecords_, recording_.arena.scratch(call.count * layout.stride).address);
  }
  info.checked = checkedRecords_;
  info.checkedStride = static_cast<uint32_t>(layout.stride);
  info.chunkRecords = recorded_.chunkRecords;
  info.badList = results_.address + layout.badList;
  info.differences = results_.address + layout.differences;
  if ((info.records | info.stride) % 8 == 0) info.flags |= gpu::kAlignedTo8;
  const ExpectedRanges expected = recorded_.expected.value_or(ExpectedRanges());
  info.expectedSource = {expected.source.low, expected.source.high};
  info.expectedDestination = {expected.destination.low, expected.destination.high};
  if (call.count > gpu::kGroupSize) {
    const uint64_t bytes = gpu::kSearchHeadBytes + sizeof(uint32_t) * gpu::searchWords(call.count);
    info.scratch = recording_.arena.scratch(bytes).address;
  }
  if (recorded_.image) {
    const BufferRange constants = recording_.arena.take(MemoryKind::Upload, imageConstantsBytes(recorded_));
    writeImageConstants(recorded_, constants.mapped, constants.address, info);
  }
  std::memcpy(results_.mapped + sizeof(gpu::ResultsHeader), &info, sizeof(info));
}

void InjectedChecks::prepareGroup(Pipelines& pipelines) {
  if (openGroup_ && openGroup_->hasRoomFor(recorded_)) return;
  newGroup_.emplace(driver_.traits, recording_.arena, recorded_, openGroup_ ? &*openGroup_ : nullptr);
  layout_ = pipelines.prepareFor(state_);
  checkPipeline_ = pipelines.pipeline(
      prepassShader(recorded_.call.kind(), recorded_.call.count, recorded_.prepassChecksAnnotations), !layout_);
}

VkStridedDeviceAddressRangeKHR InjectedChecks::recordBefore(VkCommandBuffer commands) noexcept {
  const CopyCall& call = recorded_.call;
  if (recorded_.onHost) {
    recordCopyToHost(commands);
  } else if (newGroup_) {
    newGroup_->append(results_, recorded_);
    recordPrepass(commands, *newGroup_);
    openGroup_ = newGroup_;
  } else if (openGroup_) {
    openGroup_->append(results_, recorded_);
  }
  recording_.awaitsCheckpoint = recording_.exchanges.size();
  // The constructor has made room for it.
  recording_.addExchange({.memory = results_,
                          .inputBytes = sizeof(gpu::ResultsHeader),
                          .outputStart = offsetof(gpu::ResultsHeader, checkedExecutionId),
                          .switchOffset = offsetof(gpu::ResultsHeader, mode),
                          .switchedOff = gpu::kModePassThrough});
  recording_.openCalls.any = true;
  if (!recorded_.skipsBadRecords) return call.records;
  return {checkedRecords_, call.count * recorded_.layout.stride, recorded_.layout.stride};
}

void InjectedChecks::recordBackup(VkCommandBuffer commands) const noexcept {
  if (!recorded_.hasBackup) return;
  copyWithinResults(commands, ResultsLayout::kBackupStart, recorded_.layout.backup, recorded_.layout.backupBytes);
}

void InjectedChecks::recordAfter(VkCommandBuffer commands) noexcept {
  if (alone_) flagCallsAsDone(driver_, commands, recording_);
}

void InjectedChecks::recordCopyToHost(VkCommandBuffer commands) const {
  fullBarrier(driver_, commands);
  recordCheckpoint(driver_, commands, recording_);
  driver_.vk.CmdCopyBuffer(commands, recordsBuffer_, results_.buffer, static_cast<uint32_t>(recordRegions_.size()),
                           recordRegions_.data());
  // The execution's id tells the host that the records have been copied, so it is written after them.
  fullBarrier(driver_, commands);
  copyWithinResults(commands, offsetof(gpu::ResultsHeader, executionId),
                    offsetof(gpu::ResultsHeader, checkedExecutionId), sizeof(uint64_t));
}

void InjectedChecks::recordPrepass(VkCommandBuffer commands, const CallGroup& group) const {
  const Launcher launcher{driver_, commands, layout_};
  group.recordUpload(driver_, commands);
  barrierBeforePrepass(driver_, commands);
  recordCheckpoint(driver_, commands, recording_);
  setStateAside(driver_, commands, state_);
  launcher.bind(checkPipeline_);
  group.recordStages(launcher);
  restoreState(driver_, commands, state_);
  barrierAfterPrepass(driver_, commands);
}

void InjectedChecks::copyWithinResults(VkCommandBuffer commands, uint64_t from, uint64_t to, uint64_t bytes) const {
  const VkBufferCopy region{results_.offset + from, results_.offset + to, bytes};
  driver_.vk.CmdCopyBuffer(commands, results_.buffer, results_.buffer, 1, &region);
  fullBarrier(driver_, commands);
}

}  // namespace copyguard
