// The compiled shaders of reference/shaders/.
#pragma once

#include "vulkan/driver/shader.h"

namespace copyguard {

extern const Shader kCopyMemoryShader;
extern const Shader kCopyGroupShader;
extern const Shader kCompareMemoryShader;
extern const Shader kCopyImageShader;
extern const Shader kStoreTexelsShader;
extern const Shader kVerifyRecordsShader;
extern const Shader kStagedBlocksShader;

}  // namespace copyguard
