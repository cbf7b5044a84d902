// Pipeline stages and access flags, and the few ways to use memory whose order we follow. The order of the stages comes
// from the registry.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>

#include "state/scope.h"

namespace copyguard {

// With each group of stages replaced by its members.
Stages spelledOut(Stages stages);
// The same, with all that is logically earlier, or later.
Stages firstScope(Stages stages);
Stages secondScope(Stages stages);

enum class Usage : uint8_t {
  RecordsRead,
  NvRecordsRead,
  CopyRead,
  CopyWrite,
  ClearWrite,
  ComputeWrite,
  OtherWrite  // by a command that we do not follow, or the host
};
using Usages = uint8_t;

constexpr Usages bitOf(Usage usage) { return 1U << static_cast<unsigned>(usage); }
constexpr bool isWrite(Usage usage) { return usage >= Usage::CopyWrite; }
constexpr bool readsRecords(Usage usage) { return usage <= Usage::NvRecordsRead; }

// Any of its stages, with any of its flags, covers the usage.
Scope accepted(Usage usage);
// What a barrier should name for it.
Scope advised(Usage usage);
// The access scope of one side of a dependency.
Usages usagesIn(const Scope& scope);

}  // namespace copyguard
