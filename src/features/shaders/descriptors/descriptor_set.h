// What a descriptor set points to. Thread-safe, because one that is updated after binding may be in a submission.
#pragma once

#include "base/ranges/range_set.h"
#include "features/shaders/descriptors/set_layout.h"
#include "vulkan/objects/image.h"

namespace copyguard {

// Empty for what no indirect copy can touch.
struct Descriptor {
  bool operator==(const Descriptor&) const = default;
  // 0 unless it is a texel buffer.
  uint32_t texelBytes() const;

  std::shared_ptr<const Buffer> buffer;
  uint64_t offset = 0;
  uint64_t range = 0;
  std::shared_ptr<const ImageView> view;
  VkFormat format = VK_FORMAT_UNDEFINED;  // of a texel buffer
  std::optional<Addressing> sampler{};    // if it has one, and that is known
};

// One version of a set, which shares with the others the chunks that have not changed.
class SetContents {
 public:
  // Null if it has not been written.
  const Descriptor* find(uint64_t index) const;
  // No descriptor from here on has been written.
  uint64_t end() const { return chunks_.size() * kChunkSize; }
  // Calls `visit` with the indices in a range whose buffers may meet these locations, but for dynamic offsets. A chunk
  // keeps its answer for that `version` of them, so this is used under the timeline's event lock.
  void forEachMeeting(const Extent& indices, const RangeSet& locations, uint64_t version,
                      const std::function<void(uint64_t)>& visit) const;

 private:
  friend class DescriptorSet;
  static constexpr size_t kChunkSize = 128;

  struct Chunk {
    uint64_t version;
    std::vector<Descriptor> descriptors;
    std::optional<Extent> bounds;  // these three are for forEachMeeting()
    uint64_t askedVersion = 0;
    std::vector<uint8_t> meeting;
  };

  std::vector<std::shared_ptr<Chunk>> chunks_;
};

class DescriptorSet {
 public:
  explicit DescriptorSet(std::shared_ptr<const SetLayout> setLayout) : layout(std::move(setLayout)) {}
  // Starts with the descriptors of `earlier`.
  DescriptorSet(std::shared_ptr<const SetLayout> setLayout, DescriptorSet& earlier);

  void write(uint32_t binding, uint64_t element, Descriptor descriptor);
  Descriptor read(uint32_t binding, uint64_t element) const;
  // Later writes do not change the result.
  std::shared_ptr<const SetContents> snapshot();

  const std::shared_ptr<const SetLayout> layout;

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<SetContents> contents_ = std::make_shared<SetContents>();
  bool isShared_ = false;
  uint64_t version_ = 0;  // a chunk of an older one is shared
};

}  // namespace copyguard
