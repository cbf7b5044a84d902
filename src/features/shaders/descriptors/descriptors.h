// A device's descriptors, in sets and in memory, and what it takes to update them. Thread-safe, as far as Vulkan's own
// rules for these objects allow.
#pragma once

#include <span>

#include "features/shaders/descriptors/descriptor_codes.h"
#include "features/shaders/descriptors/memory_reader.h"
#include "vulkan/objects/device_objects.h"

namespace copyguard {

struct UpdateTemplate {
  // Templates that share a handle do the same.
  bool operator==(const UpdateTemplate&) const { return true; }

  std::vector<VkDescriptorUpdateTemplateEntry> entries;
  VkPipelineBindPoint bindPoint;  // for push descriptors
};

class Descriptors {
 public:
  Descriptors(const DeviceObjects& objects, const Driver& driver)
      : sizes(driver), codes(objects.images), memory(driver), objects_(objects), driver_(driver) {}

  void addSetLayout(VkDescriptorSetLayout handle, const VkDescriptorSetLayoutCreateInfo& info);
  void allocate(const VkDescriptorSetAllocateInfo& info, const VkDescriptorSet* handles);
  void free(VkDescriptorPool pool, std::span<const VkDescriptorSet> handles);
  void freeAll(VkDescriptorPool pool);
  void addBufferView(VkBufferView handle, const VkBufferViewCreateInfo& info);
  SetLayouts layoutsOf(const VkPipelineLayoutCreateInfo& info) const;
  // With no handle, a command has the layout's description in its chain. Null if it is not known.
  std::shared_ptr<const SetLayouts> findLayouts(VkPipelineLayout handle, const void* chain) const;

  void write(DescriptorSet& set, const VkWriteDescriptorSet& write) const;
  void write(DescriptorSet& set, const UpdateTemplate& pattern, const void* data) const;
  void copy(const VkCopyDescriptorSet& copy) const;
  // For what the driver has written for a descriptor buffer, or for a heap.
  void addCode(const VkDescriptorGetInfoEXT& info, DescriptorCodes::Bytes bytes);
  void addCode(const VkResourceDescriptorInfoEXT& info, DescriptorCodes::Bytes bytes);

  CountedHandleMap<const SetLayout> setLayouts;
  CountedHandleMap<const SetLayouts> pipelineLayouts;
  CountedHandleMap<const UpdateTemplate> templates;
  CountedHandleMap<const Descriptor> bufferViews;
  HandleMap<DescriptorSet> sets;
  Samplers samplers;
  const DescriptorSizes sizes;
  DescriptorCodes codes;
  MemoryReader memory;

 private:
  // `info` points to what a descriptor of that type is made from.
  Descriptor descriptorOf(VkDescriptorType type, const void* info) const;

  const DeviceObjects& objects_;
  const Driver& driver_;
  HandleMap<std::unordered_set<VkDescriptorSet>> pools_;
};

}  // namespace copyguard
