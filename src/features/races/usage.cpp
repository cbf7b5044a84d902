#include "features/races/usage.h"

#include <array>
#include <bit>

namespace copyguard {
namespace {

struct StageOrder {
  Stages members;
  Stages withEarlier;
  Stages withLater;
};

constexpr std::array<StageOrder, 64> kStageOrder{{
#include "stage_order.inc"
}};

constexpr Stages kAllCommands = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
constexpr Stages kRecords = VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR;
constexpr Stages kDrawIndirect = VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT;
constexpr Stages kCompute = VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT;
constexpr Stages kEarlyTests = VK_PIPELINE_STAGE_2_EARLY_FRAGMENT_TESTS_BIT;
constexpr Stages kLateTests = VK_PIPELINE_STAGE_2_LATE_FRAGMENT_TESTS_BIT;
constexpr Stages kColorOutput = VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT;
constexpr Stages kTransfers = kStageOrder[std::countr_zero(VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT)].members;
constexpr Stages kBuild = VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_BUILD_BIT_KHR;
constexpr Stages kStructureCopy = VK_PIPELINE_STAGE_2_ACCELERATION_STRUCTURE_COPY_BIT_KHR;
constexpr Stages kDecompression = VK_PIPELINE_STAGE_2_MEMORY_DECOMPRESSION_BIT_EXT;
constexpr Stages kFeedback = VK_PIPELINE_STAGE_2_TRANSFORM_FEEDBACK_BIT_EXT;
constexpr Stages kEnds = VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT | VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT;
constexpr VkAccessFlags2 kAnyRead = VK_ACCESS_2_MEMORY_READ_BIT;
constexpr VkAccessFlags2 kAnyWrite = VK_ACCESS_2_MEMORY_WRITE_BIT;
constexpr VkAccessFlags2 kIndirectRead = VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT;
constexpr VkAccessFlags2 kTransferRead = VK_ACCESS_2_TRANSFER_READ_BIT;
constexpr VkAccessFlags2 kTransferWrite = VK_ACCESS_2_TRANSFER_WRITE_BIT;
constexpr VkAccessFlags2 kDepthWrite = VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT;
constexpr VkAccessFlags2 kStructureRead = VK_ACCESS_2_ACCELERATION_STRUCTURE_READ_BIT_KHR;
constexpr VkAccessFlags2 kStructureWrite = VK_ACCESS_2_ACCELERATION_STRUCTURE_WRITE_BIT_KHR;
constexpr VkAccessFlags2 kDecompressionRead = VK_ACCESS_2_MEMORY_DECOMPRESSION_READ_BIT_EXT;
constexpr VkAccessFlags2 kCommonReads = kAnyRead | kIndirectRead | kTransferRead | VK_ACCESS_2_SHADER_READ_BIT |
                                        VK_ACCESS_2_SHADER_STORAGE_READ_BIT | VK_ACCESS_2_UNIFORM_READ_BIT;

struct UsageScopes {
  Scope advised;
  Scope accepted;
};

constexpr UsageScopes reading(Stages stages, VkAccessFlags2 access) {
  return {{stages, access}, {stages, access | kAnyRead}};
}

constexpr UsageScopes writing(Stages stages, VkAccessFlags2 access) {
  return {{stages, access}, {stages, access | kAnyWrite}};
}

constexpr UsageScopes orAlso(UsageScopes usual, Stages stages, VkAccessFlags2 access = 0) {
  usual.accepted.stages |= stages;
  usual.accepted.access |= access;
  return usual;
}

// In the order of Usage, without the shaders' and the unfollowed.
constexpr auto kFixedUsages = std::to_array<UsageScopes>(
    {reading(kRecords, kIndirectRead),
     // The NV commands are older than the records' own stage.
     {{VK_PIPELINE_STAGE_2_TRANSFER_BIT, kTransferRead},
      {kRecords | kDrawIndirect | VK_PIPELINE_STAGE_2_COPY_BIT, kIndirectRead | kTransferRead | kAnyRead}},
     reading(VK_PIPELINE_STAGE_2_COPY_BIT, kTransferRead),
     reading(VK_PIPELINE_STAGE_2_BLIT_BIT, kTransferRead),
     reading(kDrawIndirect, kIndirectRead),
     reading(kDrawIndirect, VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_READ_BIT_EXT),
     reading(VK_PIPELINE_STAGE_2_CONDITIONAL_RENDERING_BIT_EXT, VK_ACCESS_2_CONDITIONAL_RENDERING_READ_BIT_EXT),
     reading(VK_PIPELINE_STAGE_2_INDEX_INPUT_BIT, VK_ACCESS_2_INDEX_READ_BIT),
     reading(VK_PIPELINE_STAGE_2_VERTEX_ATTRIBUTE_INPUT_BIT, VK_ACCESS_2_VERTEX_ATTRIBUTE_READ_BIT),
     reading(kColorOutput, VK_ACCESS_2_COLOR_ATTACHMENT_READ_BIT),
     reading(kEarlyTests, VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_READ_BIT),
     reading(kBuild, VK_ACCESS_2_SHADER_READ_BIT),
     reading(kBuild, kIndirectRead),
     reading(kBuild, kStructureRead),
     orAlso(reading(kBuild, kStructureRead), kStructureCopy),
     orAlso(reading(kBuild, kTransferRead), kStructureCopy),
     reading(kDecompression, kDecompressionRead),
     // The specification does not say which of the two it is.
     orAlso(reading(kDecompression, kDecompressionRead), kDrawIndirect, kIndirectRead),
     reading(kFeedback, VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_READ_BIT_EXT),
     orAlso(reading(VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR, VK_ACCESS_2_SHADER_READ_BIT), 0,
            VK_ACCESS_2_SHADER_BINDING_TABLE_READ_BIT_KHR),
     reading(VK_PIPELINE_STAGE_2_FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR,
             VK_ACCESS_2_FRAGMENT_SHADING_RATE_ATTACHMENT_READ_BIT_KHR),
     reading(VK_PIPELINE_STAGE_2_FRAGMENT_DENSITY_PROCESS_BIT_EXT, VK_ACCESS_2_FRAGMENT_DENSITY_MAP_READ_BIT_EXT),
     reading(VK_PIPELINE_STAGE_2_INVOCATION_MASK_BIT_HUAWEI, VK_ACCESS_2_INVOCATION_MASK_READ_BIT_HUAWEI),
     writing(VK_PIPELINE_STAGE_2_COPY_BIT, kTransferWrite),
     writing(VK_PIPELINE_STAGE_2_CLEAR_BIT, kTransferWrite),
     writing(VK_PIPELINE_STAGE_2_BLIT_BIT, kTransferWrite),
     writing(VK_PIPELINE_STAGE_2_RESOLVE_BIT, kTransferWrite),
     writing(kColorOutput, VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT),
     writing(kEarlyTests, kDepthWrite),
     writing(kEarlyTests | kLateTests, kDepthWrite),
     writing(kLateTests, kDepthWrite),
     {{kTransitionStage}, {kTransitionStage}},
     writing(kBuild, kStructureWrite),
     orAlso(writing(kBuild, kStructureWrite), kStructureCopy),
     orAlso(writing(kBuild, kTransferWrite), kStructureCopy),
     writing(kDecompression, VK_ACCESS_2_MEMORY_DECOMPRESSION_WRITE_BIT_EXT),
     writing(kFeedback, VK_ACCESS_2_TRANSFORM_FEEDBACK_WRITE_BIT_EXT),
     writing(kFeedback, VK_ACCESS_2_TRANSFORM_FEEDBACK_COUNTER_WRITE_BIT_EXT),
     orAlso(writing(VK_PIPELINE_STAGE_2_TRANSFER_BIT, kTransferWrite), kTransfers | kMarkerStage),
     {kEverything, {~(kCompute | kTransfers | kRecords | kDrawIndirect | kEnds), ~(kCommonReads | kTransferWrite)}}});
static_assert(kFixedUsages.size() + size_t{kShaderStages} * (kShaderReadKinds + 1) + kUnfollowedStages.size() ==
              kUsageCount);

// Any other shader stage is one for ray tracing.
constexpr std::array<std::pair<VkShaderStageFlags, Stages>, kShaderStages> kStagesOfShaders{
    {{VK_SHADER_STAGE_COMPUTE_BIT, kCompute},
     {VK_SHADER_STAGE_VERTEX_BIT, VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT},
     {VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, VK_PIPELINE_STAGE_2_TESSELLATION_CONTROL_SHADER_BIT},
     {VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT, VK_PIPELINE_STAGE_2_TESSELLATION_EVALUATION_SHADER_BIT},
     {VK_SHADER_STAGE_GEOMETRY_BIT, VK_PIPELINE_STAGE_2_GEOMETRY_SHADER_BIT},
     {VK_SHADER_STAGE_FRAGMENT_BIT, VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT},
     {VK_SHADER_STAGE_TASK_BIT_EXT, VK_PIPELINE_STAGE_2_TASK_SHADER_BIT_EXT},
     {VK_SHADER_STAGE_MESH_BIT_EXT, VK_PIPELINE_STAGE_2_MESH_SHADER_BIT_EXT},
     {VK_SHADER_STAGE_ALL, VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR}}};

constexpr std::array<UsageScopes, kUsageCount> kUsages = [] {
  std::array<UsageScopes, kUsageCount> all{};
  auto fixed = kFixedUsages.begin();
  auto next = all.begin();
  while (fixed != kFixedUsages.end()) {
    const auto usage = static_cast<Usage>(next - all.begin());
    if (usage != Usage::ShaderRead && usage != Usage::ComputeWrite) *next++ = *fixed++;
    for (const auto& [shader, stage] : kStagesOfShaders) {
      if (usage == Usage::ShaderRead) {
        *next++ = reading(stage, VK_ACCESS_2_UNIFORM_READ_BIT);
        *next++ = orAlso(reading(stage, VK_ACCESS_2_SHADER_READ_BIT), 0, VK_ACCESS_2_SHADER_SAMPLED_READ_BIT);
        *next++ = orAlso(reading(stage, VK_ACCESS_2_SHADER_READ_BIT), 0, VK_ACCESS_2_SHADER_STORAGE_READ_BIT);
      } else if (usage == Usage::ComputeWrite) {
        *next++ = orAlso(writing(stage, VK_ACCESS_2_SHADER_WRITE_BIT), 0, VK_ACCESS_2_SHADER_STORAGE_WRITE_BIT);
      }
    }
  }
  for (const Stages stage : kUnfollowedStages) {
    *next++ = {{stage, kEverything.access}, {stage == kAllCommands ? kTransitionStage : stage, ~VkAccessFlags2{0}}};
  }
  return all;
}();

// For each stage and each access flag, the usages that it is accepted for.
std::array<Usages, 64> usagesByBit(uint64_t Scope::* mask) noexcept {
  std::array<Usages, 64> usages{};
  for (size_t bit = 0; bit < usages.size(); ++bit) {
    for (size_t usage = 0; usage < kUsageCount; ++usage) {
      usages[bit][usage] = (kUsages[usage].accepted.*mask >> bit & 1) != 0;
    }
  }
  return usages;
}

const std::array<Usages, 64> usagesAtStage = usagesByBit(&Scope::stages);
const std::array<Usages, 64> usagesWithAccess = usagesByBit(&Scope::access);

Usages usagesOfAny(uint64_t bits, const std::array<Usages, 64>& byBit) {
  Usages usages;
  for (; bits != 0; bits &= bits - 1) usages |= byBit[std::countr_zero(bits)];
  return usages;
}

uint32_t indexOfShader(VkShaderStageFlagBits stage) {
  uint32_t index = 0;
  while (!(kStagesOfShaders[index].first & stage)) ++index;
  return index;
}

Stages expand(Stages stages, Stages meaningAll, Stages StageOrder::* part) {
  Stages all = (stages & meaningAll) ? ~VK_PIPELINE_STAGE_2_HOST_BIT : 0;
  for (; stages != 0; stages &= stages - 1) all |= kStageOrder[std::countr_zero(stages)].*part;
  return all;
}

}  // namespace

Stages spelledOut(Stages stages) { return expand(stages, kAllCommands, &StageOrder::members); }

Stages firstScope(Stages stages) {
  return expand(stages, kAllCommands | VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT, &StageOrder::withEarlier);
}

Stages secondScope(Stages stages) {
  return expand(stages, kAllCommands | VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT, &StageOrder::withLater);
}

Scope accepted(Usage usage) { return kUsages[static_cast<size_t>(usage)].accepted; }
Scope advised(Usage usage) { return kUsages[static_cast<size_t>(usage)].advised; }

Usages usagesIn(const Scope& scope) {
  return usagesOfAny(spelledOut(scope.stages), usagesAtStage) & usagesOfAny(scope.access, usagesWithAccess);
}

Usage shaderRead(VkShaderStageFlagBits stage, uint32_t kind) {
  return static_cast<Usage>(static_cast<uint32_t>(Usage::ShaderRead) + kShaderReadKinds * indexOfShader(stage) + kind);
}

Usage shaderWrite(VkShaderStageFlagBits stage) {
  return static_cast<Usage>(static_cast<uint32_t>(Usage::ComputeWrite) + indexOfShader(stage));
}

}  // namespace copyguard
