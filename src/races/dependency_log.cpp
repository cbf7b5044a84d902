#include "races/dependency_log.h"

#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

// Adds dependencies to the command that was noted last.
struct DependencyWriter {
  void write(const FirstBarriers& barriers) const {
    const auto scopesOf = [&](const auto& barrier) {
      return Dependency{{barriers.from, barrier.srcAccessMask}, {barriers.to, barrier.dstAccessMask}};
    };
    if (barriers.memory.empty() && barriers.buffers.empty() && barriers.images.empty()) {
      add({{barriers.from}, {barriers.to}});
    }
    for (const auto& barrier : barriers.memory) add(scopesOf(barrier));
    for (const auto& barrier : barriers.buffers) addBuffer(scopesOf(barrier), barrier);
    for (const auto& barrier : barriers.images) addImage(scopesOf(barrier), barrier);
  }

  void write(const VkDependencyInfo& info) const {
    const auto scopesOf = [](const auto& barrier) {
      return Dependency{{barrier.srcStageMask, barrier.srcAccessMask}, {barrier.dstStageMask, barrier.dstAccessMask}};
    };
    for (const auto& barrier : std::span(info.pMemoryBarriers, info.memoryBarrierCount)) add(scopesOf(barrier));
    for (const auto& barrier : std::span(info.pBufferMemoryBarriers, info.bufferMemoryBarrierCount)) {
      addBuffer(scopesOf(barrier), barrier);
    }
    for (const auto& barrier : std::span(info.pImageMemoryBarriers, info.imageMemoryBarrierCount)) {
      addImage(scopesOf(barrier), barrier);
    }
    for (const auto* next = static_cast<const VkBaseInStructure*>(info.pNext); next; next = next->pNext) {
      if (next->sType == VK_STRUCTURE_TYPE_MEMORY_RANGE_BARRIERS_INFO_KHR) {
        const auto& ranges = *reinterpret_cast<const VkMemoryRangeBarriersInfoKHR*>(next);
        for (const auto& barrier : std::span(ranges.pMemoryRangeBarriers, ranges.memoryRangeBarrierCount)) {
          Dependency dependency = withOwners(scopesOf(barrier), barrier);
          dependency.place = atAddress(barrier.addressRange);
          add(dependency);
        }
      } else if (next->sType != VK_STRUCTURE_TYPE_MEMORY_BARRIER_ACCESS_FLAGS_3_KHR) {
        add({kEverything, kEverything});
      }
    }
  }

  // Each half of a transfer of ownership ignores one side of what it says.
  static Dependency withOwners(Dependency dependency, const auto& barrier) {
    const auto [from, to] = std::pair(barrier.srcQueueFamilyIndex, barrier.dstQueueFamilyIndex);
    if (from == to) return dependency;
    return {.source = kEverything, .destination = kEverything, .transitions = true};
  }

  void addBuffer(Dependency dependency, const auto& barrier) const {
    dependency = withOwners(dependency, barrier);
    dependency.place = inBuffer(barrier.buffer, barrier.offset, barrier.size);
    add(dependency);
  }

  // For every aspect and slice, since which ones a barrier covers depends on features.
  void addImage(Dependency dependency, const auto& barrier) const {
    dependency = withOwners(dependency, barrier);
    dependency.transitions |= barrier.oldLayout != barrier.newLayout;
    dependency.place.kind = Place::Kind::Nowhere;
    const auto image = writer.device.objects.images.find(barrier.image);
    if (!image || !image->tracksLayout()) return add(dependency);
    const VkImageSubresourceRange& range = barrier.subresourceRange;
    const uint32_t slabs = image->slabsPerLevel();
    const uint32_t firstLayer = image->is3D() ? 0 : std::min(range.baseArrayLayer, slabs);
    const uint32_t layers = image->is3D() ? slabs : std::min(range.layerCount, slabs - firstLayer);
    Place& rows = dependency.place;
    for (VkImageAspectFlags left = image->aspects; left != 0; left &= left - 1) {
      for (uint32_t level = range.baseMipLevel; level < image->endLevel(range); ++level) {
        const uint64_t firstSlab = image->firstSlab(left & ~(left - 1), level) + firstLayer;
        const uint64_t start = image->rowAt(firstSlab);
        if (rows.size != 0 && rows.start + rows.size != start) add(dependency);
        if (rows.start + rows.size != start) rows = {.start = start, .kind = Place::Kind::ImageRows};
        rows.size += image->rowAt(firstSlab + layers) - start;
      }
    }
    add(dependency);
  }

  void add(Dependency dependency) const {
    const Usages reads =
        bitOf(Usage::RecordsRead) | (writer.device.traits.nvExtension ? bitOf(Usage::NvRecordsRead) : 0);
    CommandLog& log = *writer.log();
    log.wantsSnapshot = log.wantsSnapshot || event || (usagesIn(dependency.destination) & reads);
    dependency.event = event;
    log.add(dependency);
  }

  const LogWriter& writer;
  VkEvent event = VK_NULL_HANDLE;
};

}  // namespace

void logBarrier(const LogWriter& writer, const FirstBarriers& barriers) {
  if (!writer.log()) return;
  writer.note(LoggedCommand::Kind::Barrier, "vkCmdPipelineBarrier");
  DependencyWriter{writer}.write(barriers);
}

void logBarrier(const LogWriter& writer, const VkDependencyInfo& info) {
  if (!writer.log()) return;
  writer.note(LoggedCommand::Kind::Barrier, "vkCmdPipelineBarrier2");
  DependencyWriter{writer}.write(info);
}

// The wait repeats the stages of its events.
void logSetEvent(const LogWriter& writer, VkEvent event) {
  if (!writer.log()) return;
  writer.log()->commands.push_back({LoggedCommand::Kind::SetEvent});
  writer.log()->add(Dependency{.event = event});
}

void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const FirstBarriers& barriers) {
  if (!writer.log()) return;
  writer.note(LoggedCommand::Kind::WaitEvents, "vkCmdWaitEvents");
  for (VkEvent event : events) DependencyWriter{writer, event}.write(barriers);
}

void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const VkDependencyInfo* infos) {
  if (!writer.log()) return;
  writer.note(LoggedCommand::Kind::WaitEvents, "vkCmdWaitEvents2");
  for (VkEvent event : events) DependencyWriter{writer, event}.write(*infos++);
}

// No command that we follow is inside the pass, so its dependencies may as well all apply at its beginning.
void logRenderPass(const LogWriter& writer, const RenderPass* pass) {
  if (!writer.log()) return;
  const auto log = [&](const Dependency& dependency) {
    writer.note(LoggedCommand::Kind::Barrier, "vkCmdBeginRenderPass");
    DependencyWriter{writer}.add(dependency);
  };
  if (!pass) return log({kEverything, kEverything});
  for (const auto& dependency : pass->dependencies) log({dependency.source, dependency.destination});
}

}  // namespace copyguard
