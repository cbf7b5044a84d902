#include "vulkan/objects/segments.h"

#include <algorithm>
#include <ranges>

namespace copyguard {
namespace {

// One segment for each stretch of pages that is contiguous in memory, and one for each gap.
void appendSparse(std::vector<SegmentEntry>& out, const SegmentEntry& whole) {
  const Buffer& buffer = *whole.widest;
  std::vector<gpu::Segment> parts;
  uint64_t position = buffer.address;
  const auto extendTo = [&](uint64_t end, uint64_t toBacking, bool bound) {
    if (end <= position) return;
    if (bound && !parts.empty() && parts.back().boundEnd != 0 && parts.back().toBacking == toBacking) {
      parts.back().end = end;
    } else {
      parts.push_back(whole.segment);
      parts.back().start = position;
      parts.back().end = end;
      parts.back().toBacking = toBacking;
      parts.back().boundEnd = bound ? end : 0;
    }
    position = end;
  };
  for (const auto& [offset, pages] : buffer.bound) {
    if (pages.memory->freed || offset >= buffer.size) continue;
    const uint64_t start = buffer.address + offset;
    extendTo(start, 0, false);
    extendTo(start + std::min(pages.size, buffer.size - offset), pages.memory->backing + pages.memoryOffset - start,
             true);
  }
  extendTo(buffer.end(), 0, false);

  uint64_t nextUnbound = buffer.end();
  for (gpu::Segment& part : std::views::reverse(parts)) {
    if (part.boundEnd == 0) nextUnbound = part.start;
    part.boundEnd = nextUnbound;
  }
  for (gpu::Segment part : parts) {
    part.start = std::max(part.start, whole.segment.start);
    part.end = std::min(part.end, whole.segment.end);
    if (part.start < part.end) out.push_back({part, whole.widest, whole.source, whole.destination, whole.indirect});
  }
}

void append(std::vector<SegmentEntry>& out, SegmentEntry entry, uint64_t start, uint64_t limit) {
  if (!entry.widest || std::min(entry.widest->end(), limit) <= start) return;
  for (std::shared_ptr<const Buffer>* buffer : {&entry.source, &entry.destination, &entry.indirect}) {
    if (*buffer && (*buffer)->end() <= start) *buffer = nullptr;
  }
  const Buffer& widest = *entry.widest;
  const uint64_t backing = widest.memory ? widest.memory->backing + widest.memoryOffset : widest.ownBacking;
  entry.segment = {.start = start,
                   .end = std::min(widest.end(), limit),
                   .allocationEnd = widest.allocationEnd(),
                   .bufferEnd = widest.end(),
                   .sourceEnd = entry.source ? entry.source->end() : 0,
                   .destinationEnd = entry.destination ? entry.destination->end() : 0,
                   .toBacking = backing - widest.address,
                   .boundEnd = gpu::kNoAddress};
  if (widest.sparse && widest.bindsInDoubt == 0) {
    appendSparse(out, entry);
  } else {
    out.push_back(std::move(entry));
  }
}

}  // namespace

// Of the buffers that start at or before an address, the one that ends last holds it if any does. So running maxima
// are enough, and a segment ends only where one of them changes.
std::vector<SegmentEntry> segmentsOf(std::span<const std::shared_ptr<const Buffer>> buffers, uint64_t low,
                                     uint64_t high) {
  std::vector<SegmentEntry> out;
  SegmentEntry open;
  uint64_t openedAt = low;
  for (const auto& buffer : buffers) {
    SegmentEntry next = open;
    keepWider(next.widest, buffer);
    if (buffer->usage & VK_BUFFER_USAGE_TRANSFER_SRC_BIT) keepWider(next.source, buffer);
    if (buffer->usage & VK_BUFFER_USAGE_TRANSFER_DST_BIT) keepWider(next.destination, buffer);
    if (buffer->usage & VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT) keepWider(next.indirect, buffer);
    if (next.widest == open.widest && next.source == open.source && next.destination == open.destination &&
        next.indirect == open.indirect) {
      continue;
    }
    append(out, std::move(open), openedAt, buffer->address);
    open = std::move(next);
    openedAt = std::max(low, buffer->address);
  }
  append(out, std::move(open), openedAt, high);
  return out;
}

}  // namespace copyguard
