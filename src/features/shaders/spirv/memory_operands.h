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

}  // namespace copyguard::spirv
