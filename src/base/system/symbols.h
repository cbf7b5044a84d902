// Looks up the functions, files and lines of a stack. Thread-safe. Nothing is read before the first stack.
#pragma once

#include "base/system/call_stack.h"

namespace copyguard {

// The texts are as the files have them. Whatever is not known is empty or 0.
struct Frame {
  std::string function;
  std::string file;
  uint32_t line = 0;
  std::string module;
  uint64_t offset = 0;  // of the call in the module
};

// For when an instance is created: loads what could not safely be loaded at a finding, such as in a crash.
void prepareSymbols() noexcept;
// Null, unless this machine lacks what reads debug information.
const char* whyNoSourceLines();

// Innermost first, with a frame for each inlined function.
std::vector<Frame> symbolize(const CallStack& stack);

}  // namespace copyguard
