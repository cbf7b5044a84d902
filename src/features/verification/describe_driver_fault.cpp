// The words and the data for what verify_copies has found.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <vulkan/vk_enum_string_helper.h>

#include "features/verification/driver_faults.h"
#include "report/phrases.h"

namespace copyguard {
namespace {

std::string blockBytesText(const uint32_t* words, uint32_t size) {
  return fmt::format("{:02x}", fmt::join(std::span(reinterpret_cast<const uint8_t*>(words), size), " "));
}

MessageTexels describeTexels(const WrongTexels& texels) {
  MessageTexels shown{fmt::format("({}, mipLevel {}, {} {})", string_VkImageAspectFlags(texels.aspect), texels.mipLevel,
                                  texels.isSlice ? "slice" : "layer", texels.layer),
                      texels.extent.width,
                      texels.extent.height,
                      texels.first.x,
                      texels.first.y,
                      blockBytesText(texels.blocks.expected, texels.block.size),
                      blockBytesText(texels.blocks.found, texels.block.size),
                      texels.blocks.count};
  const auto cells = [](uint32_t size, uint32_t block) { return std::min(gpu::divideUp(size, block), gpu::kMapSide); };
  for (const uint32_t row : std::span(texels.blocks.map, cells(texels.extent.height, texels.block.extent.height))) {
    std::string& line = shown.map.emplace_back(cells(texels.extent.width, texels.block.extent.width), '.');
    for (size_t cell = 0; cell < line.size(); ++cell) {
      if (row >> cell & 1) line[cell] = '#';
    }
  }
  return shown;
}

std::string wrongTexelsText(const WrongTexels& texels) {
  const MessageTexels shown = describeTexels(texels);
  const char* unit = texels.block.extent.width * texels.block.extent.height == 1 ? "texel" : "texel block";
  return fmt::format("the {} at ({}, {}) of {} has the bytes [{}] in place of [{}]{}", unit, shown.x, shown.y,
                     shown.subresource, shown.found, shown.expected,
                     shown.count == 1 ? "" : fmt::format(", the first of {} wrong {}s", shown.count, unit));
}

}  // namespace

void DriverEvidence::addTo(Message& message) const {
  if (texels) message.texels = describeTexels(*texels);
}

std::string DriverEvidence::text(const Finding& finding, const Origin& origin) const {
  const std::string image = nameOf("VkImage", origin.image.get());
  if (texels && !finding.region) return fmt::format("in {}, {}", image, wrongTexelsText(*texels));
  if (texels) return fmt::format("it writes {}, and {}", regionText(*finding.region, image), wrongTexelsText(*texels));
  const Span span = finding.span.value_or(Span{});
  if (finding.rule == Rule::DriverMismatch) {
    return fmt::format("it writes {}, and byte {} of the destination differs from the source after the copy",
                       spanText(span), finding.got);
  }
  return fmt::format("it writes {}, and the word at + {} has changed too", spanText(span),
                     finding.got - (span.buffer ? span.buffer->address : 0));
}

}  // namespace copyguard
