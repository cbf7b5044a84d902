#include "cli/replay/rebuilt_buffers.h"

#include <fmt/format.h>

#include <cstring>

#include "base/capture_format/compact.h"

namespace copyguard {
namespace {

constexpr uint64_t kPatternMargin = 256;
constexpr uint64_t kPatternStaging = 16 << 20;

uint64_t alignUp(uint64_t value, uint64_t unit) { return (value + unit - 1) / unit * unit; }

// No byte is 0 and no word tells of its neighbours, so a byte that is missing or misplaced shows.
uint32_t patternWord(uint32_t allocation, uint64_t index, bool isFloatDepth) {
  uint64_t mixed = (index + (uint64_t{allocation + 1} << 40)) * 0x9e3779b97f4a7c15;
  mixed = (mixed ^ (mixed >> 29)) * 0xbf58476d1ce4e5b9;
  const uint32_t word = static_cast<uint32_t>(mixed >> 32) | 0x01010101;
  // A depth has to be from 0 to 1.
  return isFloatDepth ? word & 0x3dffffff : word;
}

}  // namespace

RebuiltBuffers::RebuiltBuffers(ReplayDevice& device, const Capture& capture, const RebuiltImage* image)
    : device_(device),
      capture_(capture),
      image_(image),
      period_(image ? image->addressPeriod() : 4),
      buffers_(capture.buffers.size()),
      allocations_(capture.allocations.size()) {
  for (uint32_t index = 0; index < buffers_.size(); ++index) {
    if (const std::optional<uint32_t> allocation = capture.buffers[index].allocation) {
      allocations_[*allocation].buffers.push_back(index);
    } else {
      createSparse(index);
    }
  }
  for (const auto& [buffer, offset, memory] : capture.pages) {
    const VkMemoryRequirements& page = buffers_[buffer].needs;
    VkMemoryRequirements& needs = allocations_[memory.allocation].needs;
    needs = {std::max(needs.size, alignUp(memory.offset + memory.size, page.alignment)), page.alignment,
             needs.memoryTypeBits & page.memoryTypeBits};
  }
  for (uint32_t index = 0; index < allocations_.size(); ++index) {
    device.retry([&] { return tryAllocation(index); }, "memory at an address like the captured one");
  }
  bindPages();
}

void RebuiltBuffers::create(uint32_t index, uint64_t lead) {
  const CapturedBuffer& captured = capture_.buffers[index];
  const VkBufferUsageFlags usage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
                                   (captured.isSource ? VK_BUFFER_USAGE_TRANSFER_SRC_BIT : 0) |
                                   (captured.isDestination ? VK_BUFFER_USAGE_TRANSFER_DST_BIT : 0);
  const VkBufferCreateFlags sparse =
      VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT |
      (device_.features.sparseResidencyAliased ? VK_BUFFER_CREATE_SPARSE_ALIASED_BIT : 0);
  buffers_[index] = {device_.unboundBuffer(lead + captured.size, usage, captured.allocation ? 0 : sparse), lead};
  device_.rename(VK_OBJECT_TYPE_BUFFER, buffers_[index].handle, captured.name);
}

uint64_t RebuiltBuffers::locate(uint32_t index) {
  Buffer& buffer = buffers_[index];
  buffer.address = device_.addressOf(buffer.handle) + buffer.lead;
  return (capture_.buffers[index].phase + period_ - buffer.address % period_) % period_;
}

void RebuiltBuffers::createSparse(uint32_t index) {
  if (!device_.features.sparseResidencyBuffer) {
    throw Failure("the call has a sparse buffer, and the device lacks sparseResidencyBuffer");
  }
  uint64_t attempts = 0;
  // One of any three pages in a row starts at a multiple of 3.
  device_.retry(
      [&] {
        create(index, attempts++ % 3 * buffers_[index].needs.alignment);
        return locate(index) == 0;
      },
      "a sparse buffer at an address like the captured one");
}

// Where texels have 3, 6, 12 or 24 bytes, a record's validity depends on an address that is known only once the memory
// has been allocated. Room to spare at the end would hide an overrun, so it is allocated again with a longer lead.
bool RebuiltBuffers::tryAllocation(uint32_t index) {
  Allocation& allocation = allocations_[index];
  const VkuDeviceDispatchTable& vk = device_.vk;
  VkMemoryRequirements needs = allocation.needs;
  needs.size += allocation.lead;
  const auto place = [&](const VkMemoryRequirements& part, uint64_t offset) {
    const uint64_t start = (allocation.lead + offset) / part.alignment * part.alignment;
    needs.size = std::max(needs.size, start + part.size);
    needs.memoryTypeBits &= part.memoryTypeBits;
    return start;
  };
  const ReplayDevice::Buffer whole =
      device_.unboundBuffer(allocation.lead + capture_.allocations[index], VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  needs.size = std::max(needs.size, whole.needs.size);
  needs.memoryTypeBits &= whole.needs.memoryTypeBits;
  std::vector<std::pair<VkBuffer, uint64_t>> binds{{whole.handle, 0}};
  for (const uint32_t buffer : allocation.buffers) {
    const uint64_t offset = capture_.buffers[buffer].offset;
    create(buffer, 0);
    if (const uint64_t lead = (allocation.lead + offset) % buffers_[buffer].needs.alignment) create(buffer, lead);
    binds.emplace_back(buffers_[buffer].handle, place(buffers_[buffer].needs, offset));
  }
  const std::optional<CapturedMemory> ofImage = capture_.call.image ? capture_.call.image->memory : std::nullopt;
  const bool hasImage = ofImage && ofImage->allocation == index;
  const uint64_t imageOffset = hasImage ? place(image_->needs, ofImage->offset) : 0;

  allocation.whole = whole.handle;
  allocation.memory = device_.allocate(needs.size, needs.memoryTypeBits);
  for (const auto& [buffer, offset] : binds) {
    succeed(vk.BindBufferMemory(device_.handle, buffer, allocation.memory, offset), "vkBindBufferMemory");
  }
  uint64_t shortfall = 0;
  for (const uint32_t buffer : allocation.buffers) shortfall = locate(buffer);
  if (shortfall != 0) {
    // Sparse pages move by whole pages, which changes nothing but the remainder by 3.
    const uint64_t page = allocation.needs.alignment;
    allocation.lead = page == 1 ? (allocation.lead + shortfall) % period_ : (allocation.lead + page) % (3 * page);
    return false;
  }
  if (hasImage) {
    succeed(vk.BindImageMemory(device_.handle, image_->handle, allocation.memory, imageOffset), "vkBindImageMemory");
  }
  return true;
}

void RebuiltBuffers::bindPages() {
  std::map<uint32_t, std::vector<VkSparseMemoryBind>> binds;
  for (const auto& [buffer, offset, memory] : capture_.pages) {
    const uint64_t page = buffers_[buffer].needs.alignment;
    const bool isLast = offset + memory.size == capture_.buffers[buffer].size;
    if (offset % page != 0 || memory.offset % page != 0 || (memory.size % page != 0 && !isLast)) {
      throw Failure(fmt::format("the captured sparse binds do not fit this device's pages of {} bytes", page));
    }
    const Allocation& allocation = allocations_[memory.allocation];
    binds[buffer].push_back({buffers_[buffer].lead + offset, alignUp(memory.size, page), allocation.memory,
                             allocation.lead + memory.offset});
  }
  for (const auto& [buffer, list] : binds) {
    device_.bindSparse({buffers_[buffer].handle, static_cast<uint32_t>(list.size()), list.data()});
  }
}

void RebuiltBuffers::fill() {
  const ReplayDevice::Buffer staging = device_.boundBuffer(kPatternStaging, VK_BUFFER_USAGE_TRANSFER_SRC_BIT, true);
  const bool isFloatDepth = image_ && image_->hasFloatDepth();
  std::map<VkBuffer, std::vector<VkBufferCopy>> copies;
  uint64_t used = 0;
  const auto flush = [&] {
    device_.execute([&](VkCommandBuffer commands) {
      for (const auto& [whole, regions] : copies) {
        device_.vk.CmdCopyBuffer(commands, staging.handle, whole, static_cast<uint32_t>(regions.size()),
                                 regions.data());
      }
    });
    copies.clear();
    used = 0;
  };
  const RangeSets reached = memoryReached(capture_, kPatternMargin);
  for (const auto& [index, ranges] : reached) {
    const Allocation& allocation = allocations_[index];
    for (const auto& [low, high] : ranges) {
      for (uint64_t at = low; at < high;) {
        const uint64_t bytes = std::min(high - at, kPatternStaging - used - at % 4);
        copies[allocation.whole].push_back({used + at % 4, allocation.lead + at, bytes});
        for (uint64_t word = at / 4; 4 * word < at + bytes; ++word, used += 4) {
          const uint32_t value = patternWord(index, word, isFloatDepth);
          std::memcpy(staging.mapped + used, &value, 4);
        }
        at += bytes;
        if (used == kPatternStaging) flush();
      }
    }
  }
  flush();
}

}  // namespace copyguard
