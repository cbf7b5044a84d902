// A copy of mapped bytes that a call reads: all of its records, or samples of its sources. Not thread-safe.
#pragma once

#include "copies/prepass/recorded_call.h"
#include "features/host/mapped_memory.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard {

// A call's records, or one source.
struct SavedRange {
  uint64_t offsetOfPiece(uint32_t piece) const { return piece + 1 == pieces ? size - pieceSize : piece * step; }
  uint64_t locationOf(uint64_t byte) const { return buffer->memory->backing + offsetInMemory(*buffer, byte); }
  Extent locations() const { return {locationOf(address), locationOf(address) + size}; }
  // The record for which the byte at this offset is read. Empty for padding.
  std::optional<uint32_t> recordAt(uint64_t offset) const;

  const Buffer* buffer;
  uint64_t address;
  uint64_t size;
  uint32_t record;  // the first
  bool isSource;
  // What is saved of it. A piece of the records is one record.
  uint32_t pieces = 1;
  uint32_t pieceSize = 0;
  uint64_t step = 0;
  // If it has padding, only `width` bytes at each of the first `rows` pitches are known to be read.
  uint32_t rows = 0;
  uint64_t pitch = 0;
  uint64_t width = 0;
};

// One record, or one source, that no longer has the bytes that were saved.
struct Difference {
  std::shared_ptr<const Buffer> buffer;
  SavedRange range;
  uint64_t address;  // of the first byte that was found to differ
  bool wasWritten;   // the old bytes were not those of new memory
};

// The bytes that may be saved of each source.
struct SourceShare {
  // Mapped memory may be slow to read, so the more sources there are, the less is read of each.
  static SourceShare of(uint64_t sources, uint32_t cachedBytes, uint32_t uncachedBytes, uint64_t least) {
    const auto shareOf = [&](uint32_t bytes) { return static_cast<uint32_t>(std::max(least, bytes / sources)); };
    return {shareOf(cachedBytes), shareOf(uncachedBytes)};
  }
  static SourceShare ofBatch(uint64_t sources) { return of(sources, 48 << 10, 4 << 10, 48); }
  static SourceShare ofRecording(uint64_t sources) { return of(sources, 512, 0, 32); }

  uint32_t cached;
  uint32_t uncached;
};

class SavedBytes {
 public:
  SavedBytes() = default;
  explicit SavedBytes(const Difference& difference);
  // These two leave out what is not mapped. `records` are packed.
  static SavedBytes ofRecords(const CopyCall& call, const SegmentTree& tree);
  static SavedBytes ofSources(const RecordedCall& recorded, std::span<const std::byte> records, const SegmentTree& tree,
                              SourceShare share);

  // Reads the memory again, and keeps what it finds.
  std::vector<Difference> update();
  std::vector<Difference> findUnflushed() const;

  bool isEmpty() const { return ranges_.empty(); }
  Extent bounds() const;  // of its locations
  bool liesIn(const Memory& memory) const;
  std::span<const std::byte> bytes() const { return bytes_; }
  std::span<const SavedRange> ranges() const { return ranges_; }
  std::span<const std::shared_ptr<const Buffer>> buffers() const { return buffers_; }
  // Why some bytes that the host may write were left out, or null.
  const char* whyPartial() const { return whyPartial_; }

 private:
  // Null unless the buffer is mapped, and written by this process and this device alone.
  const MappedMemory* accept(const std::shared_ptr<const Buffer>& buffer);
  void save();
  void forEachRange(auto visit) const;
  void addDifference(std::vector<Difference>& differences, const SavedRange& range, uint32_t piece, size_t byte,
                     bool wasWritten) const;

  std::vector<SavedRange> ranges_;
  std::vector<std::byte> bytes_;
  std::vector<std::shared_ptr<const Buffer>> buffers_;  // one for each run of ranges
  const char* whyPartial_ = nullptr;
};

}  // namespace copyguard
