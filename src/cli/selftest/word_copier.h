// A compute shader of the program's own, which copies one buffer to another through descriptors.
#pragma once

#include "cli/selftest/test_device.h"

namespace copyguard {

class WordCopier {
 public:
  WordCopier(TestDevice& device, const GuardedBuffer& from, const GuardedBuffer& to);

  // The pipeline, the descriptor set and the push constants.
  void bind(VkCommandBuffer commands) const;
  void dispatch(VkCommandBuffer commands) const;

 private:
  const TestDevice& device_;
  uint32_t words_;
  VkPipelineLayout layout_ = VK_NULL_HANDLE;
  VkPipeline pipeline_ = VK_NULL_HANDLE;
  VkDescriptorSet set_ = VK_NULL_HANDLE;
};

}  // namespace copyguard
