// The descriptor sets of one bind point. The application's own synchronization of the command buffer covers them.
#pragma once

#include "features/shaders/descriptors/descriptors.h"

namespace copyguard {

// A set that has been disturbed stays here, since no valid command uses it.
class BoundSets {
 public:
  struct Entry {
    std::shared_ptr<DescriptorSet> set;
    std::vector<uint32_t> dynamicOffsets;
    bool isPushed = false;
    // In place of `set`, for one in a descriptor buffer. Its address is 0 if it is not known.
    std::shared_ptr<const SetLayout> layoutInBuffer{};
    VkDeviceAddress address = 0;
  };

  void bind(const Descriptors& descriptors, const VkBindDescriptorSetsInfo& info);
  void bindInBuffer(uint32_t index, std::shared_ptr<const SetLayout> layout, VkDeviceAddress address) {
    entryAt(index) = {.layoutInBuffer = std::move(layout), .address = address};
  }
  // Returns a set to write to, which earlier commands do not have. Null if the layout has no such set.
  DescriptorSet* push(const SetLayouts& layouts, uint32_t index);

  const std::vector<Entry>& entries() const { return entries_; }

 private:
  Entry& entryAt(uint32_t index);

  std::vector<Entry> entries_;
};

// The descriptors of one binding, as a submission has found them.
class BoundArray {
 public:
  using Identity = std::tuple<const SetContents*, uint64_t, std::vector<uint32_t>>;

  BoundArray() = default;
  BoundArray(const BoundSets::Entry& entry, const SetContents& contents, uint32_t binding);

  // No element from here on has been written.
  uint32_t size() const { return size_; }
  // With its dynamic offset added, and its range cut to its buffer. Empty if it has not been written.
  Descriptor operator[](uint32_t element) const;
  // With at least the elements whose buffers meet these locations. See SetContents.
  void forEachMeeting(const RangeSet& locations, uint64_t version, const std::function<void(uint32_t)>& visit) const;
  // Equal for the same binding of the same set, with the same offsets.
  Identity identity() const { return {contents_, first_, {offsets_.begin(), offsets_.end()}}; }

 private:
  const SetContents* contents_ = nullptr;
  uint64_t first_ = 0;
  uint32_t size_ = 0;
  std::span<const uint32_t> offsets_;
};

}  // namespace copyguard
