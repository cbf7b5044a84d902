// What one shader of a command does in one way, with check_shaders. Its parts are worked out only if something overlaps
// it. Used under the timeline's event lock.
#pragma once

#include "features/races/usage.h"
#include "features/shaders/batch_shaders.h"

namespace copyguard {

struct ShaderPart {
  Extent extent;
  std::shared_ptr<const Buffer> buffer;  // null for texels
  uint64_t address;                      // for texels that were observed, a place of their descriptor
  uint32_t site;                         // if it was observed
};

struct ShaderAccess {
  // These need its batch to have finished.
  Extent bounds() const;
  const std::vector<ShaderPart>& parts() const;
  ShaderInstruction instructionOf(uint32_t part) const;
  // Tells the buffers and the descriptors of images apart that were observed. 0 for all others.
  uint64_t resourceOf(uint32_t part) const;
  // Of a location in a part of an image. Empty if the access is not certain.
  std::optional<Region> texelAt(uint32_t part, uint64_t location) const;
  // For one that is unobserved.
  std::string whyUnobserved() const;

  const ShaderCommand& command() const { return *execution->command; }
  // It stands in for accesses that its shader should observe, and is empty if that does.
  bool isFallback() const {
    if (!execution->isInstrumented || isObserved) return false;
    return !resource ||
           command().sites->reach[resource - command().stage->resources.bound.data()] != spirv::Reach::None;
  }
  // Null if its shader has told all that it touched, and that can be worked with.
  const char* whyIncomplete() const;

  Usage usage;
  Certainty certainty;
  const BatchShaders* batch;
  const ShaderExecution* execution;
  bool isOnImages;
  bool isObserved;
  const spirv::Resource* resource = nullptr;  // null if it is observed, or goes by address
  mutable std::optional<std::vector<ShaderPart>> knownParts{};
};

// Which bit of ShaderExecution::wanted asks for it.
inline uint32_t noteOf(Usage usage) { return isWrite(usage) ? gpu::kNoteWrites : gpu::kNoteReads; }
// Those of its accesses, each once.
std::vector<Usage> observedUsagesOf(const ShaderStage& stage);
// Leaves out what an instrumented shader was not asked for.
std::vector<ShaderAccess> accessesOf(const BatchShaders& batch, const ShaderExecution& execution);

}  // namespace copyguard
