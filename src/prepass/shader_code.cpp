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
constexpr uint32_t kCopyMemory[] = {
#include "copy_memory_0.inc"
};
constexpr uint32_t kCopyMemoryScoped[] = {
#include "copy_memory_1.inc"
};
constexpr uint32_t kCopyImage[] = {
#include "copy_image_0.inc"
};
constexpr uint32_t kCopyImageScoped[] = {
#include "copy_image_1.inc"
};
constexpr uint32_t kVerifyRecords[] = {
#include "verify_records_0.inc"
};
constexpr uint32_t kVerifyRecordsScoped[] = {
#include "verify_records_1.inc"
};
constexpr uint32_t kStagedBlocks[] = {
#include "staged_blocks_0.inc"
};
constexpr uint32_t kStagedBlocksScoped[] = {
#include "staged_blocks_1.inc"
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
  constexpr Codes kPlain{kSmallMemory, kLargeMemory,   kSmallImage,   kLargeImage, kCopyMemory,
                         kCopyImage,   kVerifyRecords, kStagedBlocks, kSnapshot};
  constexpr Codes kScoped{kSmallMemoryScoped,   kLargeMemoryScoped,  kSmallImageScoped,
                          kLargeImageScoped,    kCopyMemoryScoped,   kCopyImageScoped,
                          kVerifyRecordsScoped, kStagedBlocksScoped, kSnapshotScoped};
  return (memoryModel ? kScoped : kPlain)[static_cast<size_t>(shader)];
}

}  // namespace copyguard
