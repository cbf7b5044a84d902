#include "base/capture_format/compact.h"

#include <algorithm>

namespace copyguard {
namespace {

// Things move by multiples of this, which keeps their alignment and is a whole sparse page.
constexpr uint64_t kMoveUnit = 65536;

void forEachAddress(auto& records, auto visit) {
  for (auto& record : records) {
    if (record.source.buffer) visit(*record.source.buffer, record.source.offset, record.size);
    if (record.destination && record.destination->buffer) {
      visit(*record.destination->buffer, record.destination->offset, record.size);
    }
  }
}

bool meets(const RangeSets& sets, uint32_t index, uint64_t offset, uint64_t size) {
  const auto found = sets.find(index);
  return found != sets.end() && found->second.meets(offset, offset + size);
}

// Plain buffers count as their allocations. An empty range counts as its first byte, whose place decides rules too.
struct Reached {
  Reached(const Capture& capture, uint64_t margin) {
    forEachAddress(capture.records, [&](uint32_t index, uint64_t offset, uint64_t size) {
      const CapturedBuffer& buffer = capture.buffers[index];
      const uint64_t start = buffer.allocation ? buffer.offset + offset : offset;
      const uint64_t room = buffer.allocation ? capture.allocations[*buffer.allocation] : buffer.size;
      const uint64_t end = std::min(start + std::clamp<uint64_t>(size, 1, room) + margin, room);
      (buffer.allocation ? memory[*buffer.allocation] : sparse[index]).add(start - std::min(start, margin), end);
    });
  }

  RangeSets memory;
  RangeSets sparse;
};

// Where what is kept of the allocations goes once the gaps are closed.
class Packing {
 public:
  explicit Packing(const RangeSets& kept) {
    for (const auto& [allocation, ranges] : kept) {
      uint64_t end = 0;
      uint64_t closed = 0;
      for (const auto& [low, high] : ranges) {
        closed += (low - end) / kMoveUnit * kMoveUnit;
        moves_[{allocation, low}] = {static_cast<uint32_t>(sizes.size()), closed};
        end = high;
      }
      sizes.push_back(end - closed);
    }
  }

  void move(uint32_t& allocation, uint64_t& offset) const {
    const auto [to, closed] = std::prev(moves_.upper_bound({allocation, offset}))->second;
    allocation = to;
    offset -= closed;
  }

  std::vector<uint64_t> sizes;

 private:
  std::map<std::pair<uint32_t, uint64_t>, std::pair<uint32_t, uint64_t>> moves_;
};

}  // namespace

RangeSets memoryReached(const Capture& capture, uint64_t margin) {
  Reached reached(capture, margin);
  for (const auto& [buffer, offset, memory] : capture.pages) {
    if (!meets(reached.sparse, buffer, offset, memory.size)) continue;
    reached.memory[memory.allocation].add(memory.offset, memory.offset + memory.size);
  }
  return std::move(reached.memory);
}

Capture compacted(Capture capture) {
  const RangeSets sparse = Reached(capture, 0).sparse;
  const RangeSets reached = memoryReached(capture, 0);
  RangeSets kept = reached;
  const auto keepIfReached = [&](const CapturedMemory& memory) {
    const bool isReached = meets(reached, memory.allocation, memory.offset, memory.size);
    if (isReached) kept[memory.allocation].add(memory.offset, memory.offset + memory.size);
    return isReached;
  };
  std::vector<uint32_t> newIndices;
  std::vector<CapturedBuffer> buffers;
  for (CapturedBuffer& buffer : capture.buffers) {
    const bool stays = buffer.allocation ? keepIfReached({*buffer.allocation, buffer.offset, buffer.size})
                                         : sparse.contains(static_cast<uint32_t>(newIndices.size()));
    newIndices.push_back(static_cast<uint32_t>(buffers.size()));
    if (stays) buffers.push_back(std::move(buffer));
  }
  capture.buffers = std::move(buffers);
  std::erase_if(capture.pages, [&](const CapturedPages& pages) {
    return !meets(sparse, pages.buffer, pages.offset, pages.memory.size);
  });
  std::optional<CapturedImage>& image = capture.call.image;
  if (image && image->memory && !keepIfReached(*image->memory)) image->memory.reset();

  const Packing packing(kept);
  capture.allocations = packing.sizes;
  for (CapturedBuffer& buffer : capture.buffers) {
    if (buffer.allocation) packing.move(*buffer.allocation, buffer.offset);
  }
  for (CapturedPages& pages : capture.pages) {
    pages.buffer = newIndices[pages.buffer];
    packing.move(pages.memory.allocation, pages.memory.offset);
  }
  if (image && image->memory) packing.move(image->memory->allocation, image->memory->offset);
  forEachAddress(capture.records, [&](uint32_t& buffer, uint64_t, uint64_t) { buffer = newIndices[buffer]; });
  return capture;
}

}  // namespace copyguard
