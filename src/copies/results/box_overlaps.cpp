// Sorts the boxes in Z-order and searches a tree of bounding boxes. That is close to O(n log n) for tiles, rows and
// columns. No ordered container helps, since boxes have three axes.
#include "copies/results/host_rules.h"
#include "copies/results/overlaps.h"

namespace copyguard {
namespace {

bool hasLowerTopBit(uint32_t a, uint32_t b) { return a < b && a < (a ^ b); }

// Keeps neighbours in any direction close: the axis with the highest differing bit decides.
bool isBeforeInZOrder(uint64_t a, uint64_t b) {
  const uint32_t x = gpu::cornerX(a ^ b);
  const uint32_t y = gpu::cornerY(a ^ b);
  if (!hasLowerTopBit(gpu::cornerZ(a ^ b), x | y)) return gpu::cornerZ(a) < gpu::cornerZ(b);
  return hasLowerTopBit(y, x) ? gpu::cornerX(a) < gpu::cornerX(b) : gpu::cornerY(a) < gpu::cornerY(b);
}

class BoundsTree : gpu::ImageRules {
 public:
  explicit BoundsTree(std::span<const Piece> sorted) : levels_(1) {
    for (const Piece& piece : sorted) levels_[0].push_back(piece.footprint);
    while (levels_.back().size() > kFanOut) {
      const std::vector<gpu::Footprint>& children = levels_.back();
      std::vector<gpu::Footprint> level((children.size() + kFanOut - 1) / kFanOut, noFootprint());
      for (size_t i = 0; i < children.size(); ++i) level[i / kFanOut] = join(level[i / kFanOut], children[i]);
      levels_.push_back(std::move(level));
    }
  }

  std::optional<size_t> firstMeeting(size_t own) { return search(own, levels_.size() - 1, 0); }

 private:
  static constexpr size_t kFanOut = 8;

  std::optional<size_t> search(size_t own, size_t level, size_t parent) {
    for (size_t child = parent * kFanOut; child < std::min((parent + 1) * kFanOut, levels_[level].size()); ++child) {
      if ((level == 0 && child == own) || !meets(levels_[0][own], levels_[level][child])) continue;
      if (const auto found = level == 0 ? child : search(own, level - 1, child)) return found;
    }
    return std::nullopt;
  }

  std::vector<std::vector<gpu::Footprint>> levels_;  // the boxes themselves first
};

}  // namespace

std::vector<Partner> partnersOfBoxes(std::vector<Piece> pieces, uint32_t records) {
  std::ranges::stable_sort(pieces, isBeforeInZOrder, [](const Piece& piece) { return piece.footprint.low; });
  std::vector<Partner> partners(records);
  BoundsTree tree(pieces);
  for (size_t own = 0; own < pieces.size(); ++own) {
    if (const auto other = tree.firstMeeting(own)) notePartner(partners, pieces[own], pieces[*other]);
  }
  return partners;
}

}  // namespace copyguard
