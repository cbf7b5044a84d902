#include "prepass/recorded_call.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>

namespace copyguard {
namespace {

constexpr uint64_t kUnit = 16;
constexpr uint64_t kSmallestBitmapBytes = 1024;

uint64_t summaryCount(uint32_t records) {
  uint64_t total = 1;
  for (uint32_t level = gpu::recordThreads(records); level > 1; level = gpu::divideUp(level, gpu::kFanIn)) {
    total += level;
  }
  return total + 1;
}

uint64_t hullTotal(uint32_t items) {
  uint64_t total = 1;
  for (uint32_t level = 1; gpu::hullCount(items, level) > 1; ++level) total += gpu::hullCount(items, level);
  return total;
}

template <typename T>
uint64_t bytesOf(const std::vector<T>& elements) {
  return elements.size() * sizeof(T);
}

}  // namespace

std::string notChecked(const CopyCall& call, std::string_view why) {
  return fmt::format("its records (copyCount {}) were not checked: {}", call.count, why);
}

ScratchPlan planScratch(const CopyCall& call, uint32_t checkedStride, uint32_t extraItems) {
  gpu::Params params{.count = call.count, .checkedStride = checkedStride};
  params.itemCapacity = (isImage(call.command) ? 1 : 2) * call.count + extraItems;
  if (call.sourceFlags & VK_ADDRESS_COPY_SPARSE_BIT_KHR) params.flags |= gpu::kSourceIsSparse;
  if (call.destinationFlags & VK_ADDRESS_COPY_SPARSE_BIT_KHR) params.flags |= gpu::kDestinationIsSparse;

  uint64_t units = 0;
  const auto take = [&](uint64_t bytes) {
    const auto start = static_cast<uint32_t>(units);
    units += (bytes + kUnit - 1) / kUnit;
    return start;
  };
  take(sizeof(gpu::Control));
  params.summaries = take(summaryCount(call.count) * sizeof(gpu::Summary));
  params.masks = take(call.count * sizeof(uint32_t));
  params.items = take(params.itemCapacity * sizeof(gpu::Footprint));
  params.partners = take(call.count * sizeof(uint32_t));
  params.order = take(2 * sizeof(uint32_t) * params.itemCapacity);
  params.hulls = take(std::max(hullTotal(params.itemCapacity) * sizeof(gpu::Hull), kSmallestBitmapBytes));
  params.bitmapWords = static_cast<uint32_t>(std::bit_floor((units - params.partners) * kUnit / sizeof(uint32_t)));
  params.checked = units * kUnit;
  return {params, params.checked + uint64_t{call.count} * checkedStride};
}

uint64_t imageConstantsBytes(const RecordedCall& recorded) {
  return sizeof(recorded.shape) + bytesOf(recorded.targets.distinct) + bytesOf(recorded.targets.indices);
}

void writeImageConstants(const RecordedCall& recorded, std::byte* memory, uint64_t address, gpu::Params& params) {
  const auto& [distinct, indices] = recorded.targets;
  const uint64_t indicesOffset = sizeof(recorded.shape) + bytesOf(distinct);
  std::memcpy(memory, &recorded.shape, sizeof(recorded.shape));
  std::memcpy(memory + sizeof(recorded.shape), distinct.data(), bytesOf(distinct));
  params.image = address;
  if (indices.empty()) return;
  std::memcpy(memory + indicesOffset, indices.data(), bytesOf(indices));
  params.targetIndices = address + indicesOffset;
}

}  // namespace copyguard
