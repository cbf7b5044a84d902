// What is known of the shaders of a pipeline, or of a shader object. Immutable once made, and thread-safe. It has no
// Vulkan object of its own, so a finding may keep it.
#pragma once

#include <atomic>

#include "features/shaders/spirv/instrument.h"
#include "features/shaders/spirv/source_lines.h"
#include "vulkan/objects/object.h"
#include "vulkan/objects/told_once.h"

namespace copyguard {

using Code = std::shared_ptr<const std::vector<uint32_t>>;

class ShaderStage {
 public:
  ShaderStage(VkShaderStageFlagBits which, Code words, const char* name)
      : stage(which), code(std::move(words)), entryPoint(name ? name : "") {}

  spirv::SourceLine lineOf(uint32_t instruction) const {
    const std::scoped_lock lock(mutex_);
    if (!lines_.contains(instruction)) lines_[instruction] = spirv::sourceLineOf(spirv::Module(*code), instruction);
    return lines_[instruction];
  }

  bool storesToBuffers() const {
    const auto isWritten = [](const spirv::Resource& each) { return each.isBuffer() && each.uses.write; };
    return resources.byAddress.write || std::ranges::any_of(resources.bound, isWritten);
  }

  // Throws spirv::CannotFollow. `module` is that of its code.
  const spirv::Instruction& entryPointIn(const spirv::Module& module) const;
  // Of its gpu::DispatchInfo among those of a command. No command has two stages with the same.
  uint32_t infoIndex() const;

  const VkShaderStageFlagBits stage;
  const Code code;
  const std::string entryPoint;
  spirv::Resources resources;
  bool usesHeap = false;
  std::vector<VkDescriptorSetAndBindingMappingEXT> heapMappings;  // whose pointers are not valid
  bool hasConvertingSampler = false;

 private:
  mutable std::mutex mutex_;
  mutable std::map<uint32_t, spirv::SourceLine> lines_;
};

struct Program : Object {
  using Object::Object;

  std::vector<std::shared_ptr<const ShaderStage>> stages;  // those that could be read
  std::string whyUnfollowed;
  ToldOnce told;
  std::atomic<bool> wasLeftOut = false;  // by shader_filter
};

}  // namespace copyguard
