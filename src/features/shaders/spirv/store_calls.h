// Emits the calls that list a shader's stores.
#pragma once

#include "features/shaders/spirv/accesses.h"
#include "features/shaders/spirv/instrumenting.h"

namespace copyguard::spirv {

class StoreCalls {
 public:
  explicit StoreCalls(Instrumenting& with) : with_(with) {}

  void add(const Access& access);
  // Stores have to be listed in their order, so a call or a barrier ends a group, as the end of a block does.
  void endGroup();

 private:
  // Stores in a row, which share a call.
  struct StoreGroup {
    const Instruction* last = nullptr;
    uint32_t kind = 0;
    uint32_t mostWords = 0;
    ModuleEditor::Words arguments;  // three for each
  };

  Instrumenting& with_;
  StoreGroup stores_;
};

}  // namespace copyguard::spirv
