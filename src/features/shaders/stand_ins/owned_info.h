// Copies of what a pipeline's or a shader object's create info points to. They live as long as this does.
#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "vulkan/driver/driver.h"

namespace copyguard {

class OwnedInfo {
 public:
  // Null if `from` is, or if there is none.
  template <typename T>
  T* copy(const T* from, size_t count = 1) {
    if (!from || count == 0) return nullptr;
    auto made = std::make_shared<std::vector<T>>(from, from + count);
    kept_.push_back(made);
    return made->data();
  }

  // These throw Unavailable for a structure that we do not know. They leave out those that are about how a pipeline
  // comes to be, or is looked at, and not about what it does.
  void* copyChain(const void* chain);
  template <typename T>
  T* copyWithChain(const T* from) {
    T* made = copy(from);
    if (made) made->pNext = copyChain(made->pNext);
    return made;
  }

  const char* copyName(const char* name) { return copy(name, std::string_view(name).size() + 1); }
  const VkSpecializationInfo* copyConstants(const VkSpecializationInfo* given);
  // With no module.
  VkPipelineShaderStageCreateInfo copyStage(const VkPipelineShaderStageCreateInfo& stage);

  // Some arrays are ignored then, and may point anywhere.
  bool isDynamic(auto... states) const { return ((std::ranges::count(dynamicStates, states) != 0) || ...); }

  std::span<const VkDynamicState> dynamicStates;
  bool ignoresColorFormats = false;

 private:
  // Null if it is to be left out.
  void* copyStructure(const VkBaseInStructure& structure);
  void copyArraysOf(auto& structure);

  std::vector<std::shared_ptr<void>> kept_;
};

// Null if it has none.
const VkSamplerCreateInfo** embeddedSamplerOf(VkDescriptorSetAndBindingMappingEXT& mapping);

}  // namespace copyguard
