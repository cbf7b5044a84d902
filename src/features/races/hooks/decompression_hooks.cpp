// The decompression of memory.
#include "features/races/hooks/hooks.h"

namespace copyguard {
namespace {

void logRegions(CommandBuffer& commands, const char* name, auto regions) {
  AccessLog log(writerOf(commands), name);
  for (const auto& region : regions) {
    log.touch(Usage::DecompressionRead, atAddress({region.srcAddress, region.compressedSize}));
    log.touch(Usage::DecompressionWrite, atAddress({region.dstAddress, region.decompressedSize}));
  }
}

void onDecompress(CommandBuffer& commands, const VkDecompressMemoryInfoEXT* info) {
  logRegions(commands, "vkCmdDecompressMemoryEXT", std::span(info->pRegions, info->regionCount));
}

void onDecompressNv(CommandBuffer& commands, uint32_t count, const VkDecompressMemoryRegionNV* regions) {
  logRegions(commands, "vkCmdDecompressMemoryNV", std::span(regions, count));
}

// The regions themselves are known only to the device.
AccessLog beginIndirectDecompression(CommandBuffer& commands, const char* name, VkDeviceAddress count) {
  AccessLog log(writerOf(commands), name);
  log.touch(Usage::DecompressionArgumentsRead, atAddress({count, sizeof(uint32_t)}));
  log.mayTouchAnything(unfollowedAt(VK_PIPELINE_STAGE_2_MEMORY_DECOMPRESSION_BIT_EXT));
  return log;
}

void onDecompressIndirect(CommandBuffer& commands, VkMemoryDecompressionMethodFlagsEXT, VkDeviceAddress regions,
                          VkDeviceAddress count, uint32_t most, uint32_t stride) {
  beginIndirectDecompression(commands, "vkCmdDecompressMemoryIndirectCountEXT", count)
      .touchEach(Usage::DecompressionArgumentsRead, atAddress({regions, VK_WHOLE_SIZE}),
                 sizeof(VkDecompressMemoryRegionEXT), most, stride);
}

void onDecompressIndirectNv(CommandBuffer& commands, VkDeviceAddress, VkDeviceAddress count, uint32_t) {
  beginIndirectDecompression(commands, "vkCmdDecompressMemoryIndirectCountNV", count);
}

}  // namespace

std::span<const Hook> decompressionHooks() {
  static const std::array hooks{COPYGUARD_OBSERVE(after, CmdDecompressMemoryEXT, onDecompress),
                                COPYGUARD_OBSERVE(after, CmdDecompressMemoryNV, onDecompressNv),
                                COPYGUARD_OBSERVE(after, CmdDecompressMemoryIndirectCountEXT, onDecompressIndirect),
                                COPYGUARD_OBSERVE(after, CmdDecompressMemoryIndirectCountNV, onDecompressIndirectNv)};
  return hooks;
}

}  // namespace copyguard
