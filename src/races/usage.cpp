#include "races/usage.h"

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
constexpr Stages kEnds = VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT | VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT;
constexpr VkAccessFlags2 kAnyRead = VK_ACCESS_2_MEMORY_READ_BIT;
constexpr VkAccessFlags2 kAnyWrite = VK_ACCESS_2_MEMORY_WRITE_BIT;
constexpr VkAccessFlags2 kIndirectRead = VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT;
constexpr VkAccessFlags2 kTransferRead = VK_ACCESS_2_TRANSFER_READ_BIT;
constexpr VkAccessFlags2 kTransferWrite = VK_ACCESS_2_TRANSFER_WRITE_BIT;
constexpr VkAccessFlags2 kDepthWrite = VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT;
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

// In the order of Usage.
constexpr std::array<UsageScopes, kUsageCount> kUsages{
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
     writing(VK_PIPELINE_STAGE_2_COPY_BIT, kTransferWrite),
     writing(VK_PIPELINE_STAGE_2_CLEAR_BIT, kTransferWrite),
     writing(VK_PIPELINE_STAGE_2_BLIT_BIT, kTransferWrite),
     writing(VK_PIPELINE_STAGE_2_RESOLVE_BIT, kTransferWrite),
     writing(kColorOutput, VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT),
     writing(kEarlyTests, kDepthWrite),
     writing(kEarlyTests | kLateTests, kDepthWrite),
     writing(kLateTests, kDepthWrite),
     {{kTransitionStage}, {kTransitionStage}},
     {{kCompute, VK_ACCESS_2_SHADER_WRITE_BIT},
      {kCompute, VK_ACCESS_2_SHADER_WRITE_BIT | VK_ACCESS_2_SHADER_STORAGE_WRITE_BIT | kAnyWrite}},
     {kEverything, {~(kCompute | kTransfers | kRecords | kDrawIndirect | kEnds), ~(kCommonReads | kTransferWrite)}}}};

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
  const Stages stages = spelledOut(scope.stages);
  Usages usages = 0;
  for (size_t i = 0; i < kUsages.size(); ++i) {
    if ((stages & kUsages[i].accepted.stages) && (scope.access & kUsages[i].accepted.access)) usages |= 1U << i;
  }
  return usages;
}

}  // namespace copyguard
