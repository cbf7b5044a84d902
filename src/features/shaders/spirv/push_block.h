// Gives a shader one more push constant. An entry point may use only one block of them, so its own is replaced.
#pragma once

#include "features/shaders/spirv/module_editor.h"
#include "features/shaders/spirv/repetition.h"

namespace copyguard::spirv {

struct PushRoom {
  uint32_t offset;       // of our eight bytes
  uint32_t declaredEnd;  // of the bytes that the shader's layout has for it
};

struct PushedAddress {
  Id variable;
  uint32_t member;  // two words
  uint32_t ownEnd;  // of the shader's own push constants
};

// The end of the shader's own push constants. Throws CannotFollow if they reach into ours.
uint32_t ownPushedBytes(const Module& module, const Instruction& entryPoint, std::span<const Reachable> reachable,
                        const PushRoom& room);
PushedAddress addPushedAddress(const Module& module, const Instruction& entryPoint,
                               std::span<const Reachable> reachable, const PushRoom& room, ModuleEditor& editor);

}  // namespace copyguard::spirv
