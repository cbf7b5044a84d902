// The code behind a pipeline's stage: a module's, inline code, or that of a module identifier. Thread-safe.
#pragma once

#include "features/shaders/program.h"
#include "features/shaders/stand_ins/stand_in.h"

namespace copyguard {

Code copyCode(const void* words, size_t bytes);

struct ShaderModule {
  // Those that share a handle do the same.
  bool operator==(const ShaderModule&) const { return true; }

  Code code;  // null if it is not known
  std::shared_ptr<DebugInfo> debugInfo;
};

class ShaderModules {
 public:
  explicit ShaderModules(const Driver& driver) : driver_(driver) {}

  void add(VkShaderModule handle, const VkShaderModuleCreateInfo& info) {
    modules_.insert(handle, std::make_shared<ShaderModule>(moduleWith(copyCode(info.pCode, info.codeSize))));
  }
  void remove(VkShaderModule handle) { modules_.take(handle); }
  // An identifier outlives its module.
  void addIdentifier(const VkShaderModuleIdentifierEXT& identifier, Code code);

  // Null if it is not known.
  std::shared_ptr<const ShaderModule> find(VkShaderModule handle) const { return modules_.find(handle); }
  ShaderModule moduleOf(const VkPipelineShaderStageCreateInfo& stage) const;
  ShaderModule moduleWith(Code code) const { return {std::move(code), std::make_shared<DebugInfo>(driver_)}; }

 private:
  Code codeInChain(const void* chain) const;

  const Driver& driver_;
  CountedHandleMap<const ShaderModule> modules_;
  mutable std::mutex mutex_;
  std::map<std::string, Code> identified_;
};

}  // namespace copyguard
