#include "copies/results/linear_aliases.h"

#include <algorithm>

namespace copyguard {
namespace {

uint64_t startOfRow(const Piece& row) { return row.footprint.low; }

}  // namespace

LinearAliases::LinearAliases(const RecordedCall& recorded, std::span<const Piece> boxes) : recorded_(recorded) {
  for (const Piece& box : boxes) {
    const auto [low, high] = box.footprint;
    const gpu::ImageTarget& target = recorded.targets.of(box.record);
    const LinearLayout& layout = recorded.linearLayouts[&target - recorded.targets.distinct.data()];
    const uint64_t size = target.blockSize;
    for (uint64_t slab = 0; slab < target.slabCount; ++slab) {
      for (uint64_t y = gpu::cornerY(low); y < gpu::cornerY(high); ++y) {
        const uint64_t row = layout.start + slab * layout.slabPitch + y * layout.rowPitch;
        addPiece(rows_, {{row + gpu::cornerX(low) * size, row + gpu::cornerX(high) * size}, box.record, false});
      }
    }
  }
  std::ranges::stable_sort(rows_, {}, startOfRow);
  for (size_t i = 1; i < rows_.size(); ++i) {
    if (rows_[i - 1].footprint.high <= rows_[i].footprint.high) continue;
    rows_[i].footprint.high = rows_[i - 1].footprint.high;
    rows_[i].record = rows_[i - 1].record;
  }
}

Partner LinearAliases::writerOf(const gpu::ImageRecord& record, uint32_t index, const SegmentTree& addresses) const {
  const gpu::SourceLayout layout = gpu::sourceLayout(record, recorded_.targets.of(index));
  std::vector<Piece> read;
  for (uint64_t slab = 0; slab < layout.slabs; ++slab) {
    for (uint64_t row = 0; row < layout.rows; ++row) {
      const uint64_t start = record.source + slab * layout.slabPitch + row * layout.rowPitch;
      addBacking(read, addresses, {{start, start + layout.rowBytes}, index, true});
    }
  }
  for (const Piece& piece : read) {
    const auto after = std::ranges::lower_bound(rows_, piece.footprint.high, {}, startOfRow);
    if (after != rows_.begin() && std::prev(after)->footprint.high > piece.footprint.low) {
      return {.record = std::prev(after)->record, .ownReads = true};
    }
  }
  return {};
}

}  // namespace copyguard
