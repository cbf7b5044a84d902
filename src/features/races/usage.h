// Pipeline stages and access flags, and the ways to use memory whose order we follow. The order of the stages comes
// from the registry.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <bitset>
#include <cstddef>
#include <cstdint>

#include "vulkan/objects/scope.h"

namespace copyguard {

// With each group of stages replaced by its members.
Stages spelledOut(Stages stages);
// The same, with all that is logically earlier, or later.
Stages firstScope(Stages stages);
Stages secondScope(Stages stages);

// A layout transition runs in no pipeline stage. This bit stands for one, which only ALL_COMMANDS includes.
inline constexpr Stages kTransitionStage = Stages{1} << 63;
// The same for the write of a buffer marker, which waits for the stage that the marker names.
inline constexpr Stages kMarkerStage = Stages{1} << 62;

inline constexpr uint8_t kShaderStages = 9;  // all those for ray tracing are one
inline constexpr uint8_t kShaderReadKinds = 3;

// Those of the commands whose accesses we cannot tell.
inline constexpr auto kUnfollowedStages = std::to_array<Stages>(
    {VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_BUILD_BIT_KHR, VK_PIPELINE_STAGE_2_MICROMAP_BUILD_BIT_EXT,
     VK_PIPELINE_STAGE_2_MEMORY_DECOMPRESSION_BIT_EXT, VK_PIPELINE_STAGE_2_VIDEO_DECODE_BIT_KHR,
     VK_PIPELINE_STAGE_2_VIDEO_ENCODE_BIT_KHR, VK_PIPELINE_STAGE_2_OPTICAL_FLOW_BIT_NV,
     VK_PIPELINE_STAGE_2_COMMAND_PREPROCESS_BIT_EXT, VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT,
     VK_PIPELINE_STAGE_2_CONVERT_COOPERATIVE_VECTOR_MATRIX_BIT_NV, VK_PIPELINE_STAGE_2_DATA_GRAPH_BIT_ARM,
     VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_PIPELINE_STAGE_2_SUBPASS_SHADER_BIT_HUAWEI,
     VK_PIPELINE_STAGE_2_COPY_BIT, VK_PIPELINE_STAGE_2_VERTEX_ATTRIBUTE_INPUT_BIT,
     VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT});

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
  DepthLoad,       // or stencil, as for all below
  BuildInputRead,  // of an acceleration structure, as are the next four
  BuildArgumentsRead,
  StructureBuildRead,
  StructureCopyRead,
  SerializedRead,
  DecompressionRead,
  DecompressionArgumentsRead,
  FeedbackCounterRead,
  BindingTableRead,
  ShadingRateRead,
  DensityMapRead,
  InvocationMaskRead,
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
  StructureBuildWrite,  // or its scratch memory
  StructureCopyWrite,
  SerializedWrite,
  DecompressionWrite,
  FeedbackWrite,
  FeedbackCounterWrite,
  MarkerWrite,
  ComputeWrite,                               // the first of those that shaderWrite() gives
  OtherWrite = ComputeWrite + kShaderStages,  // by the shaders of a draw or a trace, or by the host
  Unfollowed                                  // the first of those that unfollowedAt() gives; each may read and write
};
inline constexpr size_t kUsageCount = static_cast<size_t>(Usage::Unfollowed) + kUnfollowedStages.size();
using Usages = std::bitset<kUsageCount>;

// `kind` is a spirv::ReadKind.
Usage shaderRead(VkShaderStageFlagBits stage, uint32_t kind);
Usage shaderWrite(VkShaderStageFlagBits stage);

consteval Usage unfollowedAt(Stages stage) {
  size_t index = 0;
  while (kUnfollowedStages.at(index) != stage) ++index;
  return static_cast<Usage>(static_cast<size_t>(Usage::Unfollowed) + index);
}

enum class Certainty : uint8_t {
  Certain,
  Possible,   // the memory is bound, but may never be touched
  Unobserved  // a shader uses addresses, which may be any, or the command is not followed
};

inline bool has(const Usages& usages, Usage usage) { return usages[static_cast<size_t>(usage)]; }
constexpr bool isUnfollowed(Usage usage) { return usage >= Usage::Unfollowed; }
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
