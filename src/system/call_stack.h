// Where the application called Vulkan, as addresses. Thread-safe; system/symbols.h puts one into words.
#pragma once

#include <vector>

#include "system/modules.h"

namespace copyguard {

struct ReturnAddress {
  std::shared_ptr<const Module> module;  // null for generated code
  uintptr_t address;
};

// Innermost first, with no frame of the loader, a layer or the C library.
using CallStack = std::vector<ReturnAddress>;

std::shared_ptr<const CallStack> captureStack();

}  // namespace copyguard
