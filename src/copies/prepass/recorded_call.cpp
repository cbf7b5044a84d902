#include "copies/prepass/recorded_call.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

namespace copyguard {
namespace {

// Up to here the padding between records is copied along with them.
constexpr uint64_t kWidestCopiedStride = 128;
constexpr uint64_t kWidestKeptStride = 1024;

template <typename T>
uint64_t bytesOf(const std::vector<T>& elements) {
  return elements.size() * sizeof(T);
}

ResultsLayout withBackup(ResultsLayout layout, uint64_t backedUpEnd) {
  // The backup lies at an odd distance, so that stray writes with an even pitch cannot change both copies alike.
  layout.backup = layout.bytes | 1;
  layout.backupBytes = backedUpEnd - ResultsLayout::kBackupStart;
  layout.bytes = layout.backup + layout.backupBytes;
  return layout;
}

}  // namespace

Finding loseRecords(const CopyCall& call, const std::string& why) {
  return lose(Check::Records, why, fmt::format("its records (copyCount {}) were not checked: {}", call.count, why));
}

void describeImage(const Driver& driver, RecordedCall& recorded, const VkExtent3D& granularity) {
  const Image& image = *recorded.image;
  recorded.targets = imageTargets(recorded.call, image, granularity);
  recorded.constants.dimensions = image.info.type + 1;
  recorded.constants.maintenance5 = driver.traits.maintenance5;
  gpu::Footprint* memory = recorded.constants.memory;
  for (const ImageBinding& binding : image.bindings) {
    if (!binding.memory) continue;
    const uint64_t start = binding.memory->backing + binding.offset;
    *memory++ = {start, start + binding.size};
  }

  recorded.constants.isLinear = image.info.tiling == VK_IMAGE_TILING_LINEAR && memory != recorded.constants.memory;
  if (!recorded.constants.isLinear) return;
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

ResultsLayout layOutResults(const RecordedCall& recorded) {
  const CopyCall& call = recorded.call;
  ResultsLayout layout{.records = sizeof(gpu::ResultsHeader), .stride = call.recordSize()};
  if (recorded.onHost) {
    if (call.records.stride <= kWidestCopiedStride) layout.stride = call.records.stride;
    layout.bytes = layout.records + call.count * layout.stride;
    return recorded.hasBackup ? withBackup(layout, layout.bytes) : layout;
  }
  // A driver under test has to see the application's stride.
  if (recorded.verified) layout.stride = std::min(call.records.stride, kWidestKeptStride);
  layout.records = gpu::kSummariesOffset + recorded.chunkCount() * sizeof(gpu::Summary);
  layout.badList = layout.records + call.count * layout.stride;
  layout.differences = layout.badList + call.count * recorded.badEntryBytes();
  const uint64_t differences = recorded.image ? 2 * sizeof(gpu::WrongBlocks) : call.count * sizeof(gpu::Difference);
  layout.sourceStates = layout.differences + (recorded.verified ? differences : 0);
  layout.bytes = layout.sourceStates + (recorded.scansSources ? call.count * sizeof(uint32_t) : 0);
  return recorded.hasBackup ? withBackup(layout, layout.differences) : layout;
}

gpu::CallInfo callInfoOf(const CopyCall& call) {
  return {.count = call.count,
          .flags = gpu::when(call.sourceFlags & VK_ADDRESS_COPY_SPARSE_BIT_KHR, gpu::kSourceIsSparse) |
                   gpu::when(call.destinationFlags & VK_ADDRESS_COPY_SPARSE_BIT_KHR, gpu::kDestinationIsSparse)};
}

uint64_t imageConstantsBytes(const RecordedCall& recorded) {
  return sizeof(recorded.constants) + bytesOf(recorded.targets.distinct) + bytesOf(recorded.targets.indices);
}

void writeImageConstants(const RecordedCall& recorded, std::byte* memory, uint64_t address, gpu::CallInfo& info) {
  const auto& [distinct, indices] = recorded.targets;
  const uint64_t indicesOffset = sizeof(recorded.constants) + bytesOf(distinct);
  std::memcpy(memory, &recorded.constants, sizeof(recorded.constants));
  std::memcpy(memory + sizeof(recorded.constants), distinct.data(), bytesOf(distinct));
  info.image = address;
  if (indices.empty()) return;
  std::memcpy(memory + indicesOffset, indices.data(), bytesOf(indices));
  info.targetIndices = address + indicesOffset;
}

Origin originOf(const RecordedCall& recorded, std::shared_ptr<const Object> queue, const Labels& labels,
                const std::vector<std::string>& queueLabels, const std::string& device) {
  return {recorded.call.command,
          recorded.call.count,
          recorded.commandBuffer,
          recorded.image,
          std::move(queue),
          labels.open,
          queueLabels,
          device,
          recorded.stack,
          recorded.emulated};
}

}  // namespace copyguard
