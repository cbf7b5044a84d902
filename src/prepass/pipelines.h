// The pre-pass's pipelines and the layouts that stand in for the application's. Thread-safe; each is made on first
// use and then read without a lock.
#pragma once

#include <array>
#include <map>
#include <mutex>

#include "prepass/driver.h"
#include "state/compute_state.h"

namespace copyguard {

// How the stages of a call are run. For a small call a dispatch costs more than the work, and so do idle invocations.
enum class Launch : uint8_t { DispatchPerStep, OneGroup, OneNarrowGroup };

constexpr Launch launchFor(uint32_t records) {
  if (records <= 32) return Launch::OneNarrowGroup;
  return records <= 1024 ? Launch::OneGroup : Launch::DispatchPerStep;
}

class Pipelines {
 public:
  explicit Pipelines(const Driver& driver);
  ~Pipelines();
  Pipelines(const Pipelines&) = delete;
  Pipelines& operator=(const Pipelines&) = delete;

  // One object for all layouts with these ranges.
  std::shared_ptr<PushRanges> intern(std::span<const VkPushConstantRange> ranges);

  // These throw Unavailable.
  VkPipeline pipeline(bool image, Launch launch, bool forHeaps);
  VkPipelineLayout standIn(PushRanges& ranges);
  VkPipelineLayout ownLayout() { return standIn(*ownRanges_); }

 private:
  const Driver& driver_;
  std::mutex mutex_;
  std::map<std::vector<uint32_t>, std::shared_ptr<PushRanges>> interned_;
  std::shared_ptr<PushRanges> ownRanges_;
  std::array<std::atomic<VkPipeline>, 12> pipelines_{};
};

}  // namespace copyguard
