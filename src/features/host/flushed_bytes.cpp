#include "features/host/flushed_bytes.h"

#include <cstring>

namespace copyguard {
namespace {

constexpr size_t kPageBytes = 4096;
constexpr uint64_t kLargestReadFlush = 4 << 20;
constexpr size_t kMostLargeFlushes = 16;

}  // namespace

FlushedBytes::FlushedBytes(std::span<const std::byte> mapped)
    : mapped_(mapped), pages_((mapped.size() + kPageBytes - 1) / kPageBytes) {
  constexpr size_t kWord = sizeof(Page::word);
  for (size_t index = 0; index < pages_.size(); ++index) {
    const std::span bytes = mappedPage(index);
    if (bytes.size() > kWord && std::memcmp(bytes.data(), bytes.data() + kWord, bytes.size() - kWord) == 0) {
      std::memcpy(&pages_[index].word, bytes.data(), kWord);
    } else {
      pages_[index].bytes.assign(bytes.begin(), bytes.end());
    }
  }
}

std::span<const std::byte> FlushedBytes::mappedPage(size_t index) const {
  return mapped_.subspan(index * kPageBytes, std::min(kPageBytes, mapped_.size() - index * kPageBytes));
}

std::span<std::byte> FlushedBytes::savedPage(size_t index) {
  Page& page = pages_[index];
  const std::span mapped = mappedPage(index);
  const auto hasFlushedIt = [&](const LargeFlush& flush) {
    return flush.number > page.largeFlushesBefore &&
           flush.offsets.meets({index * kPageBytes, (index + 1) * kPageBytes});
  };
  if (std::ranges::any_of(largeFlushes_, hasFlushedIt)) page.bytes.assign(mapped.begin(), mapped.end());
  page.largeFlushesBefore = largeFlushCount_;
  const std::span word = std::as_bytes(std::span(&page.word, 1));
  page.bytes.reserve(mapped.size());
  while (page.bytes.size() < mapped.size()) page.bytes.push_back(word[page.bytes.size() % word.size()]);
  return page.bytes;
}

// Calls `visit` with the offset and the saved bytes of each page's share.
void FlushedBytes::forEachPart(Extent offsets, auto visit) {
  for (uint64_t offset = offsets.low; offset < offsets.high;) {
    const std::span rest = savedPage(offset / kPageBytes).subspan(offset % kPageBytes);
    const std::span part = rest.first(std::min<uint64_t>(rest.size(), offsets.high - offset));
    visit(offset, part);
    offset += part.size();
  }
}

void FlushedBytes::noteFlush(Extent offsets) {
  offsets = offsets.within({0, mapped_.size()});
  if (offsets.isEmpty()) return;
  if (offsets.high - offsets.low <= kLargestReadFlush) {
    return forEachPart(offsets, [&](uint64_t offset, std::span<std::byte> saved) {
      std::memcpy(saved.data(), &mapped_[offset], saved.size());
    });
  }
  std::erase_if(largeFlushes_, [&](const LargeFlush& earlier) { return offsets.holds(earlier.offsets); });
  if (largeFlushes_.size() == kMostLargeFlushes) {
    largeFlushes_[1].offsets.cover(largeFlushes_[0].offsets);
    largeFlushes_.erase(largeFlushes_.begin());
  }
  largeFlushes_.push_back({offsets, ++largeFlushCount_});
}

std::optional<size_t> FlushedBytes::findUnflushed(uint64_t offset, std::span<const std::byte> bytes) {
  std::optional<size_t> first;
  forEachPart({offset, offset + bytes.size()}, [&](uint64_t start, std::span<std::byte> saved) {
    const std::span part = bytes.subspan(start - offset, saved.size());
    if (std::memcmp(part.data(), saved.data(), part.size()) == 0) return;
    if (!first) first = std::to_address(std::ranges::mismatch(part, saved).in1) - bytes.data();
    std::ranges::copy(part, saved.begin());
  });
  return first;
}

}  // namespace copyguard
