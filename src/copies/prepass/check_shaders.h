// The compiled shaders of gpu_checks/.
#pragma once

#include "base/rules/record_kind.h"
#include "vulkan/driver/shader.h"

namespace copyguard {

const Shader& prepassShader(const RecordKind& kind, uint32_t records, bool checksAnnotations);

}  // namespace copyguard
