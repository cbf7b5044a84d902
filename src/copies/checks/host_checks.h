// The rules that the host can decide. Pure: they never print, lock or call Vulkan.
#pragma once

#include <span>

#include "report/finding.h"
#include "vulkan/objects/address_space.h"
#include "vulkan/objects/command_scope.h"
#include "vulkan/objects/copy_call.h"
#include "vulkan/objects/device_traits.h"
#include "vulkan/objects/image.h"

namespace copyguard {

struct CallContext {
  const DeviceTraits& device;
  const CommandScope& scope;
  BuffersAt atRecords;
  const Image* image = nullptr;
  bool imageOfOtherDevice = false;
  bool legacyRules = false;
};

void checkCall(const CopyCall& call, const CallContext& context, Findings& out);
// Part of checkCall. `countIsSound` says whether copyCount can be trusted as the length of pImageSubresources.
void checkImage(const CopyCall& call, const CallContext& context, bool countIsSound, Findings& out);

// The distinct subresources of a call, and which of them each record names.
struct ImageTargets {
  const gpu::ImageTarget& of(uint32_t record) const { return distinct[indices.empty() ? 0 : indices[record]]; }

  std::vector<gpu::ImageTarget> distinct;
  std::vector<uint32_t> indices;  // empty if there is one target
};

// For one aspect of an existing mip level.
gpu::ImageTarget targetOf(const VkImageSubresourceLayers& layers, const Image& image, const VkExtent3D& granularity);
// For a call that passed checkImage.
ImageTargets imageTargets(const CopyCall& call, const Image& image, const VkExtent3D& granularity);

// These run when the call's batch is ready to execute. checkLayout returns why a layout is unknown, if one is.
std::optional<LayoutDoubt> checkLayout(const CopyCall& call, const Image& image, const ImageTargets& targets,
                                       Findings& out);
// The rules about the records' buffer, which may have gone since the call was recorded.
void checkRecordsAgain(const CopyCall& call, const SegmentTree& addresses, bool checksUsage, Findings& out);
// Whether they can still be read. If not, checkRecordsAgain has a finding.
bool areRecordsAlive(const CopyCall& call, const SegmentTree& addresses);

}  // namespace copyguard
