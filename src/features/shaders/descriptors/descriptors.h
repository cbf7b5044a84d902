// A device's descriptor sets and what it takes to update them, by handle. Thread-safe, as far as Vulkan's own rules for
// these objects allow.
#pragma once

#include <span>

#include "features/shaders/descriptors/descriptor_set.h"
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
  explicit Descriptors(const DeviceObjects& objects) : objects_(objects) {}

  void allocate(const VkDescriptorSetAllocateInfo& info, const VkDescriptorSet* handles);
  void free(VkDescriptorPool pool, std::span<const VkDescriptorSet> handles);
  void freeAll(VkDescriptorPool pool);
  void addBufferView(VkBufferView handle, const VkBufferViewCreateInfo& info);
  SetLayouts layoutsOf(const VkPipelineLayoutCreateInfo& info) const;

  void write(DescriptorSet& set, const VkWriteDescriptorSet& write) const;
  void write(DescriptorSet& set, const UpdateTemplate& pattern, const void* data) const;
  void copy(const VkCopyDescriptorSet& copy) const;

  CountedHandleMap<const SetLayout> setLayouts;
  CountedHandleMap<const SetLayouts> pipelineLayouts;
  CountedHandleMap<const UpdateTemplate> templates;
  CountedHandleMap<const Descriptor> bufferViews;
  HandleMap<DescriptorSet> sets;

 private:
  // `info` points to what a descriptor of that type is made from.
  Descriptor descriptorOf(VkDescriptorType type, const void* info) const;

  const DeviceObjects& objects_;
  HandleMap<std::unordered_set<VkDescriptorSet>> pools_;
};

}  // namespace copyguard
