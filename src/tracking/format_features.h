// The features of an image's format, as the application sees them: with those that emulation adds.
#pragma once

#include "tracking/tracker.h"

namespace copyguard {

// `image` is needed only with a DRM format modifier.
VkFormatFeatureFlags2 featuresOf(const Tracker& tracker, const ImageInfo& info, VkImage image);

}  // namespace copyguard
