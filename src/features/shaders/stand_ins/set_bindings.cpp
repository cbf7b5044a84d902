#include "features/shaders/stand_ins/set_bindings.h"

#include <algorithm>
#include <cstring>
#include <deque>
#include <vulkan/utility/vk_struct_helper.hpp>

namespace copyguard {
namespace {

constexpr const char* kUnknownLayout = "a descriptor set was bound with a layout that Copyguard does not know";

// Of what one descriptor is made from; 0 for a type that we cannot push.
size_t infoSizeOf(VkDescriptorType type) {
  if (type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER) {
    return sizeof(VkDescriptorBufferInfo);
  }
  if (type == VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER ||
      type == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR) {
    return sizeof(uint64_t);
  }
  const bool isImage = type <= VK_DESCRIPTOR_TYPE_STORAGE_IMAGE || type == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
  return isImage ? sizeof(VkDescriptorImageInfo) : 0;
}

const void* infosOf(const VkWriteDescriptorSet& write) {
  const VkDescriptorType type = write.descriptorType;
  if (type == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR) {
    const auto* structures = vku::FindStructInPNextChain<VkWriteDescriptorSetAccelerationStructureKHR>(write.pNext);
    return structures ? structures->pAccelerationStructures : nullptr;
  }
  if (type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER) return write.pBufferInfo;
  if (infoSizeOf(type) == sizeof(uint64_t)) return write.pTexelBufferView;
  return write.pImageInfo;
}

}  // namespace

void SetBindings::disturb(const LayoutCopy& layout, uint32_t last) {
  std::erase_if(entries_, [&](const auto& each) {
    return !each.second.layout->isCompatibleFor(std::min(each.first, last), layout);
  });
}

void SetBindings::bind(const std::shared_ptr<const LayoutCopy>& layout, const VkBindDescriptorSetsInfo& info) {
  if (info.descriptorSetCount == 0) return;
  if (!layout || uint64_t{info.firstSet} + info.descriptorSetCount > layout->sets.size()) {
    obstacle_ = kUnknownLayout;
    return;
  }
  disturb(*layout, info.firstSet + info.descriptorSetCount - 1);
  std::span offsets(info.pDynamicOffsets, info.dynamicOffsetCount);
  for (uint32_t i = 0, index = info.firstSet; i < info.descriptorSetCount; ++i, ++index) {
    entries_.erase(index);
    if (!info.pDescriptorSets[i] || !layout->sets[index]) continue;
    const auto own = offsets.first(std::min<size_t>(offsets.size(), layout->sets[index]->dynamicOffsets));
    entries_[index] = {layout, Entry::Kind::Set, info.pDescriptorSets[i], {own.begin(), own.end()}};
    offsets = offsets.subspan(own.size());
  }
}

SetBindings::Entry& SetBindings::pushedEntry(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set) {
  disturb(*layout, set);
  Entry& entry = entries_[set];
  if (entry.kind != Entry::Kind::Pushed) entry = {};
  entry.layout = layout;
  return entry;
}

void SetBindings::addWrite(Entry& entry, const VkDescriptorUpdateTemplateEntry& where, const void* infos) {
  const size_t size = infoSizeOf(where.descriptorType);
  if (size == 0 || !infos) {
    obstacle_ = "a descriptor was pushed whose type Copyguard cannot push again";
    return;
  }
  std::erase_if(entry.writes, [&](const Write& old) {
    return old.write.dstBinding == where.dstBinding && old.write.dstArrayElement >= where.dstArrayElement &&
           old.write.dstArrayElement + old.write.descriptorCount <= where.dstArrayElement + where.descriptorCount;
  });
  Write& added = entry.writes.emplace_back(
      Write{{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, VK_NULL_HANDLE, where.dstBinding, where.dstArrayElement,
             where.descriptorCount, where.descriptorType}});
  added.infos.resize(where.descriptorCount * size / sizeof(uint64_t));
  for (size_t i = 0; i < where.descriptorCount; ++i) {
    std::memcpy(&added.infos[i * size / sizeof(uint64_t)],
                static_cast<const std::byte*>(infos) + where.offset + i * where.stride, size);
  }
}

void SetBindings::push(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set,
                       std::span<const VkWriteDescriptorSet> writes) {
  if (!layout) obstacle_ = kUnknownLayout;
  for (const VkWriteDescriptorSet& each : layout ? writes : writes.first(0)) {
    addWrite(pushedEntry(layout, set),
             {each.dstBinding, each.dstArrayElement, each.descriptorCount, each.descriptorType, 0,
              infoSizeOf(each.descriptorType)},
             infosOf(each));
  }
}

void SetBindings::push(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set,
                       std::span<const VkDescriptorUpdateTemplateEntry> entries, const void* data) {
  if (!layout) obstacle_ = kUnknownLayout;
  for (const VkDescriptorUpdateTemplateEntry& each : layout ? entries : entries.first(0)) {
    addWrite(pushedEntry(layout, set), each, data);
  }
}

void SetBindings::bindInBuffer(const std::shared_ptr<const LayoutCopy>& layout, uint32_t set,
                               std::optional<PlaceInBuffers> place) {
  if (!layout || set >= layout->sets.size()) {
    obstacle_ = kUnknownLayout;
    return;
  }
  disturb(*layout, set);
  entries_[set] = {.layout = layout,
                   .kind = place ? Entry::Kind::InBuffer : Entry::Kind::EmbeddedSamplers,
                   .place = place.value_or(PlaceInBuffers{})};
}

void SetBindings::forgetPlaces() {
  std::erase_if(entries_, [](const auto& each) { return each.second.kind == Entry::Kind::InBuffer; });
}

void SetBindings::prepare(const std::function<void(const std::shared_ptr<const LayoutCopy>&)>& keep) const {
  if (obstacle_) throw Unavailable(obstacle_);
  for (const auto& [index, entry] : entries_) {
    entry.layout->same();
    keep(entry.layout);
  }
}

void SetBindings::record(const Driver& driver, VkCommandBuffer commands, VkPipelineLayout layout, uint32_t index,
                         const Entry& entry) const {
  if (entry.kind == Entry::Kind::InBuffer) {
    return driver.vk.CmdSetDescriptorBufferOffsetsEXT(commands, point_, layout, index, 1, &entry.place.buffer,
                                                      &entry.place.offset);
  }
  if (entry.kind == Entry::Kind::EmbeddedSamplers) {
    return driver.vk.CmdBindDescriptorBufferEmbeddedSamplersEXT(commands, point_, layout, index);
  }
  if (entry.kind == Entry::Kind::Set) {
    return driver.vk.CmdBindDescriptorSets(commands, point_, layout, index, 1, &entry.set,
                                           static_cast<uint32_t>(entry.dynamicOffsets.size()),
                                           entry.dynamicOffsets.data());
  }
  std::vector<VkWriteDescriptorSet> writes;
  std::deque<VkWriteDescriptorSetAccelerationStructureKHR> structures;
  for (const auto& [given, infos] : entry.writes) {
    // The pointers that do not go with its type are ignored.
    VkWriteDescriptorSet& write = writes.emplace_back(given);
    write.pImageInfo = reinterpret_cast<const VkDescriptorImageInfo*>(infos.data());
    write.pBufferInfo = reinterpret_cast<const VkDescriptorBufferInfo*>(infos.data());
    write.pTexelBufferView = reinterpret_cast<const VkBufferView*>(infos.data());
    if (write.descriptorType != VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR) continue;
    write.pNext = &structures.emplace_back(VkWriteDescriptorSetAccelerationStructureKHR{
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR, nullptr, write.descriptorCount,
        reinterpret_cast<const VkAccelerationStructureKHR*>(infos.data())});
  }
  if (writes.empty()) return;
  const auto push = driver.traits.apiVersion >= VK_API_VERSION_1_4 ? driver.vk.CmdPushDescriptorSet
                                                                   : driver.vk.CmdPushDescriptorSetKHR;
  push(commands, point_, layout, index, static_cast<uint32_t>(writes.size()), writes.data());
}

void SetBindings::bindWidened(const Driver& driver, VkCommandBuffer commands, const LayoutCopy& layout) const {
  for (const auto& [index, entry] : entries_) {
    if (entry.layout->isCompatibleFor(index, layout)) record(driver, commands, layout.widened(point_), index, entry);
  }
}

void SetBindings::restore(const Driver& driver, VkCommandBuffer commands) const {
  for (const auto& [index, entry] : entries_) record(driver, commands, entry.layout->same(), index, entry);
}

}  // namespace copyguard
