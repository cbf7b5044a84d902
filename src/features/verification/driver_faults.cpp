#include "features/verification/driver_faults.h"

#include <utility>

#include "base/ranges/range_set.h"
#include "copies/reference/staging_plan.h"
#include "copies/results/decode.h"
#include "copies/results/host_rules.h"

namespace copyguard {
namespace {

constexpr const char* kOtherQueue = "work on another queue";
constexpr const char* kHostOrOtherUser = "the host or another user of the memory";

Finding doubtOf(std::string_view what, const char* suspect) {
  return lose(Check::Verification, fmt::format("{} may have changed bytes beside a destination", suspect),
              fmt::format("verify_copies cannot tell whether the driver or {} changed {} during the copy; a "
                          "replay of the call can",
                          suspect, what));
}

// A missing usage flag or an odd alignment breaks a rule, but leaves no doubt about the bytes that should arrive.
bool hasUndefinedResult(const BadRecord& bad) {
  constexpr std::array kRules{gpu::kOverlap, gpu::kSourceMayAliasImage, gpu::kSourceUnboundUnflagged,
                              gpu::kDestinationUnboundUnflagged};
  return bad.skipped || std::ranges::any_of(kRules, [&](uint32_t rule) { return gpu::breaks(bad.faults, rule); });
}

BadRecord verdictOn(const CallResults& results, uint32_t index) {
  const auto listed = std::ranges::lower_bound(results.bad, index, {}, &BadRecord::index);
  return listed != results.bad.end() && listed->index == index ? *listed : BadRecord{index};
}

DriverVerdict wholeCallLeftOut(const RecordedCall& recorded, uint32_t undefined, const char* why) {
  DriverVerdict verdict{.recordsLeftOut = recorded.call.count};
  // The others have findings of their own.
  if (undefined == recorded.call.count) return verdict;
  verdict.findings.push_back(loseComparison(why));
  return verdict;
}

// The backing of all the destinations that the driver was given.
class Destinations {
 public:
  Destinations(HostRules<gpu::MemoryRules>& rules, const SegmentTree& addresses, const CallResults& results)
      : addresses_(addresses) {
    for (uint32_t index = 0; index < rules.call.count; ++index) {
      if (verdictOn(results, index).skipped) continue;
      const gpu::MemoryRecord record = rules.loadRecord(index);
      addresses.forEachBacking(record.destination, record.size,
                               [&](const gpu::Footprint& piece, uint64_t) { backing_.add(piece.low, piece.high); });
    }
  }

  bool hold(uint64_t address) const {
    const uint64_t location = address + addresses_.floor(address).segment.toBacking;
    return backing_.meets(location, location + 1);
  }

 private:
  const SegmentTree& addresses_;
  RangeSet backing_;
};

bool othersMayWrite(const Buffer& buffer) {
  return buffer.externalTypes != 0 || !buffer.memory || buffer.memory->hostMayWrite;
}

bool othersMayWrite(const Image& image) {
  const auto isMapped = [](const ImageBinding& binding) { return binding.memory && binding.memory->hostMayWrite; };
  return image.mayBeShared() || ((image.info.usage | image.info.stencilUsage) & VK_IMAGE_USAGE_HOST_TRANSFER_BIT) ||
         (image.info.tiling != VK_IMAGE_TILING_OPTIMAL && std::ranges::any_of(image.bindings, isMapped));
}

std::vector<Finding> judgeMemoryCopy(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results,
                                     bool otherQueuesWereBusy) {
  HostRules<gpu::MemoryRules> rules(recorded, addresses, results);
  const Destinations destinations(rules, addresses, results);
  std::vector<Finding> doubts;
  std::vector<BadRecord> allBad;
  for (uint32_t index = 0; index < results.differences.size(); ++index) {
    BadRecord bad = verdictOn(results, index);
    gpu::Difference& found = results.differences[index];
    if (hasUndefinedResult(bad)) found = {gpu::kNone, 0};
    const gpu::MemoryRecord record = rules.loadRecord(index);
    const uint32_t margins = std::exchange(found.margins, 0);
    for (uint32_t bit = 0; bit < 2 * gpu::kMarginWords; ++bit) {
      if (!(margins >> bit & 1) || destinations.hold(marginAddress(record.destination, record.size, bit))) continue;
      // The host may write mapped memory at any time. But if the stray word equals the one beside the source, the
      // driver copied too much.
      const bool continuesSource = margins >> (2 * gpu::kMarginWords + bit) & 1;
      const bool isExposed = !continuesSource && othersMayWrite(*addresses.floor(record.destination).widest);
      if (!otherQueuesWereBusy && !isExposed) {
        found.margins |= 1U << bit;
      } else if (doubts.empty()) {
        doubts.push_back(doubtOf(fmt::format("the bytes beside the destination of record {}", index),
                                 otherQueuesWereBusy ? kOtherQueue : kHostOrOtherUser));
      }
    }
    gpu::flag(bad.faults, gpu::kDriverMismatch, found.firstWrongByte != gpu::kNone);
    gpu::flag(bad.faults, gpu::kDriverStrayWrite, found.margins != 0);
    if (gpu::breaksAny(bad.faults)) allBad.push_back(bad);
  }
  results.bad = std::move(allBad);
  return doubts;
}

WrongTexels locate(const gpu::WrongBlocks& wrong, const Image& image, const StagingPlan& plan) {
  const auto area = std::prev(std::ranges::upper_bound(plan.areas, wrong.first, {}, &gpu::StagedArea::offset));
  const VkBufferImageCopy& region = plan.regions[area - plan.areas.begin()];
  const VkImageSubresourceLayers& layers = region.imageSubresource;
  const TexelBlock block = image.block(layers.aspectMask);
  const uint32_t index = (wrong.first - area->offset) / area->blockSize;
  const uint32_t slab = index / area->columns / area->rows;
  return {layers.aspectMask,
          layers.mipLevel,
          image.is3D() ? region.imageOffset.z + slab * block.extent.depth : layers.baseArrayLayer + slab,
          image.is3D(),
          {static_cast<int32_t>(index % area->columns * block.extent.width),
           static_cast<int32_t>(index / area->columns % area->rows * block.extent.height)},
          image.extent(layers.aspectMask, layers.mipLevel),
          block,
          wrong};
}

uint32_t writerOf(const WrongTexels& texels, const RecordedCall& recorded, const SegmentTree& addresses,
                  const CallResults& results) {
  const VkExtent3D& block = texels.block.extent;
  const uint64_t corner = gpu::packCorner(
      texels.first.x / block.width, texels.first.y / block.height,
      recorded.image->firstSlab(texels.aspect, texels.mipLevel) + texels.layer / (texels.isSlice ? block.depth : 1));
  HostRules<gpu::ImageRules> rules(recorded, addresses, results);
  uint32_t writer = 0;
  rules.forEachVerdict([&](uint32_t index, const auto&, const auto& verdict) {
    const bool writesIt = rules.meets(verdict.written, {corner, corner + gpu::packCorner(1, 1, 1)});
    if (writesIt && !verdictOn(results, index).skipped) writer = index;
  });
  return writer;
}

DriverVerdict judgeImageCopy(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results,
                             uint32_t undefined, bool otherQueuesWereBusy) {
  const Image& image = *recorded.image;
  const StagingPlan plan = planStaging(image, recorded.targets, true);
  const auto& [inside, outside] = std::tie(results.wrongBlocks[0], results.wrongBlocks[1]);
  DriverVerdict verdict{.recordsLeftOut = undefined};
  if (inside.count != 0) {
    const auto texels = locate(inside, image, plan);
    const uint32_t writer = writerOf(texels, recorded, addresses, results);
    // The device names only the first wrong texel.
    if (hasUndefinedResult(verdictOn(results, writer))) {
      return wholeCallLeftOut(recorded, undefined,
                              "the first texel that differs is from a record with no defined result");
    }
    Finding& finding = verdict.findings.emplace_back(resolveRecord(recorded, addresses, results, writer));
    finding.rule = Rule::DriverMismatch;
    finding.evidence = {std::make_shared<DriverEvidence>(texels)};
  }
  if (outside.count == 0) return verdict;
  if (otherQueuesWereBusy || othersMayWrite(image)) {
    verdict.findings.push_back(
        doubtOf("texels outside the records' regions", otherQueuesWereBusy ? kOtherQueue : kHostOrOtherUser));
  } else {
    verdict.findings.push_back(
        {.rule = Rule::DriverStrayWrite, .evidence = {std::make_shared<DriverEvidence>(locate(outside, image, plan))}});
  }
  return verdict;
}

}  // namespace

Finding loseComparison(const char* why) {
  return lose(Check::Verification, why, fmt::format("verify_copies cannot compare this copy: {}", why));
}

DriverVerdict judgeDriver(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results,
                          bool otherQueuesWereBusy) {
  if (results.wrongBlocks.empty() && results.differences.empty()) return {.recordsLeftOut = recorded.call.count};
  const auto undefined = static_cast<uint32_t>(std::ranges::count_if(results.bad, hasUndefinedResult));
  if (!recorded.skipsBadRecords && std::ranges::any_of(results.bad, &BadRecord::skipped)) {
    return wholeCallLeftOut(recorded, undefined, "on_error=pass let a record run that may have written anywhere");
  }
  if (recorded.image) return judgeImageCopy(recorded, addresses, results, undefined, otherQueuesWereBusy);
  return {judgeMemoryCopy(recorded, addresses, results, otherQueuesWereBusy), undefined};
}

}  // namespace copyguard
