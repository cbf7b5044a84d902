// The descriptor sets of one bind point, kept so that they can be bound again. A layout with other push
// constants is compatible with none of them. The application's own synchronization of the command buffer covers it.
#pragma once

#include <optional>

#include "features/shaders/stand_ins/layouts.h"

namespace copyguard {

struct PlaceInBuffers {
  uint32_t buffer;
  VkDeviceSize offset;
};

class SetBindings {
 public:
  explicit SetBindings(VkPipelineBindPoint point) : point_(point) {}

  void bind(const std::shared_ptr<const LayoutCopy>& layout, const VkBindDescriptorSetsInfo& info);
  void push(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set,
            std::span<const VkWriteDescriptorSet> writes);
  void push(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set,
            std::span<const VkDescriptorUpdateTemplateEntry> entries, const void* data);
  // With no place, it is a set of embedded samplers.
  void bindInBuffer(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set, std::optional<PlaceInBuffers> place);
  // For when descriptor buffers are bound, which ends all offsets in them.
  void forgetPlaces();

  // Makes what the next two need, and has `keep` hold it. Throws Unavailable.
  void prepare(const std::function<void(const std::shared_ptr<const LayoutCopy>&)>& keep) const;
  // Those that a pipeline with this layout may use.
  void bindWidened(const Driver& driver, VkCommandBuffer commands, const LayoutCopy& layout) const;
  void restore(const Driver& driver, VkCommandBuffer commands) const;

 private:
  struct Write {
    VkWriteDescriptorSet write;
    std::vector<uint64_t> infos;  // of whichever type it has
  };
  struct Entry {
    enum class Kind : uint8_t { Pushed, Set, InBuffer, EmbeddedSamplers };

    std::shared_ptr<const LayoutCopy> layout;
    Kind kind = Kind::Pushed;
    VkDescriptorSet set = VK_NULL_HANDLE;
    std::vector<uint32_t> dynamicOffsets{};
    std::vector<Write> writes{};
    PlaceInBuffers place{};
  };

  void disturb(const LayoutCopy& layout, uint32_t last);
  Entry& pushedEntry(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set);
  void addWrite(Entry& entry, const VkDescriptorUpdateTemplateEntry& where, const void* infos);
  void record(const Driver& driver, VkCommandBuffer commands, VkPipelineLayout layout, uint32_t index,
              const Entry& entry) const;

  VkPipelineBindPoint point_;
  std::map<uint32_t, Entry> entries_;
  const char* obstacle_ = nullptr;
};

}  // namespace copyguard
