// The state of a command buffer at the point being recorded. The application's own synchronization covers it.
#pragma once

#include <vulkan/vulkan_core.h>

#include <atomic>
#include <cstddef>
#include <memory>
#include <span>
#include <variant>
#include <vector>

namespace copyguard {

// What the rules ask about the command buffer.
struct CommandScope {
  VkQueueFamilyProperties family{};
  bool isProtected = false;
  bool recording = false;
  bool inRenderPass = false;
  bool suspended = false;
  bool inVideoCoding = false;
};

// Layouts with the same ranges are compatible for push constants, so one of our own can stand in for them all.
struct PushRanges {
  bool operator==(const PushRanges& other) const { return this == &other; }

  std::vector<VkPushConstantRange> ranges;
  std::atomic<VkPipelineLayout> standIn = VK_NULL_HANDLE;
};

struct PushedConstants {
  std::shared_ptr<PushRanges> layout;
  VkShaderStageFlags stages;
  uint32_t offset;
  std::vector<std::byte> bytes;
};

inline constexpr const char* kUsesHeaps = "the command buffer uses descriptor heaps, which push constants would unbind";

// What a dispatch of ours would disturb, or be disturbed by.
struct ComputeState {
  void push(std::shared_ptr<PushRanges> layout, VkShaderStageFlags stages, uint32_t offset,
            std::span<const std::byte> bytes) {
    std::erase_if(pushes, [&](const PushedConstants& old) {
      return (old.stages & ~stages) == 0 && old.offset >= offset &&
             old.offset + old.bytes.size() <= offset + bytes.size();
    });
    pushes.push_back({std::move(layout), stages, offset, {bytes.begin(), bytes.end()}});
  }

  std::variant<std::monostate, VkPipeline, VkShaderEXT> program;
  std::vector<PushedConstants> pushes;  // those that still show, oldest first
  std::variant<std::monostate, VkConditionalRenderingBeginInfoEXT, VkConditionalRenderingBeginInfo2EXT> predicate;
  std::vector<VkQueryPool> countingQueries;  // active, and counting compute work
  const char* obstacle = nullptr;            // rules a dispatch out for the rest of the command buffer
};

}  // namespace copyguard
