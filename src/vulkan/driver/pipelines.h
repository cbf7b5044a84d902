// The pre-pass's pipelines and the layouts that stand in for the application's. Thread-safe; each is made on first
// use and then read without a lock.
#pragma once

#include <list>
#include <map>
#include <mutex>

#include "vulkan/driver/driver.h"
#include "vulkan/driver/shader.h"
#include "vulkan/objects/compute_state.h"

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
  VkPipeline pipeline(const Shader& shader, bool forHeaps);
  // Makes what it takes to put `state` back. Returns the layout for a Launcher.
  VkPipelineLayout prepareFor(const ComputeState& state);
  // For a shader that stores to an image.
  struct StorageLayouts {
    VkDescriptorSetLayout set = VK_NULL_HANDLE;
    VkPipelineLayout pipeline = VK_NULL_HANDLE;
  };
  StorageLayouts storageLayouts();

 private:
  struct Compiled {
    const Shader* shader;
    bool forHeaps;
    VkPipeline pipeline;
    const Compiled* older;
  };

  VkPipeline findCompiled(const Shader& shader, bool forHeaps) const;
  VkPipelineLayout standIn(PushRanges& ranges);
  VkPipelineLayout ownLayout() { return standIn(*ownRanges_); }

  const Driver& driver_;
  std::mutex mutex_;
  std::map<std::vector<uint32_t>, std::shared_ptr<PushRanges>> interned_;
  std::shared_ptr<PushRanges> ownRanges_;
  StorageLayouts storage_;
  std::list<Compiled> compiled_;
  std::atomic<const Compiled*> newest_ = nullptr;  // leads through all of them, with no lock
};

}  // namespace copyguard
