// Tells a batch's shaders which of their stores to list. Used under the timeline's event lock.
#pragma once

#include "features/shaders/batch_shaders.h"
#include "features/shaders/watched_buffers.h"
#include "vulkan/driver/block_pool.h"

namespace copyguard {

class StoreFilter {
 public:
  explicit StoreFilter(BlockPool& pool) : pool_(pool) {}

  // Says in each execution which kinds of store it is to list. Returns whether any is to list some.
  bool plan(BatchShaders& shaders, Descriptors& descriptors, const WatchedBuffers& watched);
  // Whether the last plan has had to leave out some descriptors, which the host cannot read.
  bool hasMissedDescriptors() const { return hasMissedDescriptors_; }
  // For the last plan. The batch has to keep the result. Throws Unavailable.
  std::shared_ptr<const BufferRange> addTo(gpu::DispatchInfo& info);

 private:
  // Of places.
  struct Pages {
    auto operator<=>(const Pages&) const = default;

    uint64_t first;
    uint64_t last;
    uint32_t salt;
  };

  static Pages pagesOf(const Extent& places, bool isForAtomics);
  struct Planning;

  static void addWatched(const Planning& planning, uint32_t element, const Descriptor& descriptor,
                         std::vector<Pages>& found);
  const std::vector<Pages>& watchedIn(Planning& planning, const ShaderCommand& command,
                                      const spirv::Resource& resource);

  BlockPool& pool_;
  std::vector<Pages> planned_;
  bool hasMissedDescriptors_ = false;
  // Frames are mostly alike.
  std::vector<Pages> built_;
  std::shared_ptr<const BufferRange> memory_;
  uint32_t mask_ = 0;
};

}  // namespace copyguard
