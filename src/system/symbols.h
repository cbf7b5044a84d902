// Looks up the functions, files and lines of a stack. Thread-safe. Nothing is read before the first call.
#pragma once

#include "system/call_stack.h"

namespace copyguard {

// The texts are as the files have them. Whatever is not known is empty or 0.
struct Frame {
  std::string function;
  std::string file;
  uint32_t line = 0;
  std::string module;
  uint64_t offset = 0;  // of the call in the module
};

// Innermost first, with a frame for each inlined function.
std::vector<Frame> symbolize(const CallStack& stack);

}  // namespace copyguard
