#include "copies/reference/reference_shaders.h"

#include "copies/reference/shader_layout.h"

namespace copyguard {
namespace {

constexpr uint32_t kCopyMemoryPlain[] = {
#include "copy_memory_0.inc"
};
constexpr uint32_t kCopyMemoryScoped[] = {
#include "copy_memory_1.inc"
};
constexpr uint32_t kCopyImagePlain[] = {
#include "copy_image_0.inc"
};
constexpr uint32_t kCopyImageScoped[] = {
#include "copy_image_1.inc"
};
constexpr uint32_t kStoreTexelsPlain[] = {
#include "store_texels_0.inc"
};
constexpr uint32_t kStoreTexelsScoped[] = {
#include "store_texels_1.inc"
};
constexpr uint32_t kVerifyRecordsPlain[] = {
#include "verify_records_0.inc"
};
constexpr uint32_t kVerifyRecordsScoped[] = {
#include "verify_records_1.inc"
};
constexpr uint32_t kStagedBlocksPlain[] = {
#include "staged_blocks_0.inc"
};
constexpr uint32_t kStagedBlocksScoped[] = {
#include "staged_blocks_1.inc"
};

}  // namespace

constexpr Shader kCopyMemoryShader{kCopyMemoryPlain, kCopyMemoryScoped, gpu::kCopiesOneCall};
constexpr Shader kCopyGroupShader{kCopyMemoryPlain, kCopyMemoryScoped, gpu::kCopiesGroup};
constexpr Shader kCompareMemoryShader{kCopyMemoryPlain, kCopyMemoryScoped, gpu::kCompares};
constexpr Shader kStoreTexelsShader{
    .plain = kStoreTexelsPlain, .forMemoryModel = kStoreTexelsScoped, .storesToImage = true};
constexpr Shader kCopyImageShader{kCopyImagePlain, kCopyImageScoped};
constexpr Shader kVerifyRecordsShader{kVerifyRecordsPlain, kVerifyRecordsScoped};
constexpr Shader kStagedBlocksShader{kStagedBlocksPlain, kStagedBlocksScoped};

}  // namespace copyguard
