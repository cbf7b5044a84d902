// Emits the code that works out the place of a pointer, as shaders/observation_layout.glsl defines it.
#pragma once

#include "features/shaders/spirv/buffer_layout.h"
#include "features/shaders/spirv/call_paths.h"
#include "features/shaders/spirv/observer.h"
#include "features/shaders/spirv/resources.h"

namespace copyguard::spirv {

class Places {
 public:
  struct Place {
    Id descriptor = 0;  // the high half; 0 for an address
    Id offset = 0;      // of 64 bits
  };

  Places(const Module& module, const Resources& resources, const Observer& observer, ModuleEditor& editor,
         CallPaths& paths)
      : module_(module), resources_(resources), observer_(observer), editor_(editor), paths_(paths) {}

  Place emit(const BufferPointer& pointer);
  // As one number, so many bytes further on.
  Id pack(const Place& place, uint64_t bytes = 0);

 private:
  Id narrowed(Id index);
  Id widened(Id index);
  Place ofRoot(const Instruction& root);
  // A pointer into a bound buffer cannot be turned into a number, so its place travels beside it.
  Id packed(Id pointer) { return pack(emit(followPointer(module_, pointer))); }
  Id besideChoice(const Instruction& choice);
  Id besideParameter(const Instruction& parameter);

  const Module& module_;
  const Resources& resources_;
  const Observer& observer_;
  ModuleEditor& editor_;
  CallPaths& paths_;
  std::unordered_map<Id, Id> beside_;  // a choice's place, or the variable that has a parameter's
  size_t depth_ = 0;
};

}  // namespace copyguard::spirv
