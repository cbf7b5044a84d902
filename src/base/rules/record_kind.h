// What differs between the kinds of record, as a table.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>

#include "base/rules/rule.h"

namespace copyguard {

struct RecordField {
  const char* name;
  size_t offset;
};

struct RecordKind {
  size_t index;  // of its row, and of its shaders in copies/prepass/injected_checks.cpp
  Command khr;
  Command nv;
  VkStructureType infoType;
  uint32_t size;
  std::span<const RecordField> fields;
  const char* emptyRecord;  // what one has that copies nothing
};

#define COPYGUARD_FIELD(Record, name) \
  RecordField { #name, offsetof(Record, name) }
inline constexpr std::array kMemoryFields{COPYGUARD_FIELD(VkCopyMemoryIndirectCommandKHR, srcAddress),
                                          COPYGUARD_FIELD(VkCopyMemoryIndirectCommandKHR, dstAddress),
                                          COPYGUARD_FIELD(VkCopyMemoryIndirectCommandKHR, size)};
inline constexpr std::array kImageFields{COPYGUARD_FIELD(VkCopyMemoryToImageIndirectCommandKHR, srcAddress),
                                         COPYGUARD_FIELD(VkCopyMemoryToImageIndirectCommandKHR, bufferRowLength),
                                         COPYGUARD_FIELD(VkCopyMemoryToImageIndirectCommandKHR, bufferImageHeight),
                                         COPYGUARD_FIELD(VkCopyMemoryToImageIndirectCommandKHR, imageSubresource),
                                         COPYGUARD_FIELD(VkCopyMemoryToImageIndirectCommandKHR, imageOffset),
                                         COPYGUARD_FIELD(VkCopyMemoryToImageIndirectCommandKHR, imageExtent)};
#undef COPYGUARD_FIELD

inline constexpr std::array kRecordKinds{
    RecordKind{0, Command::MemoryKhr, Command::MemoryNv, VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
               sizeof(VkCopyMemoryIndirectCommandKHR), kMemoryFields, "a size of 0 and valid addresses"},
    RecordKind{1, Command::ImageKhr, Command::ImageNv, VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR,
               sizeof(VkCopyMemoryToImageIndirectCommandKHR), kImageFields,
               "a width of 0, and valid values in its other fields"}};

constexpr const RecordKind& kindOf(Command command) {
  size_t row = 0;
  while (kRecordKinds[row].khr != command && kRecordKinds[row].nv != command) ++row;
  return kRecordKinds[row];
}

}  // namespace copyguard
