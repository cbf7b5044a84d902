// Which of an entry point's instructions may run more than once in an invocation.
#pragma once

#include "features/shaders/spirv/module.h"

namespace copyguard::spirv {

struct Reachable {
  const Instruction* instruction;
  bool mayRepeat;
};

// All that the entry point may run. Those that may repeat come first.
std::vector<Reachable> reachableInstructions(const Module& module, const Instruction& entryPoint);

}  // namespace copyguard::spirv
