// The shader commands of one submitted batch, and the memory that they reach. Used under the timeline's event lock.
#pragma once

#include <unordered_map>

#include "features/shaders/shader_command.h"
#include "timeline/recording.h"
#include "vulkan/objects/extent.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard {

struct ShaderExecution {
  bool isInstrumented() const { return !sites.empty(); }

  CommandId id;
  std::shared_ptr<const ShaderCommand> command;
  std::span<const spirv::Site> sites;
  std::vector<gpu::Touch> touches;  // once the batch has finished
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

struct BatchShaders {
  // Both are null if the device has given numbers that the batch does not have.
  std::pair<ShaderExecution*, const spirv::Site*> findSite(uint32_t dispatch, uint32_t site) {
    if (dispatch - 1 >= instrumented.size()) return {};
    ShaderExecution& execution = executions[instrumented[dispatch - 1]];
    if (spirv::indexOfSite(site) >= execution.sites.size()) return {};
    return {&execution, &execution.sites[spirv::indexOfSite(site)]};
  }

  // How many instrumented dispatches come before this command.
  uint32_t dispatchesBefore(CommandId id) const {
    const auto idOf = [&](uint32_t index) { return executions[index].id; };
    return static_cast<uint32_t>(std::ranges::lower_bound(instrumented, id, {}, idOf) - instrumented.begin());
  }
  // As things stood at the submission.
  BoundArray arrayOf(const ShaderCommand& command, const spirv::Resource& resource) const;
  // Of so many bytes from a place that the device has given for this site. What is in no buffer is left out.
  void forEachPart(const ShaderCommand& command, const spirv::Site& site, uint64_t place, uint64_t size,
                   const VisitPart& visit) const;

  std::vector<ShaderExecution> executions;  // one for each ShaderOccurrence
  std::vector<uint32_t> instrumented;       // the indices of those, by the dispatch's number less one
  std::unordered_map<const DescriptorSet*, std::shared_ptr<const SetContents>> sets;
  SegmentTree tree;
  const char* whyIncomplete = nullptr;
};

}  // namespace copyguard
