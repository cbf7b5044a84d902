// What the shaders of one command do in one way, with check_shaders. Its parts are worked out only if something
// overlaps it. Used under the timeline's event lock.
#pragma once

#include "features/races/usage.h"
#include "features/shaders/batch_shaders.h"

namespace copyguard {

struct ShaderPart {
  Extent extent;
  std::shared_ptr<const Buffer> buffer;  // null for texels
  uint64_t address;
  uint32_t instruction;
};

struct ShaderAccess {
  // These need its batch to have finished.
  Extent bounds() const;
  const std::vector<ShaderPart>& parts() const;
  ShaderInstruction instructionOf(uint32_t part) const;
  // For one that is unobserved.
  const char* whyUnobserved() const;

  // It stands in for accesses that its dispatch should observe, and is empty if that does.
  bool isFallback() const {
    return execution->isInstrumented() && certainty != Certainty::Certain && (!resource || resource->isBlock);
  }

  Usage usage;
  Certainty certainty;
  const BatchShaders* batch;
  const ShaderExecution* execution;
  std::shared_ptr<const Program> program;
  const ShaderStage* stage;
  const spirv::Resource* resource;  // for one that is possible
  mutable std::optional<std::vector<ShaderPart>> knownParts;
};

std::vector<ShaderAccess> accessesOf(const BatchShaders& batch, const ShaderExecution& execution);

}  // namespace copyguard
