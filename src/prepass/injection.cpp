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

void describeImage(const Driver& driver, Site& site, const VkExtent3D& granularity) {
  const Image& image = *site.image;
  site.targets = imageTargets(site.call, image, granularity);
  site.shape.dimensions = image.info.type + 1;
  site.shape.maintenance5 = driver.traits.maintenance5;
  gpu::Item* memory = site.shape.memory;
  for (const ImageBinding& binding : image.bindings) {
    if (!binding.memory) continue;
    const uint64_t start = binding.memory->backing + binding.offset;
    *memory++ = {start, start + binding.size};
  }

  site.shape.isLinear = image.info.tiling == VK_IMAGE_TILING_LINEAR && memory != site.shape.memory;
  if (!site.shape.isLinear) return;
  for (const gpu::ImageTarget& target : site.targets.distinct) {
    const gpu::Subresource& layers = target.subresource;
    const VkImageSubresource first{layers.aspect, layers.mipLevel, 0};
    VkSubresourceLayout layout;
    driver.vk.GetImageSubresourceLayout(driver.device, site.call.image, &first, &layout);
    const ImageBinding& binding = image.binding(layers.aspect);
    const uint64_t slabPitch = image.is3D() ? layout.depthPitch : layout.arrayPitch;
    const uint64_t firstSlab = layers.baseLayer / (image.is3D() ? image.block(layers.aspect).extent.depth : 1);
    site.linearLayouts.push_back(
        {binding.memory->backing + binding.offset + layout.offset + firstSlab * slabPitch, layout.rowPitch, slabPitch});
  }
}

Injection::Injection(const Driver& driver, const Settings& settings, Pipelines& pipelines, Arena& arena,
                     const ComputeState& state, Site& site, const RecordSource* source)
    : driver_(driver), state_(state), site_(site) {
  site.guarded = settings.guards && !site.onHost;
  site.exportStride = site.call.recordSize();
  if (site.onHost) {
    site.exports = true;
    if (site.call.table.stride <= kWidestCopiedStride) site.exportStride = site.call.table.stride;
    report_ = newReport(arena, site);
    prepareTransfer(site, *source);
  } else {
    const bool mayNeedHost = site.image ? site.shape.isLinear != 0 : driver.traits.sparseBinding;
    site.exports = mayNeedHost || site.tellsAll || !settings.dumpRecords.empty();
    prepareDispatch(settings, pipelines, arena, site);
  }
}

void Injection::prepareTransfer(Site& site, const RecordSource& source) {
  const CopyCall& call = site.call;
  const uint64_t from = source.offsetOf(call.table.address);
  const uint64_t to = report_.offset + site.exportOffset();
  tableBuffer_ = source.handle();
  if (site.exportStride == call.table.stride) {
    tableRegions_.push_back({from, to, call.recordBytes()});
    return;
  }
  for (uint64_t i = 0; i < call.count; ++i) {
    tableRegions_.push_back({from + i * call.table.stride, to + i * site.exportStride, call.recordSize()});
  }
}

void Injection::prepareDispatch(const Settings& settings, Pipelines& pipelines, Arena& arena, Site& site) {
  const CopyCall& call = site.call;
  const bool verifies = settings.verifyCopies && !site.image;
  // A driver under test has to see the application's stride.
  const uint64_t checkedStride = verifies ? std::min(call.table.stride, kWidestKeptStride) : call.recordSize();
  const ScratchPlan plan = planScratch(call, static_cast<uint32_t>(checkedStride));
  scratch_ = arena.scratch(plan.bytes);
  report_ = newReport(arena, site);

  params_ = plan.params;
  params_.records = call.table.address;
  params_.stride = call.table.stride;
  params_.report = report_.address;
  params_.scratch = scratch_.address;
  params_.checked += scratch_.address;
  if (site.exports) params_.exported = report_.address + site.exportOffset();
  if (!settings.dumpRecords.empty()) params_.flags |= gpu::kAlwaysExport;
  if (site.tellsAll) params_.flags |= gpu::kTellsAll;
  if (verifies) params_.flags |= gpu::kKeepPadding;
  if ((params_.records | params_.stride) % 8 == 0) params_.flags |= gpu::kAlignedTo8;
  if (site.image) {
    const Slice constants = arena.readback(imageConstantsBytes(site));
    writeImageConstants(site, constants.mapped, constants.address, params_);
  }

  const bool forHeaps = state_.binding == Binding::Heaps && driver_.traits.descriptorHeaps;
  if (!forHeaps) layout_ = pipelines.ownLayout();
  checkPipeline_ = pipelines.pipeline(site.image != nullptr, launchFor(call.count), forHeaps);
  if (verifies) verifyPipeline_ = pipelines.pipeline(false, Launch::DispatchPerStep, forHeaps);
  for (const Push& pushed : state_.pushes) {
    if (pushed.layout) pipelines.standIn(*pushed.layout);
  }
}

VkStridedDeviceAddressRangeKHR Injection::recordBefore(VkCommandBuffer commands) {
  fullBarrier(driver_, commands);
  if (site_.onHost) {
    recordTransfer(commands);
  } else {
    setStateAside(driver_, commands, state_);
    recordSteps(commands, checkPipeline_, gpu::firstStep(params_.count),
                launchFor(params_.count) != Launch::DispatchPerStep);
  }
  fullBarrier(driver_, commands);
  if (!site_.guarded && !site_.onHost && !verifyPipeline_) {
    setWord(driver_, commands, report_.buffer, report_.offset + offsetof(gpu::ReportHeader, recordsChecked), 1);
  }
  if (!site_.guarded) return site_.call.table;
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
  setWord(driver_, commands, report_.buffer, report_.offset + offsetof(gpu::ReportHeader, finished), 1);
  // Whichever stage the application signals from, the mark is set by then.
  fullBarrier(driver_, commands);
  if (!site_.onHost) restoreState(driver_, commands, state_);
}

void Injection::recordTransfer(VkCommandBuffer commands) const {
  driver_.vk.CmdCopyBuffer(commands, tableBuffer_, report_.buffer, static_cast<uint32_t>(tableRegions_.size()),
                           tableRegions_.data());
  // A ticket says that the records are there.
  fullBarrier(driver_, commands);
  const VkBufferCopy ticket{report_.offset + offsetof(gpu::ReportHeader, ticket),
                            report_.offset + offsetof(gpu::ReportHeader, ticketUsed), sizeof(uint64_t)};
  driver_.vk.CmdCopyBuffer(commands, report_.buffer, report_.buffer, 1, &ticket);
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
    if (step.gate == gpu::kGateExport && !site_.exports) continue;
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
