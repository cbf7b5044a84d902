#include "copies/reference/reference_shaders.h"

#include "copies/reference/shader_layout.h"
#include "embedded/copy_image.h"
#include "embedded/copy_memory.h"
#include "embedded/staged_blocks.h"
#include "embedded/store_texels.h"
#include "embedded/verify_records.h"

namespace copyguard {

constexpr Shader kCopyMemoryShader{embedded::copy_memory, gpu::kCopiesOneCall};
constexpr Shader kCopyGroupShader{embedded::copy_memory, gpu::kCopiesGroup};
constexpr Shader kCompareMemoryShader{embedded::copy_memory, gpu::kCompares};
constexpr Shader kStoreTexelsShader{.code = embedded::store_texels, .storesToImage = true};
constexpr Shader kCopyImageShader{embedded::copy_image};
constexpr Shader kVerifyRecordsShader{embedded::verify_records};
constexpr Shader kStagedBlocksShader{embedded::staged_blocks};

}  // namespace copyguard
