// Where the application called Vulkan, as addresses. Thread-safe; system/symbols.h puts one into words.
#pragma once

#include <vector>

#include "base/system/modules.h"

namespace copyguard {

struct ReturnAddress {
  std::shared_ptr<const Module> module;  // null for generated code
  uintptr_t address;
};

// Innermost first, with no frame of the loader, a layer or the C library.
using CallStack = std::vector<ReturnAddress>;

std::shared_ptr<const CallStack> captureStack();

// Takes and keeps the stacks of many calls, faster than captureStack if they come from the same few places. For one
// thread at a time.
class KeptStacks {
 public:
  const CallStack* capture();
  void keep(const KeptStacks& other) { stacks_.insert(stacks_.end(), other.stacks_.begin(), other.stacks_.end()); }

 private:
  std::vector<std::shared_ptr<const CallStack>> stacks_;
};

}  // namespace copyguard
