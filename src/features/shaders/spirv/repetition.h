// Which of an entry point's instructions may run more than once in an invocation.
#pragma once

#include "features/shaders/spirv/module.h"

namespace copyguard::spirv {

struct Reachable {
  const Instruction* instruction;
  Id function;
  bool mayRepeat;
  // The OpLoopMerge of each loop around it, or around a call that leads to it, that asks to be unrolled. Some may be
  // missing.
  std::vector<const Instruction*> unrolledLoops{};
};

// All that the entry point may run. Those that may repeat come first.
std::vector<Reachable> reachableInstructions(const Module& module, const Instruction& entryPoint);

}  // namespace copyguard::spirv
