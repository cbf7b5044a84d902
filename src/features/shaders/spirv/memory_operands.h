// Which instructions read or write through which of their operands.
#pragma once

#include "features/shaders/spirv/module.h"

namespace copyguard::spirv {

struct MemoryOperand {
  Id pointer;
  bool reads;
  bool writes;
  Id storedValue = 0;
  bool hasKnownSize = true;  // that of the type that the pointer points to
};

// Leaves out pointers that are only passed on.
std::vector<MemoryOperand> memoryOperandsOf(const Module& module, const Instruction& instruction);

// The pointer that this one is made from, by an access chain or a copy; 0 for any other instruction.
Id baseOf(const Instruction& instruction);

inline bool isTexelBuffer(const Instruction& type) {
  return type.is(spv::Op::OpTypeImage) && static_cast<spv::Dim>(type[3]) == spv::Dim::Buffer;
}

// A read, a write or an atomic operation on one texel of a texel buffer.
struct TexelOperand {
  Id image;  // or a pointer to it
  Id coordinate;
  MemoryOperand access;  // which has a pointer only for an atomic operation
};

std::optional<TexelOperand> texelOperandOf(const Module& module, const Instruction& instruction);

}  // namespace copyguard::spirv
