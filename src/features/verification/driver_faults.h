// Turns what verify_copies has seen into verdicts on the driver.
#pragma once

#include "copies/results/call_results.h"

namespace copyguard {

// The first of the texel blocks that verify_copies has found wrong, and where the others of its layer or slice lie.
struct WrongTexels {
  VkImageAspectFlags aspect = 0;
  uint32_t mipLevel = 0;
  uint32_t layer = 0;  // or slice
  bool isSlice = false;
  VkOffset2D first{};
  VkExtent3D extent{};  // of the mip level
  TexelBlock block{};
  gpu::WrongBlocks blocks{};
};

struct DriverEvidence : Evidence {
  explicit DriverEvidence(std::optional<WrongTexels> wrong = {}) : texels(wrong) {}
  std::string text(const Finding& finding, const Origin& origin) const override;
  void addTo(Message& message) const override;

  std::optional<WrongTexels> texels;  // empty for a memory record, whose finding has the place
};

[[nodiscard]] Finding loseComparison(const char* why);

struct DriverVerdict {
  std::vector<Finding> findings;  // about an image, and notices about what could not be told
  uint32_t recordsLeftOut = 0;    // because their result is undefined, or the copy had not finished
};

// For a verified call, after completeBadRecords. Adds the memory records that the driver got wrong to `results.bad`.
DriverVerdict judgeDriver(const RecordedCall& recorded, const SegmentTree& addresses, CallResults& results,
                          bool otherQueuesWereBusy);

}  // namespace copyguard
