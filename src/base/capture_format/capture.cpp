#include "base/capture_format/capture.h"

#include <fmt/format.h>
#include <vulkan/utility/vk_format_utils.h>

#include <bit>
#include <stdexcept>

#include "base/rules/record_kind.h"

namespace copyguard {
namespace {

constexpr uint64_t kLargestSparseBuffer = uint64_t{1} << 48;

void demand(bool holds, const char* part, size_t index, const char* complaint) {
  if (!holds) throw std::runtime_error(fmt::format("{} {} {}", part, index, complaint));
}

bool fits(uint64_t offset, uint64_t size, uint64_t room) { return size != 0 && size <= room && offset <= room - size; }

bool fits(const CapturedMemory& memory, const Capture& capture) {
  return memory.allocation < capture.allocations.size() &&
         fits(memory.offset, memory.size, capture.allocations[memory.allocation]);
}

void checkLimits(const Capture& capture) {
  if (capture.records.empty()) throw std::runtime_error("it has no records");
  if (capture.records.size() > kMostCapturedRecords) {
    throw std::runtime_error(fmt::format("it has more than {} records", kMostCapturedRecords));
  }
  if (std::max({capture.allocations.size(), capture.buffers.size(), capture.pages.size()}) > kMostCapturedObjects) {
    throw std::runtime_error(fmt::format("it has more than {} buffers or sparse binds", kMostCapturedObjects));
  }
  uint64_t total = 0;
  for (size_t i = 0; i < capture.allocations.size(); ++i) {
    demand(capture.allocations[i] != 0, "allocation", i, "is empty");
    total += std::min(capture.allocations[i], kMostCapturedMemory + 1);
  }
  if (total > kMostCapturedMemory) {
    throw std::runtime_error(fmt::format("its buffers have more than {} GiB", kMostCapturedMemory >> 30));
  }
}

bool canExist(const CapturedImage& image) {
  const auto [width, height, depth] = image.extent;
  const auto format = static_cast<VkFormat>(image.format & INT32_MAX);
  const bool isChroma = vkuFormatRequiresYcbcrConversion(format);
  return image.format <= INT32_MAX && vkuFormatTexelBlockSize(format) != 0 && image.dimensions - 1 < 3 &&
         std::min({width, height, depth, image.mipLevels, image.arrayLayers}) != 0 &&
         (image.dimensions > 1 || height == 1) && (image.dimensions == 3 ? image.arrayLayers : depth) == 1 &&
         image.mipLevels <= static_cast<uint32_t>(std::bit_width(std::max({width, height, depth}))) &&
         (!isChroma || (image.dimensions == 2 && image.mipLevels == 1)) &&
         (!vkuFormatIsXChromaSubsampled(format) || width % 2 == 0) &&
         (!vkuFormatIsYChromaSubsampled(format) || height % 2 == 0);
}

void checkArguments(const Capture& capture) {
  const CapturedCall& call = capture.call;
  const uint64_t recordSize = kindOf(call.command).size;
  if (call.stride < recordSize || call.stride > kWidestCapturedStride || call.stride % 4 != 0) {
    throw std::runtime_error(fmt::format("its stride cannot be {}", call.stride));
  }
  if (call.image.has_value() != isImage(call.command)) {
    throw std::runtime_error("its image does not go with its command");
  }
  if (call.image && (!canExist(*call.image) || (call.image->memory && !fits(*call.image->memory, capture)))) {
    throw std::runtime_error("no image can be as it describes");
  }
}

void checkBuffers(const Capture& capture) {
  for (size_t i = 0; i < capture.buffers.size(); ++i) {
    const CapturedBuffer& buffer = capture.buffers[i];
    demand(buffer.allocation ? fits({*buffer.allocation, buffer.offset, buffer.size}, capture)
                             : fits(buffer.offset, buffer.size, kLargestSparseBuffer),
           "buffer", i, "does not fit its memory");
    demand(buffer.phase < kAddressPeriod && buffer.phase % 4 == 0, "buffer", i, "has an impossible address");
  }
  std::pair<uint32_t, uint64_t> bound;
  for (size_t i = 0; i < capture.pages.size(); ++i) {
    const auto& [buffer, offset, memory] = capture.pages[i];
    demand(buffer < capture.buffers.size() && !capture.buffers[buffer].allocation && fits(memory, capture) &&
               fits(offset, memory.size, capture.buffers[buffer].size) && std::pair(buffer, offset) >= bound,
           "sparse bind", i, "does not fit its buffer or its memory");
    bound = {buffer, offset + memory.size};
  }
}

}  // namespace

void checkCapture(const Capture& capture) {
  checkLimits(capture);
  checkArguments(capture);
  checkBuffers(capture);
  const auto isPlace = [&](const CapturedAddress& address) {
    if (!address.buffer) return address.offset < kWildAddresses;
    return *address.buffer < capture.buffers.size() && address.offset < capture.buffers[*address.buffer].size;
  };
  for (size_t i = 0; i < capture.records.size(); ++i) {
    const CapturedRecord& record = capture.records[i];
    demand(record.region.has_value() == isImage(capture.call.command) &&
               record.region.has_value() != record.destination.has_value(),
           "record", i, "does not go with the command");
    demand(isPlace(record.source) && isPlace(record.destination.value_or(record.source)), "record", i,
           "names no place in a buffer");
  }
}

}  // namespace copyguard
