#include "features/host/saved_bytes.h"

#include <cstring>

#include "copies/results/guesses.h"

namespace copyguard {
namespace {

// One load, which is what uncached memory costs by.
constexpr uint32_t kSampleBytes = 16;
constexpr uint32_t kMostSourcesOfCall = 1 << 16;

template <typename Record>
Record recordIn(std::span<const std::byte> records, uint32_t index) {
  Record record;
  std::memcpy(&record, &records[size_t{index} * sizeof(record)], sizeof(record));
  return record;
}

SavedRange sourceOf(const RecordedCall& recorded, std::span<const std::byte> records, uint32_t index) {
  if (!recorded.image) {
    const auto record = recordIn<gpu::MemoryRecord>(records, index);
    return {nullptr, record.source, record.size, index, true};
  }
  const auto record = recordIn<gpu::ImageRecord>(records, index);
  const gpu::SourceLayout layout = gpu::sourceLayout(record, recorded.targets.of(index));
  SavedRange range{nullptr, record.source, layout.size, index, true};
  if (layout.size != layout.rowBytes * layout.rows * layout.slabs) {
    std::tie(range.rows, range.pitch, range.width) = std::tuple(layout.rows, layout.rowPitch, layout.rowBytes);
  }
  return range;
}

// Spreads the samples evenly, from the first byte to the last. The host may write an image's padding at any time.
void chooseSamples(SavedRange& range, uint32_t share) {
  if (range.rows != 0) {
    range.pieceSize =
        static_cast<uint32_t>(std::min<uint64_t>(range.width, std::max(share / range.rows, kSampleBytes)));
    range.pieces = std::min(share / range.pieceSize, range.rows) + 1;
    range.step = range.rows / (range.pieces - 1) * range.pitch;
  } else if (range.size > share) {
    range.pieceSize = kSampleBytes;
    range.pieces = share / kSampleBytes;
    // So that a sample mostly lies in one cache line.
    range.step = range.size / (range.pieces - 1) / kSampleBytes * kSampleBytes;
  } else {
    range.pieceSize = static_cast<uint32_t>(range.size);
  }
}

size_t savedSize(const SavedRange& range) { return size_t{range.pieces} * range.pieceSize; }
bool isDense(const SavedRange& range) {
  return range.pieces == 1 || (!range.isSource && range.step == range.pieceSize);
}

// With a constant size, the compiler makes no call of it.
void withPieceSize(const SavedRange& range, auto work) {
  range.pieceSize == kSampleBytes ? work(std::integral_constant<size_t, kSampleBytes>())
                                  : work(size_t{range.pieceSize});
}

void readPieces(const SavedRange& range, const std::byte* mapped, std::byte* saved) {
  if (isDense(range)) {
    std::memcpy(saved, mapped, savedSize(range));
    return;
  }
  withPieceSize(range, [&](auto size) {
    for (uint32_t i = 0; i < range.pieces; ++i) std::memcpy(saved + i * size, mapped + range.offsetOfPiece(i), size);
  });
}

bool isAsSaved(const SavedRange& range, const std::byte* mapped, const std::byte* saved) {
  if (isDense(range)) return std::memcmp(saved, mapped, savedSize(range)) == 0;
  bool isSame = true;
  withPieceSize(range, [&](auto size) {
    for (uint32_t i = 0; i < range.pieces; ++i) {
      isSame &= std::memcmp(saved + i * size, mapped + range.offsetOfPiece(i), size) == 0;
    }
  });
  return isSame;
}

}  // namespace

std::optional<uint32_t> SavedRange::recordAt(uint64_t offset) const {
  if (offset >= size) return std::nullopt;
  if (rows == 0) return record;
  if (offset / pitch >= rows || offset % pitch >= width) return std::nullopt;
  return isSource ? record : record + static_cast<uint32_t>(offset / pitch);
}

SavedBytes::SavedBytes(const Difference& difference) : ranges_{difference.range}, buffers_{difference.buffer} {
  save();
}

const MappedMemory* SavedBytes::accept(const std::shared_ptr<const Buffer>& buffer) {
  if (buffer->sparse) whyPartial_ = "the pages of a sparse buffer are not compared";
  const Memory* memory = buffer->memory.get();
  const MappedMemory* mapped = mappedMemoryOf(memory);
  if (!mapped || !memory->hostMayWrite) return nullptr;
  if (memory->exported || (memory->imported && !memory->isHostPointer)) {
    whyPartial_ = "another process or API may write memory that is imported or exported";
    return nullptr;
  }
  buffers_.push_back(buffer);
  return mapped;
}

SavedBytes SavedBytes::ofRecords(const CopyCall& call, const SegmentTree& tree) {
  SavedBytes saved;
  const auto [address, size, stride] = std::tuple(call.records.address, call.recordBytes(), call.records.stride);
  const SegmentEntry* entry = tree.find(address);
  if (!entry || !entry->widest->holds(address, size) || stride < call.recordSize() || !saved.accept(entry->widest)) {
    return saved;
  }
  saved.ranges_.push_back({entry->widest.get(), address, size, 0, false, call.count, call.recordSize(), stride,
                           call.count, stride, call.recordSize()});
  saved.save();
  return saved;
}

SavedBytes SavedBytes::ofSources(const RecordedCall& recorded, std::span<const std::byte> records,
                                 const SegmentTree& tree, SourceShare share) {
  SavedBytes saved;
  if (records.empty()) return saved;
  const uint32_t count = recorded.call.count;
  const Buffer* buffer = nullptr;
  const MappedMemory* mapped = nullptr;
  const uint32_t step = gpu::divideUp(count, kMostSourcesOfCall);
  for (uint64_t index = 0; index < count; index += step) {
    SavedRange range = sourceOf(recorded, records, static_cast<uint32_t>(index));
    if (range.size == 0) continue;
    if (!buffer || !buffer->holds(range.address, range.size)) {
      const SegmentEntry* entry = tree.find(range.address);
      if (!entry || !entry->widest->holds(range.address, range.size)) continue;
      buffer = entry->widest.get();
      mapped = saved.accept(entry->widest);
    }
    if (!mapped) continue;
    if (saved.ranges_.empty()) saved.ranges_.reserve(std::min(count, kMostSourcesOfCall));
    range.buffer = buffer;
    chooseSamples(range, mapped->isCached ? share.cached : share.uncached);
    saved.ranges_.push_back(range);
  }
  if (count > kMostSourcesOfCall && !saved.isEmpty()) {
    saved.whyPartial_ = "only 65,536 sources of a call are compared";
  }
  saved.save();
  return saved;
}

// Calls `visit` with each range that is mapped, its memory, its first byte there, and its offset in bytes_.
void SavedBytes::forEachRange(auto visit) const {
  size_t offset = 0;
  for (auto range = ranges_.begin(); range != ranges_.end();) {
    const Buffer& buffer = *range->buffer;
    MappedMemory& memory = *mappedMemoryOf(buffer.memory.get());
    const std::scoped_lock lock(memory.mutex);
    for (; range != ranges_.end() && range->buffer == &buffer; offset += savedSize(*range++)) {
      const std::byte* mapped = memory.at(offsetInMemory(buffer, range->address), range->size);
      if (mapped) visit(*range, memory, mapped, offset);
    }
  }
}

void SavedBytes::save() {
  size_t size = 0;
  for (const SavedRange& range : ranges_) size += savedSize(range);
  bytes_.resize(size);
  size_t kept = 0;
  size = 0;
  forEachRange([&](const SavedRange& range, const MappedMemory&, const std::byte* mapped, size_t) {
    readPieces(range, mapped, &bytes_[std::exchange(size, size + savedSize(range))]);
    if (&ranges_[kept++] != &range) ranges_[kept - 1] = range;
  });
  if (kept != ranges_.size()) whyPartial_ = "some bytes were not mapped when the copy could start";
  ranges_.resize(kept);
  bytes_.resize(size);
}

// Each record has one, and so has each source.
void SavedBytes::addDifference(std::vector<Difference>& differences, const SavedRange& range, uint32_t piece,
                               size_t byte, bool wasWritten) const {
  if (range.isSource && !differences.empty() && differences.back().range.record == range.record) {
    differences.back().wasWritten |= wasWritten;
    return;
  }
  const uint64_t start = range.address + range.offsetOfPiece(piece);
  const bool isAsLast = !differences.empty() && differences.back().buffer.get() == range.buffer;
  const auto isOwn = [&](const auto& buffer) { return buffer.get() == range.buffer; };
  differences.push_back({isAsLast ? differences.back().buffer : *std::ranges::find_if(buffers_, isOwn),
                         range.isSource ? range
                                        : SavedRange{range.buffer, start, range.pieceSize, range.record + piece, false,
                                                     1, range.pieceSize},
                         start + byte, wasWritten});
}

std::vector<Difference> SavedBytes::update() {
  std::vector<Difference> differences;
  std::vector<std::byte> fresh;
  forEachRange([&](const SavedRange& range, const MappedMemory&, const std::byte* mapped, size_t offset) {
    if (isAsSaved(range, mapped, &bytes_[offset])) return;
    fresh.resize(savedSize(range));
    readPieces(range, mapped, fresh.data());
    for (uint32_t piece = 0; piece < range.pieces; ++piece) {
      const size_t start = size_t{piece} * range.pieceSize;
      const std::span old(&bytes_[offset + start], range.pieceSize);
      const size_t byte = std::mismatch(old.begin(), old.end(), &fresh[start]).first - old.begin();
      if (byte != old.size()) addDifference(differences, range, piece, byte, !looksUnwritten(old));
    }
    std::memcpy(&bytes_[offset], fresh.data(), fresh.size());
  });
  return differences;
}

std::vector<Difference> SavedBytes::findUnflushed() const {
  std::vector<Difference> differences;
  const auto isCoherent = [](const auto& buffer) { return mappedMemoryOf(buffer->memory.get())->isCoherent; };
  if (std::ranges::all_of(buffers_, isCoherent)) return differences;
  forEachRange([&](const SavedRange& range, MappedMemory& memory, const std::byte*, size_t offset) {
    for (uint32_t piece = 0; memory.flushed && piece < range.pieces; ++piece, offset += range.pieceSize) {
      const uint64_t inMemory = offsetInMemory(*range.buffer, range.address + range.offsetOfPiece(piece));
      const auto byte = memory.flushed->findUnflushed(inMemory, {&bytes_[offset], range.pieceSize});
      if (byte) addDifference(differences, range, piece, *byte, true);
    }
  });
  return differences;
}

Extent SavedBytes::bounds() const {
  Extent all;
  for (const SavedRange& range : ranges_) all.cover(range.locations());
  return all;
}

bool SavedBytes::liesIn(const Memory& memory) const {
  return std::ranges::any_of(buffers_, [&](const auto& buffer) { return buffer->memory.get() == &memory; });
}

}  // namespace copyguard
