#include "prepass/shader_code.h"

#include <array>

namespace copyguard {
namespace {

constexpr uint32_t kSmallMemory[] = {
#include "small_memory_0.inc"
};
constexpr uint32_t kSmallMemoryScoped[] = {
#include "small_memory_1.inc"
};
constexpr uint32_t kLargeMemory[] = {
#include "large_memory_0.inc"
};
constexpr uint32_t kLargeMemoryScoped[] = {
#include "large_memory_1.inc"
};
constexpr uint32_t kSmallImage[] = {
#include "small_image_0.inc"
};
constexpr uint32_t kSmallImageScoped[] = {
#include "small_image_1.inc"
};
constexpr uint32_t kLargeImage[] = {
#include "large_image_0.inc"
};
constexpr uint32_t kLargeImageScoped[] = {
#include "large_image_1.inc"
};
constexpr uint32_t kVerify[] = {
#include "verify_0.inc"
};
constexpr uint32_t kVerifyScoped[] = {
#include "verify_1.inc"
};
constexpr uint32_t kSnapshot[] = {
#include "snapshot_0.inc"
};
constexpr uint32_t kSnapshotScoped[] = {
#include "snapshot_1.inc"
};

}  // namespace

std::span<const uint32_t> codeOf(Shader shader, bool memoryModel) {
  using Codes = std::array<std::span<const uint32_t>, kShaderCount>;
  constexpr Codes kPlain{kSmallMemory, kLargeMemory, kSmallImage, kLargeImage, kVerify, kSnapshot};
  constexpr Codes kScoped{kSmallMemoryScoped, kLargeMemoryScoped, kSmallImageScoped,
                          kLargeImageScoped,  kVerifyScoped,      kSnapshotScoped};
  return (memoryModel ? kScoped : kPlain)[static_cast<size_t>(shader)];
}

}  // namespace copyguard
