// Pipeline stages and access flags, and the ways to use memory whose order we follow. The order of the stages comes
// from the registry.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>
#include <cstdint>

#include "state/scope.h"

namespace copyguard {

// With each group of stages replaced by its members.
Stages spelledOut(Stages stages);
// The same, with all that is logically earlier, or later.
Stages firstScope(Stages stages);
Stages secondScope(Stages stages);

// A layout transition runs in no pipeline stage. This bit stands for one, which only ALL_COMMANDS includes.
inline constexpr Stages kTransitionStage = Stages{1} << 63;

inline constexpr uint8_t kShaderStages = 9;  // all those for ray tracing are one
inline constexpr uint8_t kShaderReadKinds = 3;

// Reads come first. Each has a row in usage.cpp.
enum class Usage : uint8_t {
  RecordsRead,
  NvRecordsRead,
  CopyRead,
  BlitRead,
  ArgumentsRead,
  CounterRead,  // of transform feedback, by a draw
  PredicateRead,
  IndexRead,
  VertexRead,
  ColorLoad,
  DepthLoad,   // or stencil, as for all below
  ShaderRead,  // the first of those that shaderRead() gives
  CopyWrite = ShaderRead + kShaderStages * kShaderReadKinds,
  ClearWrite,
  BlitWrite,
  ResolveWrite,
  ColorWrite,
  DepthClearAtLoad,
  DepthClear,
  DepthStore,
  Transition,
  ComputeWrite,                              // the first of those that shaderWrite() gives
  OtherWrite = ComputeWrite + kShaderStages  // by a command that we do not follow, or the host
};
inline constexpr size_t kUsageCount = static_cast<size_t>(Usage::OtherWrite) + 1;
using Usages = uint64_t;

// `kind` is a spirv::ReadKind.
Usage shaderRead(VkShaderStageFlagBits stage, uint32_t kind);
Usage shaderWrite(VkShaderStageFlagBits stage);

enum class Certainty : uint8_t {
  Certain,
  Possible,   // the memory is bound, but may never be touched
  Unobserved  // a shader uses addresses, which may be any
};

constexpr Usages bitOf(Usage usage) { return Usages{1} << static_cast<unsigned>(usage); }
constexpr bool isWrite(Usage usage) { return usage >= Usage::CopyWrite; }
constexpr bool isOfShader(Usage usage) {
  return isWrite(usage) ? usage >= Usage::ComputeWrite && usage < Usage::OtherWrite : usage >= Usage::ShaderRead;
}
constexpr bool readsRecords(Usage usage) { return usage <= Usage::NvRecordsRead; }

// Any of its stages, with any of its flags, covers the usage.
Scope accepted(Usage usage);
// What a barrier should name for it.
Scope advised(Usage usage);
// The access scope of one side of a dependency.
Usages usagesIn(const Scope& scope);

}  // namespace copyguard
