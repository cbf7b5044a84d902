// Emits the code that works out which texel an instruction touches, as shaders/observation_layout.glsl numbers them.
#pragma once

#include "features/shaders/spirv/instrumenting.h"
#include "features/shaders/spirv/memory_operands.h"

namespace copyguard::spirv {

Target targetOf(const Instruction& instruction, const TexelOperand& texel);
// The low half of its place, for an image.
Id emitTexelPlace(Instrumenting& with, const Instruction& instruction, const TexelOperand& texel);

}  // namespace copyguard::spirv
