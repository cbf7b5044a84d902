// Copies to images. Each step adds one thing, so that the first to fail names the fault.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <vulkan/utility/vk_format_utils.h>
#include <vulkan/vk_enum_string_helper.h>

#include "cli/selftest/cases.h"
#include "cli/selftest/expected_findings.h"
#include "cli/selftest/image_copies.h"

namespace copyguard {
namespace {

void requireImage(const ImageCopies& copies) {
  if (const std::string wrong = copies.whatIsWrong(); !wrong.empty()) throw WrongResult(wrong);
}

void copyTiles(TestDevice& device, Command command, const ImageKind& kind, const std::string& step,
               const std::vector<Tile>& tiles, bool withEmptyRecords = false) {
  enterStep(fmt::format("{} with {}", commandName(command), step));
  ImageCopies copies(device, kind);
  std::vector<gpu::ImageRecord> records;
  if (withEmptyRecords) records.push_back(copies.emptyRecord());
  for (const Tile& tile : tiles) {
    records.push_back(copies.expect(tile));
    if (withEmptyRecords) records.push_back(copies.emptyRecord());
  }
  const std::vector<Message> messages = copies.run(command, records);
  requireSilence(messages, copies.whatIsWrong().empty());
  requireImage(copies);
}

// Integers first, and optimal tiling first.
std::optional<ImageKind> kindWithTexelsOf(const TestDevice& device, uint32_t size) {
  for (const VkImageTiling tiling : {VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_TILING_LINEAR}) {
    for (const bool integers : {true, false}) {
      for (int number = VK_FORMAT_R8_UNORM; number <= VK_FORMAT_R64G64B64A64_SFLOAT; ++number) {
        const auto format = static_cast<VkFormat>(number);
        if (vkuFormatTexelBlockSize(format) != size || vkuFormatIsUINT(format) != integers) continue;
        if (const auto kind = ifSupported(device, {format, tiling})) return kind;
      }
    }
  }
  return std::nullopt;
}

ImageKind usualKind(const TestDevice& device) {
  const std::optional<ImageKind> kind = kindWithTexelsOf(device, 4);
  if (!kind) throw WrongResult("no format of 4 bytes takes indirect copies");
  return *kind;
}

}  // namespace

void tryEachTexelSize(TestDevice& device) {
  std::set<uint32_t> tried;
  for (const Command command : device.commands(true)) {
    for (const uint32_t size : {1, 2, 3, 4, 6, 8, 12, 16, 24, 32}) {
      const std::optional<ImageKind> kind = kindWithTexelsOf(device, size);
      if (!kind) continue;
      std::vector<Tile> tiles{{3, 9, 37, 15, 1, 5}};
      if (device.familyProperties.minImageTransferGranularity.width != 0) {
        tiles.insert(tiles.end(), {{1, 1, 7, 3}, {8, 2, 1, 1}});
      }
      copyTiles(device, command, *kind, string_VkFormat(kind->format), tiles);
      tried.insert(size);
      // Emulation writes these in another way.
      ImageKind storage = *kind;
      storage.usage |= VK_IMAGE_USAGE_STORAGE_BIT;
      if (const auto usable = ifSupported(device, storage)) {
        copyTiles(device, command, *usable, fmt::format("{} and storage usage", string_VkFormat(kind->format)), tiles);
      }
    }
    if (tried.empty()) throw WrongResult("no format takes indirect copies");
    device.outcome.detail = fmt::format("texels of {} bytes", fmt::join(tried, ", "));
  }
}

void tryDriverImageCopies(TestDevice& device) {
  for (const Command command : device.commands(true)) {
    const ImageKind kind = usualKind(device);
    copyTiles(device, command, kind, "one region", {{4, 4, 8, 4}});
    copyTiles(device, command, kind, "a width that is no multiple of 4", {{4, 4, 7, 4}});
    copyTiles(device, command, kind, "a bufferRowLength", {{4, 4, 8, 4, 0, 8}});
    copyTiles(device, command, kind, "a baseArrayLayer", {{4, 4, 8, 4, 1}});
    if (kind.slabs > 1) copyTiles(device, command, kind, "two regions", {{4, 4, 8, 4}, {16, 8, 8, 4, 1}});
  }
  tryEachTexelSize(device);
}

void tryEmptyImageRecords(TestDevice& device) {
  for (const Command command : device.commands(true)) {
    for (const VkImageType type : {VK_IMAGE_TYPE_1D, VK_IMAGE_TYPE_2D, VK_IMAGE_TYPE_3D}) {
      ImageKind wanted = usualKind(device);
      wanted.type = type;
      wanted.slabs = 1;
      const std::optional<ImageKind> kind = ifSupported(device, wanted);
      if (!kind) continue;
      copyTiles(device, command, *kind, fmt::format("one empty record for a {}D image", type + 1), {}, true);
      copyTiles(device, command, *kind, fmt::format("empty records around a valid one for a {}D image", type + 1),
                {{4, 4, 8, 4}}, true);
    }
  }
}

void tryBadImageRecord(TestDevice& device) {
  for (const Command command : device.commands(true)) {
    enterStep(fmt::format("{} with too short a bufferRowLength", commandName(command)));
    ImageCopies copies(device, usualKind(device));
    std::vector records{copies.expect({0, 0, 8, 4}), copies.expect({16, 0, 8, 4})};
    gpu::ImageRecord bad = records[0];
    bad.y = static_cast<int>(2 * bad.height);
    bad.rowLength = bad.width / 2;
    records.insert(records.begin() + 1, bad);
    ExpectedFindings expected(command);
    expected.add(Rule::RowLength, 1);
    expected.compareWith(copies.run(command, records));
    requireImage(copies);
  }
}

}  // namespace copyguard
