#include "copies/prepass/check_shaders.h"

#include <vulkan/vulkan_core.h>

#include "vulkan/objects/gpu_layout.h"

namespace copyguard {
namespace {

constexpr uint32_t kSmallMemoryPlain[] = {
#include "small_memory_0.inc"
};
constexpr uint32_t kSmallMemoryScoped[] = {
#include "small_memory_1.inc"
};
constexpr uint32_t kLargeMemoryPlain[] = {
#include "large_memory_0.inc"
};
constexpr uint32_t kLargeMemoryScoped[] = {
#include "large_memory_1.inc"
};
constexpr uint32_t kSmallImagePlain[] = {
#include "small_image_0.inc"
};
constexpr uint32_t kSmallImageScoped[] = {
#include "small_image_1.inc"
};
constexpr uint32_t kLargeImagePlain[] = {
#include "large_image_0.inc"
};
constexpr uint32_t kLargeImageScoped[] = {
#include "large_image_1.inc"
};

template <VkBool32 ChecksAnnotations>
constexpr Shader kPrepassShaders[] = {{kSmallMemoryPlain, kSmallMemoryScoped, ChecksAnnotations},
                                      {kSmallImagePlain, kSmallImageScoped, ChecksAnnotations},
                                      {kLargeMemoryPlain, kLargeMemoryScoped, ChecksAnnotations},
                                      {kLargeImagePlain, kLargeImageScoped, ChecksAnnotations}};

}  // namespace

const Shader& prepassShader(const RecordKind& kind, uint32_t records, bool checksAnnotations) {
  const size_t index = (records <= gpu::kGroupSize ? 0 : kRecordKinds.size()) + kind.index;
  return checksAnnotations ? kPrepassShaders<VK_TRUE>[index] : kPrepassShaders<VK_FALSE>[index];
}

}  // namespace copyguard
