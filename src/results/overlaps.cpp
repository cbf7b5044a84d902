#include "results/overlaps.h"

#include "results/host_rules.h"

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

template <typename Rules>
class HullTree : Rules {
 public:
  explicit HullTree(std::span<const Piece> sorted) : pieces_(sorted) {
    addLevel(sorted.size(), [&](size_t i) {
      return Hulls{sorted[i].footprint, sorted[i].reads ? this->noFootprint() : sorted[i].footprint};
    });
    while (levels_.back().size() > kFanOut)
      addLevel(levels_.back().size(), [&](size_t i) { return levels_.back()[i]; });
  }

  const Piece* firstConflict(const Piece& own) { return search(own, levels_.size(), 0); }

 private:
  static constexpr size_t kFanOut = 8;

  struct Hulls {
    gpu::Footprint all;
    gpu::Footprint written;
  };

  void addLevel(size_t children, auto childAt) {
    std::vector<Hulls> level((children + kFanOut - 1) / kFanOut, {this->noFootprint(), this->noFootprint()});
    for (size_t i = 0; i < children; ++i) {
      const Hulls child = childAt(i);
      Hulls& parent = level[i / kFanOut];
      parent = {this->join(parent.all, child.all), this->join(parent.written, child.written)};
    }
    levels_.push_back(std::move(level));
  }

  // Among the children of `parent`, which are pieces at height 0.
  const Piece* search(const Piece& own, size_t height, size_t parent) {
    const size_t end = std::min((parent + 1) * kFanOut, height == 0 ? pieces_.size() : levels_[height - 1].size());
    for (size_t child = parent * kFanOut; child < end; ++child) {
      if (height == 0) {
        const Piece& other = pieces_[child];
        if (&other != &own && !(own.reads && other.reads) && this->meets(own.footprint, other.footprint)) return &other;
        continue;
      }
      const Hulls& hulls = levels_[height - 1][child];
      if (!this->meets(own.footprint, own.reads ? hulls.written : hulls.all)) continue;
      if (const Piece* found = search(own, height - 1, child)) return found;
    }
    return nullptr;
  }

  std::span<const Piece> pieces_;
  std::vector<std::vector<Hulls>> levels_;
};

template <typename Rules>
std::vector<Partner> partnersAmong(std::vector<Piece>& pieces, auto isBefore, uint32_t records) {
  Rules rules;
  gpu::Footprint written = rules.noFootprint();
  for (const Piece& piece : pieces) {
    if (!piece.reads) written = rules.join(written, piece.footprint);
  }
  std::erase_if(pieces, [&](const Piece& piece) { return !rules.meets(piece.footprint, written); });
  std::ranges::stable_sort(pieces, isBefore, [](const Piece& piece) { return piece.footprint.low; });

  std::vector<Partner> partners(records);
  HullTree<Rules> tree(pieces);
  for (const Piece& own : pieces) {
    if (const Piece* other = tree.firstConflict(own)) {
      partners[own.record] = std::min(partners[own.record], {other->record, other->reads, own.reads});
    }
  }
  return partners;
}

}  // namespace

std::vector<Partner> findPartners(std::vector<Piece> pieces, bool areBoxes, uint32_t records) {
  return areBoxes ? partnersAmong<gpu::ImageRules>(pieces, isBeforeInZOrder, records)
                  : partnersAmong<gpu::MemoryRules>(pieces, std::less(), records);
}

}  // namespace copyguard
