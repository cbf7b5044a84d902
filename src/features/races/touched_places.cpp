#include "features/races/touched_places.h"

#include <bit>

namespace copyguard {
namespace {

constexpr uint64_t kMaskUnits = 32;

// One gpu::Touch.
struct Starts {
  Starts(const ShaderExecution& execution, const gpu::Touch& touch)
      : site(spirv::siteOfTag(touch.tag - execution.firstTag)),
        operation(execution.command->sites->operationOf(site)),
        shift(gpu::unitShiftOf(touch.tag)),
        place(touch.place - touch.place % kMaskUnits),
        masks(std::max<uint64_t>(touch.place % kMaskUnits * gpu::kBlockMasks, 1)),
        units(touch.units) {}

  uint64_t placeOf(uint64_t mask, uint64_t unit) const { return place + ((mask * kMaskUnits + unit) << shift); }

  Extent bounds() const {
    const spirv::Run& last = operation.runs.back();
    return {placeOf(0, std::countr_zero(units)) + operation.runs.front().offset,
            placeOf(masks - 1, std::bit_width(units) - 1) + last.offset + last.size};
  }

  // Whether each access reaches the start of the next.
  bool hasNoGaps() const {
    if (operation.runs.size() != 1) return false;
    const uint32_t reach = operation.runs.front().size >> shift;
    uint64_t left = masks > 1 ? uint64_t{units} << kMaskUnits | units : units;
    for (left >>= std::countr_zero(left); left != 1;) {
      const auto step = static_cast<uint32_t>(std::countr_zero(left >> 1) + 1);
      if (step > reach) return false;
      left >>= step;
    }
    return true;
  }

  const uint32_t site;
  const spirv::Operation& operation;
  const uint32_t shift;
  const uint64_t place;
  const uint64_t masks;
  const uint32_t units;
};

void append(std::vector<TouchedRange>& ranges, const TouchedRange& next) {
  TouchedRange* last = ranges.empty() ? nullptr : &ranges.back();
  if (last && last->site == next.site && next.places.low >= last->places.low && next.places.low <= last->places.high) {
    last->places.cover(next.places);
  } else if (!next.places.isEmpty()) {
    ranges.push_back(next);
  }
}

void appendEach(std::vector<TouchedRange>& ranges, const Starts& starts) {
  for (uint64_t mask = 0; mask < starts.masks; ++mask) {
    for (uint32_t left = starts.units; left != 0; left &= left - 1) {
      const uint64_t start = starts.placeOf(mask, std::countr_zero(left));
      for (const auto& [offset, size] : starts.operation.runs) {
        append(ranges, {starts.site, {start + offset, start + offset + size}});
      }
    }
  }
}

}  // namespace

std::vector<TouchedRange> touchedRanges(const BatchShaders& batch, const ShaderExecution& execution,
                                        const SiteFilter& isWanted, bool roughly) {
  std::vector<TouchedRange> found;
  for (const gpu::Touch& touch : execution.touches) {
    const Starts starts(execution, touch);
    if (!isWanted(starts.operation)) continue;
    roughly || starts.hasNoGaps() ? append(found, {starts.site, starts.bounds()}) : appendEach(found, starts);
  }
  std::ranges::sort(found, {}, [](const TouchedRange& each) { return std::pair(each.site, each.places.low); });
  std::vector<TouchedRange> joined;
  for (const TouchedRange& each : found) append(joined, each);
  for (auto& [site, places] : joined) {
    if (execution.command->sites->operationOf(site).target != spirv::Target::BufferTexel) continue;
    places = placesOfTexels(batch.descriptorAt(*execution.command, places.low), places);
  }
  return joined;
}

bool hasTooManyRanges(const ShaderExecution& execution) {
  constexpr uint64_t kMostRanges = 1 << 22;
  uint64_t count = 0;
  for (const gpu::Touch& touch : execution.touches) {
    const Starts starts(execution, touch);
    count += starts.hasNoGaps() ? 1 : starts.masks * std::popcount(starts.units) * starts.operation.runs.size();
  }
  return count > kMostRanges;
}

}  // namespace copyguard
