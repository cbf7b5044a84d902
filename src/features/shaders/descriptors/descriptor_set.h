// What a descriptor set points to. Thread-safe, because one that is updated after binding may be in a submission.
#pragma once

#include "features/shaders/descriptors/set_layout.h"
#include "vulkan/objects/image.h"

namespace copyguard {

// Empty for what no indirect copy can touch.
struct Descriptor {
  bool operator==(const Descriptor&) const = default;

  std::shared_ptr<const Buffer> buffer;
  uint64_t offset = 0;
  uint64_t range = 0;
  std::shared_ptr<const ImageView> view;
};

// One version of a set, which shares with the others the chunks that have not changed.
class SetContents {
 public:
  // Null if it has not been written.
  const Descriptor* find(uint64_t index) const;
  // No descriptor from here on has been written.
  uint64_t end() const { return chunks_.size() * kChunkSize; }

 private:
  friend class DescriptorSet;
  static constexpr size_t kChunkSize = 128;

  struct Chunk {
    uint64_t version;
    std::vector<Descriptor> descriptors;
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
