#include "copies/prepass/check_shaders.h"

#include <vulkan/vulkan_core.h>

#include "embedded/large_image.h"
#include "embedded/large_memory.h"
#include "embedded/small_image.h"
#include "embedded/small_memory.h"
#include "vulkan/objects/gpu_layout.h"

namespace copyguard {
namespace {

template <VkBool32 ChecksAnnotations>
constexpr Shader kPrepassShaders[] = {{embedded::small_memory, ChecksAnnotations},
                                      {embedded::small_image, ChecksAnnotations},
                                      {embedded::large_memory, ChecksAnnotations},
                                      {embedded::large_image, ChecksAnnotations}};

}  // namespace

const Shader& prepassShader(const RecordKind& kind, uint32_t records, bool checksAnnotations) {
  const size_t index = (records <= gpu::kGroupSize ? 0 : kRecordKinds.size()) + kind.index;
  return checksAnnotations ? kPrepassShaders<VK_TRUE>[index] : kPrepassShaders<VK_FALSE>[index];
}

}  // namespace copyguard
