#include "prepass/injection.h"

#include <algorithm>

#include "prepass/barriers.h"
#include "prepass/kept_state.h"
#include "prepass/relay.h"

namespace copyguard {
namespace {

// Up to here the padding between records is copied along with them.
constexpr uint64_t kWidestCopiedStride = 128;
constexpr uint64_t kWidestKeptStride = 1024;

}  // namespace

void describeImage(const Driver& driver, RecordedCall& recorded, const VkExtent3D& granularity) {
  const Image& image = *recorded.image;
  recorded.targets = imageTargets(recorded.call, image, granularity);
  recorded.shape.dimensions = image.info.type + 1;
  recorded.shape.maintenance5 = driver.traits.maintenance5;
  gpu::Footprint* memory = recorded.shape.memory;
  for (const ImageBinding& binding : image.bindings) {
    if (!binding.memory) continue;
    const uint64_t start = binding.memory->backing + binding.offset;
    *memory++ = {start, start + binding.size};
  }

  recorded.shape.isLinear = image.info.tiling == VK_IMAGE_TILING_LINEAR && memory != recorded.shape.memory;
  if (!recorded.shape.isLinear) return;
  for (const gpu::ImageTarget& target : recorded.targets.distinct) {
    const gpu::Subresource& layers = target.subresource;
    const VkImageSubresource first{layers.aspect, layers.mipLevel, 0};
    VkSubresourceLayout layout;
    driver.vk.GetImageSubresourceLayout(driver.device, recorded.call.image, &first, &layout);
    const ImageBinding& binding = image.binding(layers.aspect);
    const uint64_t slabPitch = image.is3D() ? layout.depthPitch : layout.arrayPitch;
    const uint64_t firstSlab = layers.baseLayer / (image.is3D() ? image.block(layers.aspect).extent.depth : 1);
    recorded.linearLayouts.push_back(
        {binding.memory->backing + binding.offset + layout.offset + firstSlab * slabPitch, layout.rowPitch, slabPitch});
  }
}

Injection::Injection(const Driver& driver, const Settings& settings, Pipelines& pipelines, Arena& arena,
                     const ComputeState& state, RecordedCall& recorded, const RecordSource* source)
    : driver_(driver), state_(state), recorded_(recorded) {
  recorded.guarded = settings.guards && !recorded.onHost;
  recorded.exportStride = recorded.call.recordSize();
  if (recorded.onHost) {
    recorded.exports = true;
    if (recorded.call.records.stride <= kWidestCopiedStride) recorded.exportStride = recorded.call.records.stride;
    results_ = newResults(arena, recorded);
    prepareTransfer(recorded, *source);
  } else {
    const bool mayNeedHost = recorded.image ? recorded.shape.isLinear != 0 : driver.traits.sparseBinding;
    recorded.exports = mayNeedHost || recorded.tellsAll || !settings.dumpRecords.empty();
    prepareDispatch(settings, pipelines, arena, recorded);
  }
}

void Injection::prepareTransfer(RecordedCall& recorded, const RecordSource& source) {
  const CopyCall& call = recorded.call;
  const uint64_t from = source.offsetOf(call.records.address);
  const uint64_t to = results_.offset + recorded.exportOffset();
  recordsBuffer_ = source.handle();
  if (recorded.exportStride == call.records.stride) {
    recordRegions_.push_back({from, to, call.recordBytes()});
    return;
  }
  for (uint64_t i = 0; i < call.count; ++i) {
    recordRegions_.push_back({from + i * call.records.stride, to + i * recorded.exportStride, call.recordSize()});
  }
}

void Injection::prepareDispatch(const Settings& settings, Pipelines& pipelines, Arena& arena, RecordedCall& recorded) {
  const CopyCall& call = recorded.call;
  const bool verifies = settings.verifyCopies && !recorded.image;
  // A driver under test has to see the application's stride.
  const uint64_t checkedStride = verifies ? std::min(call.records.stride, kWidestKeptStride) : call.recordSize();
  const ScratchPlan plan = planScratch(call, static_cast<uint32_t>(checkedStride));
  scratch_ = arena.scratch(plan.bytes);
  results_ = newResults(arena, recorded);

  params_ = plan.params;
  params_.records = call.records.address;
  params_.stride = call.records.stride;
  params_.results = results_.address;
  params_.scratch = scratch_.address;
  params_.checked += scratch_.address;
  if (recorded.exports) params_.exported = results_.address + recorded.exportOffset();
  if (!settings.dumpRecords.empty()) params_.flags |= gpu::kAlwaysExport;
  if (recorded.tellsAll) params_.flags |= gpu::kTellsAll;
  if (verifies) params_.flags |= gpu::kKeepPadding;
  if ((params_.records | params_.stride) % 8 == 0) params_.flags |= gpu::kAlignedTo8;
  if (recorded.image) {
    const BufferRange constants = arena.readback(imageConstantsBytes(recorded));
    writeImageConstants(recorded, constants.mapped, constants.address, params_);
  }

  const bool forHeaps = state_.binding == Binding::Heaps && driver_.traits.descriptorHeaps;
  if (!forHeaps) layout_ = pipelines.ownLayout();
  checkPipeline_ = pipelines.pipeline(recorded.image != nullptr, launchFor(call.count), forHeaps);
  if (verifies) verifyPipeline_ = pipelines.pipeline(false, Launch::DispatchPerStep, forHeaps);
  for (const Push& pushed : state_.pushes) {
    if (pushed.layout) pipelines.standIn(*pushed.layout);
  }
}

VkStridedDeviceAddressRangeKHR Injection::recordBefore(VkCommandBuffer commands) {
  fullBarrier(driver_, commands);
  if (recorded_.onHost) {
    recordTransfer(commands);
  } else {
    setStateAside(driver_, commands, state_);
    recordSteps(commands, checkPipeline_, gpu::firstStep(params_.count),
                launchFor(params_.count) != Launch::DispatchPerStep);
  }
  fullBarrier(driver_, commands);
  if (!recorded_.guarded && !recorded_.onHost && !verifyPipeline_) {
    setWord(driver_, commands, results_.buffer, results_.offset + offsetof(gpu::ResultsHeader, recordsChecked), 1);
  }
  if (!recorded_.guarded) return recorded_.call.records;
  return {params_.checked, uint64_t{params_.count} * params_.checkedStride, params_.checkedStride};
}

void Injection::recordAfter(VkCommandBuffer commands) {
  fullBarrier(driver_, commands);
  if (verifyPipeline_) {
    params_.records = params_.checked;
    params_.stride = params_.checkedStride;
    recordSteps(commands, verifyPipeline_, gpu::firstVerifyStep(), false);
    fullBarrier(driver_, commands);
  }
  setWord(driver_, commands, results_.buffer, results_.offset + offsetof(gpu::ResultsHeader, finished), 1);
  // Whichever stage the application signals from, the mark is set by then.
  fullBarrier(driver_, commands);
  if (!recorded_.onHost) restoreState(driver_, commands, state_);
}

void Injection::recordTransfer(VkCommandBuffer commands) const {
  driver_.vk.CmdCopyBuffer(commands, recordsBuffer_, results_.buffer, static_cast<uint32_t>(recordRegions_.size()),
                           recordRegions_.data());
  // A ticket says that the records are there.
  fullBarrier(driver_, commands);
  const VkBufferCopy ticket{results_.offset + offsetof(gpu::ResultsHeader, ticket),
                            results_.offset + offsetof(gpu::ResultsHeader, ticketUsed), sizeof(uint64_t)};
  driver_.vk.CmdCopyBuffer(commands, results_.buffer, results_.buffer, 1, &ticket);
}

void Injection::recordSteps(VkCommandBuffer commands, VkPipeline pipeline, gpu::Step first, bool oneGroup) {
  const VkuDeviceDispatchTable& vk = driver_.vk;
  params_.step = first;
  vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
  push(commands, 0, sizeof(params_), &params_);
  vk.CmdDispatch(commands, oneGroup ? 1 : gpu::groupsFor(first.threads), 1, 1);
  if (oneGroup) return;

  const auto next = [&](const gpu::Step& step) { return gpu::nextStep(step, params_.count, params_.itemCapacity); };
  for (gpu::Step step = next(first); step.stage != gpu::kStageDone; step = next(step)) {
    if (step.gate == gpu::kGateExport && !recorded_.exports) continue;
    stepBarrier(driver_, commands);
    push(commands, offsetof(gpu::Params, step), sizeof(step), &step);
    if (step.gate == gpu::kUngated) {
      vk.CmdDispatch(commands, gpu::groupsFor(step.threads), 1, 1);
    } else {
      vk.CmdDispatchIndirect(commands, scratch_.buffer, scratch_.offset + step.gate * sizeof(gpu::Gate));
    }
  }
}

// Under heaps, push constants would unbind them.
void Injection::push(VkCommandBuffer commands, uint32_t offset, uint32_t size, const void* values) const {
  if (layout_) return driver_.vk.CmdPushConstants(commands, layout_, VK_SHADER_STAGE_COMPUTE_BIT, offset, size, values);
  const VkPushDataInfoEXT data{VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, nullptr, offset, {values, size}};
  driver_.vk.CmdPushDataEXT(commands, &data);
}

}  // namespace copyguard
