// Whether the subresources of a call are in dstImageLayout. One barrier that is wrong or missing gives one finding.
#include <algorithm>
#include <tuple>

#include "copies/checks/host_checks.h"

namespace copyguard {
namespace {

// Subresources that one command has left in one wrong layout.
struct WrongRange {
  VkImageSubresourceRange range;
  CurrentLayout actual;
  uint32_t firstRecord = gpu::kNone;
  uint32_t records = 0;
};

// Sorts by `keyOf`, and lets `grow` add each range to the one before it, if they have one cause.
void joinRanges(std::vector<WrongRange>& ranges, auto keyOf, auto grow) {
  std::ranges::sort(ranges, {}, [&](const WrongRange& each) { return keyOf(each.range); });
  std::vector<WrongRange> joined;
  for (const WrongRange& next : ranges) {
    WrongRange* last = joined.empty() ? nullptr : &joined.back();
    if (last && last->actual == next.actual && last->range.aspectMask == next.range.aspectMask &&
        grow(last->range, next.range)) {
      last->firstRecord = std::min(last->firstRecord, next.firstRecord);
      last->records += next.records;
    } else {
      joined.push_back(next);
    }
  }
  ranges = std::move(joined);
}

void joinLayersAndLevels(std::vector<WrongRange>& ranges) {
  using Range = VkImageSubresourceRange;
  joinRanges(
      ranges, [](const Range& each) { return std::tuple(each.aspectMask, each.baseMipLevel, each.baseArrayLayer); },
      [](Range& last, const Range& next) {
        if (next.baseMipLevel != last.baseMipLevel || next.baseArrayLayer > last.baseArrayLayer + last.layerCount) {
          return false;
        }
        last.layerCount = std::max(last.layerCount, next.baseArrayLayer + next.layerCount - last.baseArrayLayer);
        return true;
      });
  joinRanges(
      ranges,
      [](const Range& each) {
        return std::tuple(each.aspectMask, each.baseArrayLayer, each.layerCount, each.baseMipLevel);
      },
      [](Range& last, const Range& next) {
        const bool follows = next.baseArrayLayer == last.baseArrayLayer && next.layerCount == last.layerCount &&
                             next.baseMipLevel == last.baseMipLevel + last.levelCount;
        if (follows) ++last.levelCount;
        return follows;
      });
}

}  // namespace

std::optional<LayoutDoubt> checkLayout(const CopyCall& call, const Image& image, const ImageTargets& targets,
                                       Findings& out) {
  std::vector<WrongRange> ranges;  // one for each target, if any is wrong
  std::optional<LayoutDoubt> doubt;
  for (size_t index = 0; index < targets.distinct.size(); ++index) {
    const VkImageSubresourceLayers layers = toVulkan(targets.distinct[index].subresource);
    const std::optional<CurrentLayout> actual = image.layoutOtherThan(call.layout, layers);
    if (!actual) continue;
    if (doubtOf(actual->layout)) {
      doubt = doubtOf(actual->layout);
      continue;
    }
    ranges.resize(targets.distinct.size());
    ranges[index] = {{layers.aspectMask, layers.mipLevel, 1, layers.baseArrayLayer, image.layerCount(layers)}, *actual};
  }
  for (uint32_t record = 0; !ranges.empty() && record < call.count; ++record) {
    WrongRange& wrong = ranges[&targets.of(record) - targets.distinct.data()];
    wrong.firstRecord = std::min(wrong.firstRecord, record);
    ++wrong.records;
  }
  std::erase_if(ranges, [](const WrongRange& each) { return each.range.levelCount == 0; });
  joinLayersAndLevels(ranges);
  std::ranges::sort(ranges, {}, &WrongRange::firstRecord);
  for (const auto& [range, actual, firstRecord, records] : ranges) {
    out.add(Rule::LayoutMismatch, {.record = firstRecord,
                                   .got = actual.layout,
                                   .limit = call.layout,
                                   .more = records - 1,
                                   .wrongLayout = std::make_shared<WrongLayout>(WrongLayout{range, actual.source})});
  }
  return doubt;
}

}  // namespace copyguard
