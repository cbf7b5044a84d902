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
  uint32_t site;  // if it was observed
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
    if (!execution->isInstrumented || certainty == Certainty::Certain) return false;
    return !resource ||
           (resource->isBuffer &&
            execution->command->sites->reach[resource - stage->resources.bound.data()] != spirv::Reach::None);
  }
  // Null if its dispatch has told all that it touched, and that can be worked with.
  const char* whyIncomplete() const;

  Usage usage;
  Certainty certainty;
  const BatchShaders* batch;
  const ShaderExecution* execution;
  std::shared_ptr<const Program> program;
  const ShaderStage* stage;
  const spirv::Resource* resource;  // for one that is possible
  mutable std::optional<std::vector<ShaderPart>> knownParts;
};

// Which bit of ShaderExecution::wanted asks for it.
inline uint32_t noteOf(Usage usage) { return isWrite(usage) ? gpu::kNoteWrites : gpu::kNoteReads; }
// Those of its accesses to buffers, each once.
std::vector<Usage> observedUsagesOf(const ShaderStage& stage);
// Leaves out what an instrumented dispatch was not asked for.
std::vector<ShaderAccess> accessesOf(const BatchShaders& batch, const ShaderExecution& execution);

}  // namespace copyguard
