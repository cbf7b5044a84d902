// The pre-pass's pipelines and the layouts that stand in for the application's. Thread-safe; each is made on first
// use and then read without a lock.
#pragma once

#include <array>
#include <map>
#include <mutex>

#include "prepass/driver.h"
#include "prepass/shader_code.h"
#include "state/compute_state.h"

namespace copyguard {

class Pipelines {
 public:
  explicit Pipelines(const Driver& driver);
  ~Pipelines();
  Pipelines(const Pipelines&) = delete;
  Pipelines& operator=(const Pipelines&) = delete;

  // One object for all layouts with these ranges.
  std::shared_ptr<PushRanges> intern(std::span<const VkPushConstantRange> ranges);

  // These throw Unavailable.
  VkPipeline pipeline(Shader shader, bool forHeaps);
  // Makes what it takes to put `state` back. Returns the layout for a Launcher.
  VkPipelineLayout prepareFor(const ComputeState& state);

 private:
  VkPipelineLayout standIn(PushRanges& ranges);
  VkPipelineLayout ownLayout() { return standIn(*ownRanges_); }

  const Driver& driver_;
  std::mutex mutex_;
  std::map<std::vector<uint32_t>, std::shared_ptr<PushRanges>> interned_;
  std::shared_ptr<PushRanges> ownRanges_;
  std::array<std::atomic<VkPipeline>, 2 * kShaderCount> pipelines_{};
};

}  // namespace copyguard
