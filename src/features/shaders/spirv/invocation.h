// Emits the three numbers by which a message names an invocation.
#pragma once

#include "features/shaders/spirv/module_editor.h"

namespace copyguard::spirv {

// The pixel of a fragment, the vertex and the instance, the primitive and its invocation, or the global invocation.
Id emitInvocation(const Module& module, const Instruction& entryPoint, ModuleEditor& editor);

}  // namespace copyguard::spirv
