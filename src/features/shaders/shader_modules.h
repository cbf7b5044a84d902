// The code behind a pipeline's stage: a module's, inline code, or that of a module identifier. Thread-safe.
#pragma once

#include "features/shaders/program.h"

namespace copyguard {

Code copyCode(const void* words, size_t bytes);

class ShaderModules {
 public:
  void add(VkShaderModule handle, const VkShaderModuleCreateInfo& info) {
    modules_.insert(handle, copyCode(info.pCode, info.codeSize));
  }
  void remove(VkShaderModule handle) { modules_.take(handle); }
  // An identifier outlives its module.
  void addIdentifier(const VkShaderModuleIdentifierEXT& identifier, Code code);

  // These two give null if it is not known.
  Code codeOf(VkShaderModule handle) const { return modules_.find(handle); }
  Code codeOf(const VkPipelineShaderStageCreateInfo& stage) const;

 private:
  CountedHandleMap<const std::vector<uint32_t>> modules_;
  mutable std::mutex mutex_;
  std::map<std::string, Code> identified_;
};

}  // namespace copyguard
