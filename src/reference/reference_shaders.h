// The compiled shaders of reference/shaders/.
#pragma once

#include "driver/shader.h"

namespace copyguard {

extern const Shader kCopyMemoryShader;
extern const Shader kCopyImageShader;
extern const Shader kVerifyRecordsShader;
extern const Shader kStagedBlocksShader;

}  // namespace copyguard
