// What non-coherent memory held when each part of it was last flushed, or when it was first mapped. The lock of its
// MappedMemory covers it.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "vulkan/objects/extent.h"

namespace copyguard {

class FlushedBytes {
 public:
  explicit FlushedBytes(std::span<const std::byte> mapped);

  void noteFlush(Extent offsets);
  // The index of the first of these bytes that differs. From then on they count as flushed.
  std::optional<size_t> findUnflushed(uint64_t offset, std::span<const std::byte> bytes);

 private:
  struct Page {
    std::vector<std::byte> bytes;  // empty while each of its words is `word`, as in new memory
    uint32_t word = 0;
    uint64_t largeFlushesBefore = 0;
  };
  // One that is not read when it is made, since a program may flush a whole ring each frame.
  struct LargeFlush {
    Extent offsets;
    uint64_t number;
  };

  std::span<const std::byte> mappedPage(size_t index) const;
  std::span<std::byte> savedPage(size_t index);
  void forEachPart(Extent offsets, auto visit);

  const std::span<const std::byte> mapped_;
  std::vector<Page> pages_;
  std::vector<LargeFlush> largeFlushes_;
  uint64_t largeFlushCount_ = 0;
};

}  // namespace copyguard
