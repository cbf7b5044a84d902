#include "prepass/check_shaders.h"

#include "state/gpu_layout.h"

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

constexpr Shader kSmallMemory{kSmallMemoryPlain, kSmallMemoryScoped};
constexpr Shader kLargeMemory{kLargeMemoryPlain, kLargeMemoryScoped};
constexpr Shader kSmallImage{kSmallImagePlain, kSmallImageScoped};
constexpr Shader kLargeImage{kLargeImagePlain, kLargeImageScoped};

}  // namespace

const Shader& prepassShader(bool image, uint32_t records) {
  if (records <= gpu::kGroupSize) return image ? kSmallImage : kSmallMemory;
  return image ? kLargeImage : kLargeMemory;
}

}  // namespace copyguard
