// The compiled shaders of gpu_checks/.
#pragma once

#include "vulkan/driver/shader.h"

namespace copyguard {

const Shader& prepassShader(bool image, uint32_t records, bool checksAnnotations);

}  // namespace copyguard
