#include "report/phrases.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <vulkan/vk_enum_string_helper.h>

#include "base/messages/message.h"

namespace copyguard {

std::string listText(std::span<const std::string> items) {
  if (items.size() == 1) return items[0];
  return fmt::format("{} and {}", fmt::join(items.first(items.size() - 1), ", "), items.back());
}

std::string recordsText(std::span<const uint32_t> records) {
  constexpr size_t kMostItems = 6;
  std::vector<std::string> items;
  size_t next = 0;
  while (next < records.size() && items.size() < kMostItems) {
    size_t last = next;
    while (last + 1 < records.size() && records[last + 1] == records[last] + 1) ++last;
    if (last < next + 2) last = next;
    items.push_back(last == next ? fmt::to_string(records[next])
                                 : fmt::format("{} to {}", records[next], records[last]));
    next = last + 1;
  }
  if (next < records.size()) items.push_back(fmt::format("{} more", records.size() - next));
  return (records.size() == 1 ? "record " : "records ") + listText(items);
}

std::string nameOf(const char* type, const Object* object) {
  if (!object) return type;
  const std::string name = object->name();
  return name.empty() ? fmt::format("{} {:#x}", type, object->handle)
                      : fmt::format("{} \"{}\"", type, printableName(name));
}

std::string spanText(const Span& span) {
  const std::string size = span.size == gpu::kNoAddress ? "2^64 - 1 or more" : fmt::to_string(span.size);
  if (!span.buffer) {
    return fmt::format("{} bytes at address {:#x}, which is in no live, bound buffer", size, span.address);
  }
  return fmt::format("{} bytes at {} + {}", size, nameOf("VkBuffer", span.buffer.get()),
                     span.address - span.buffer->address);
}

std::string subresourceText(const gpu::Subresource& layers) {
  std::string aspect = layers.aspect == 0 ? "no aspect" : string_VkImageAspectFlags(layers.aspect);
  // Those are the helper's words for each bit that has no name.
  if (aspect.find("Unhandled") != std::string::npos) aspect = fmt::format("aspectMask {:#x}", layers.aspect);
  const std::string count =
      layers.layerCount == VK_REMAINING_ARRAY_LAYERS ? "VK_REMAINING_ARRAY_LAYERS" : fmt::to_string(layers.layerCount);
  return fmt::format("({}, mipLevel {}, baseArrayLayer {}, layerCount {})", aspect, layers.mipLevel, layers.baseLayer,
                     count);
}

std::string boxText(const gpu::ImageRecord& record) {
  return fmt::format("{}x{}x{} texels at ({}, {}, {})", record.width, record.height, record.depth, record.x, record.y,
                     record.z);
}

std::string regionText(const Region& region, const std::string& image) {
  return fmt::format("{} of {} {}", boxText(region.record), image, subresourceText(region.target.subresource));
}

}  // namespace copyguard
