// The shader commands of one submitted batch, and the memory that they reach. Used under the timeline's event lock.
#pragma once

#include <unordered_map>

#include "features/shaders/shader_command.h"
#include "timeline/recording.h"
#include "vulkan/objects/extent.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard {

inline constexpr const char* kUnreadableDescriptors = "its descriptors lie in memory that the host cannot map";

struct ShaderExecution {
  bool hasTag(uint32_t tag) const { return tag - firstTag < command->sites->tagCount(); }

  CommandId id;
  std::shared_ptr<const ShaderCommand> command;
  bool isInstrumented = false;
  // The rest is for one that is. These three are as in its gpu::DispatchInfo.
  uint32_t wanted = 0;
  uint32_t firstTag = 0;
  uint32_t salt = 0;
  std::vector<gpu::Touch> touches;      // once the batch has finished
  const char* whyIncomplete = nullptr;  // then those are not to be used
  mutable std::optional<bool> hasTooManyRanges;
};

// Bytes in a row of one buffer, and of the backing.
struct BufferPart {
  Extent extent;
  const std::shared_ptr<const Buffer>& buffer;
  uint64_t address;  // or the offset, in a buffer that has none
  uint64_t place;    // counted as the range that it is part of was
};
using VisitPart = std::function<void(const BufferPart&)>;

void forEachPart(const SegmentTree& tree, uint64_t address, uint64_t size, const VisitPart& visit);
// Of so many bytes from `offset` in the descriptor's range, as far as they lie in it.
void forEachPart(const SegmentTree& tree, const Descriptor& descriptor, uint64_t offset, uint64_t size,
                 const VisitPart& visit);
// The device counts a word for each texel. This gives places in bytes.
Extent placesOfTexels(const Descriptor& descriptor, const Extent& inWords);

struct BatchShaders {
  // The last instrumented one whose tags do not start after this; or null.
  ShaderExecution* findByTag(uint32_t tag);
  // Those of the shaders before this command are less.
  uint32_t firstTagAfter(CommandId id) const;

  // Reads the descriptor of a place if it lies in a descriptor buffer or heap, which the application may overwrite once
  // it has seen the batch finish. Returns null, or why that fails.
  const char* readDescriptorAt(Descriptors& descriptors, const ShaderCommand& command, uint64_t place);
  // For sets, these two are as things stood at the submission. The first is empty for what is not in a set.
  BoundArray arrayOf(const ShaderCommand& command, const spirv::Resource& resource) const;
  Descriptor descriptorAt(const ShaderCommand& command, uint64_t place) const;
  // Of so many bytes from a place. What is in no buffer is left out.
  void forEachPart(const ShaderCommand& command, bool isBound, uint64_t place, uint64_t size,
                   const VisitPart& visit) const;

  std::vector<ShaderExecution> executions;  // one for each ShaderOccurrence
  std::vector<uint32_t> instrumented;       // the indices of those
  std::unordered_map<const DescriptorSet*, std::shared_ptr<const SetContents>> sets;
  std::map<std::pair<const ShaderCommand*, uint32_t>, Descriptor> fromMemory;  // by the high half of a place
  Addressing anySampler;
  SegmentTree tree;
};

}  // namespace copyguard
