// The descriptor sets that are bound for compute, kept so that they can be bound again. A layout with other push
// constants is compatible with none of them. The application's own synchronization of the command buffer covers it.
#pragma once

#include <variant>

#include "features/shaders/stand_ins/layouts.h"

namespace copyguard {

class SetBindings {
 public:
  void bind(const std::shared_ptr<const LayoutCopy>& layout, const VkBindDescriptorSetsInfo& info);
  void push(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set,
            std::span<const VkWriteDescriptorSet> writes);
  void push(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set,
            std::span<const VkDescriptorUpdateTemplateEntry> entries, const void* data);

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
    std::shared_ptr<const LayoutCopy> layout;
    VkDescriptorSet set = VK_NULL_HANDLE;  // null if it is pushed
    std::vector<uint32_t> dynamicOffsets;
    std::vector<Write> writes;
  };

  void disturb(const LayoutCopy& layout, uint32_t last);
  Entry& pushedEntry(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set);
  void addWrite(Entry& entry, const VkDescriptorUpdateTemplateEntry& where, const void* infos);
  static void record(const Driver& driver, VkCommandBuffer commands, VkPipelineLayout layout, uint32_t index,
                     const Entry& entry);

  std::map<uint32_t, Entry> entries_;
  const char* obstacle_ = nullptr;
};

}  // namespace copyguard
