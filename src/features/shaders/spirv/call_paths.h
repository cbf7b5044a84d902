// Numbers the chains of calls that lead to a function. A driver inlines every call, so each number becomes a constant.
#pragma once

#include "features/shaders/spirv/module_editor.h"
#include "features/shaders/spirv/repetition.h"

namespace copyguard::spirv {

// One chain of calls. The first in a list is the empty one, of the entry point.
struct CallPath {
  uint32_t call;    // the offset of its last call
  uint32_t before;  // the index of the chain that leads to that
};

class CallPaths {
 public:
  struct OfFunction {
    uint32_t first = 0;
    uint32_t count = 1;
    Id variable = 0;  // says which of them it is, if there are several
  };

  CallPaths(ModuleEditor& editor, std::span<const Reachable> reachable);

  const OfFunction& of(Id function, size_t depth = 0);
  // Emits `first` plus `factor` times the number of the current path.
  Id emitNumber(const OfFunction& paths, uint32_t first, uint32_t factor);
  const std::vector<const Reachable*>& callsOf(Id function) { return calls_[function]; }
  std::vector<CallPath> take() { return std::move(all_); }

 private:
  ModuleEditor& editor_;
  std::unordered_map<Id, std::vector<const Reachable*>> calls_;
  std::unordered_map<Id, OfFunction> known_;
  std::vector<CallPath> all_{{0, 0}};
};

}  // namespace copyguard::spirv
