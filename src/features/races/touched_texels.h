// Turns the numbers by which a shader names the texels of a view into locations.
#pragma once

#include "features/races/usage.h"
#include "features/shaders/descriptors/descriptor_set.h"
#include "features/shaders/spirv/instrument.h"
#include "vulkan/objects/copy_call.h"

namespace copyguard {

// It has no texels if the descriptor has no view.
class TouchedView {
 public:
  using Visit = std::function<void(const Extent&)>;

  // `anySampler` serves if the descriptor has none.
  TouchedView(const Descriptor& descriptor, const Addressing& anySampler);

  // Those that are touched with this certainty. With `roughly` there may be many more.
  void forEachExtent(spirv::Target target, Extent numbers, Certainty certainty, bool roughly, const Visit& visit) const;
  void forEachOfAll(const Visit& visit) const;
  std::optional<Region> blockAt(uint64_t location) const;

 private:
  // Visits those of the first number's row, and returns how many numbers that is.
  uint64_t visitRow(bool isSample, const Extent& numbers, Certainty certainty, const Visit& visit) const;

  std::shared_ptr<const ImageView> view_;
  Addressing sampler_;
  VkImageAspectFlags aspect_ = 0;
  std::vector<Extent> all_;
};

}  // namespace copyguard
