// What a dispatch of ours would disturb, or be disturbed by, at the point being recorded. The application's own
// synchronization of the command buffer covers it.
#pragma once

#include <vulkan/vulkan_core.h>

#include <atomic>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <variant>
#include <vector>

namespace copyguard {

// Layouts with the same ranges are compatible for push constants, so one of our own can stand in for them all.
struct PushRanges {
  bool operator==(const PushRanges& other) const { return this == &other; }

  std::vector<VkPushConstantRange> ranges;
  std::atomic<VkPipelineLayout> standIn = VK_NULL_HANDLE;
};

// Push constants, or push data if there is no layout.
struct Push {
  std::shared_ptr<PushRanges> layout;
  VkShaderStageFlags stages = VK_SHADER_STAGE_ALL;
  std::optional<uint32_t> bank;
  uint32_t offset = 0;
  std::vector<std::byte> bytes;
};

// Heaps and push data on one side, descriptor sets and push constants on the other: a command of either kind
// invalidates all that the other has set.
enum class Binding : uint8_t { Unset, Layouts, Heaps };

using ProgramHandle = std::variant<std::monostate, VkPipeline, VkShaderEXT>;

struct ComputeState {
  void use(Binding kind);
  void useDescriptors() {
    use(Binding::Layouts);
    hasDescriptors = true;
  }
  void add(Push push);
  // For commandBufferInheritance, where what a secondary sets outlasts it.
  void takeOver(const ComputeState& secondary);
  // Whether this command buffer has itself set the compute program and so many bytes of its pushed values.
  bool hasSetProgramAnd(uint32_t pushedBytes) const;
  // Leaves the bytes of `out` that have not been pushed as they are.
  void readPushed(uint32_t offset, std::span<std::byte> out) const;

  ProgramHandle program;
  Binding binding = Binding::Unset;
  bool hasDescriptors = false;  // of any bind point; known only under emulation or descriptor heaps
  std::vector<Push> pushes;     // those that later pushes have not overwritten, oldest first
  bool hasAllPushes = true;
  std::variant<std::monostate, VkConditionalRenderingBeginInfoEXT, VkConditionalRenderingBeginInfo2EXT> predicate;
  const char* obstacle = nullptr;  // rules a dispatch out for the rest of the command buffer

  // Profiling.
  std::vector<VkQueryPool> countingQueries;  // active, and counting compute work
  uint32_t openSamples = 0;
  VkShaderInstrumentationARM instrumentation = VK_NULL_HANDLE;
  bool nullHardware = false;  // the device discards work
};

}  // namespace copyguard
