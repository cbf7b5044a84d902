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

void copyAndCompare(TestDevice& device, Command command, const ImageKind& kind, const std::vector<Tile>& tiles,
                    bool withEmptyRecords = false) {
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

void copyTiles(TestDevice& device, Command command, const ImageKind& kind, const std::string& step,
               const std::vector<Tile>& tiles, bool withEmptyRecords = false) {
  enterStep(fmt::format("{} with {}", commandName(command), step));
  copyAndCompare(device, command, kind, tiles, withEmptyRecords);
}

// For a step that the later ones do not build on.
void copyTilesApart(TestDevice& device, Command command, const ImageKind& kind, const std::string& step,
                    const std::vector<Tile>& tiles) {
  device.tryApart(fmt::format("{} with {}", commandName(command), step),
                  [&] { copyAndCompare(device, command, kind, tiles); });
}

// Integers first, and optimal tiling first.
std::optional<ImageKind> kindWithTexelsOf(const TestDevice& device, Command command, uint32_t size) {
  for (const VkImageTiling tiling : {VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_TILING_LINEAR}) {
    for (const bool integers : {true, false}) {
      for (int number = VK_FORMAT_R8_UNORM; number <= VK_FORMAT_R64G64B64A64_SFLOAT; ++number) {
        const auto format = static_cast<VkFormat>(number);
        if (vkuFormatTexelBlockSize(format) != size || vkuFormatIsUINT(format) != integers) continue;
        if (const auto kind = ifSupported(device, command, {format, tiling})) return kind;
      }
    }
  }
  return std::nullopt;
}

ImageKind usualKind(const TestDevice& device, Command command) {
  const std::optional<ImageKind> kind = kindWithTexelsOf(device, command, 4);
  if (!kind) throw WrongResult("no format of 4 bytes takes indirect copies");
  return *kind;
}

void copyEachTexelSize(TestDevice& device, Command command) {
  std::vector<uint32_t> tried;
  for (const uint32_t size : {1, 2, 3, 4, 6, 8, 12, 16, 24, 32}) {
    const std::optional<ImageKind> kind = kindWithTexelsOf(device, command, size);
    if (!kind) continue;
    std::vector<Tile> tiles{{3, 9, 37, 15, 1, 5}};
    if (device.familyProperties.minImageTransferGranularity.width != 0) {
      tiles.insert(tiles.end(), {{1, 1, 7, 3}, {8, 2, 1, 1}});
    }
    copyTilesApart(device, command, *kind, string_VkFormat(kind->format), tiles);
    tried.push_back(size);
    // Emulation writes these in another way.
    ImageKind storage = *kind;
    storage.usage |= VK_IMAGE_USAGE_STORAGE_BIT;
    if (const auto usable = ifSupported(device, command, storage)) {
      copyTilesApart(device, command, *usable, fmt::format("{} and storage usage", string_VkFormat(kind->format)),
                     tiles);
    }
  }
  if (tried.empty()) throw WrongResult("no format takes indirect copies");
  device.note(fmt::format("texels of {} bytes", fmt::join(tried, ", ")));
}

struct ImageStep {
  std::string name;
  ImageKind kind;
  Tile tile;
};

constexpr VkExtent2D kFewTiles{16, 8};
constexpr Tile kTileAtEdge{3, 2, 13, 5, 1, 2};

// A driver that adds imageOffset.z to baseArrayLayer still stays within the image.
ImageStep sliceStep(const TestDevice& device, ImageKind kind, const char* name, bool hasOffsetZ) {
  const uint32_t unit = device.familyProperties.minImageTransferGranularity.depth;
  kind.type = VK_IMAGE_TYPE_3D;
  kind.slabs = 5 * std::max(unit, 1u);
  Tile tile = kTileAtEdge;
  tile.slab = unit;
  tile.slices = unit == 0 ? kind.slabs : 2 * unit;
  tile.hasOffsetZ = hasOffsetZ;
  return {name, kind, tile};
}

}  // namespace

void tryLevelsSlicesAndBlocks(TestDevice& device, Command command) {
  ImageKind kind = usualKind(device, command);
  kind.tiles = kFewTiles;
  ImageKind withLevels = kind;
  withLevels.level = 2;
  std::vector<ImageStep> steps{{"mip level 2", withLevels, kTileAtEdge}, sliceStep(device, kind, "3D slices", true)};
  // NV drivers are older than the rule that imageOffset.z is ignored.
  if (!isNv(command)) steps.push_back(sliceStep(device, kind, "3D slices by baseArrayLayer alone", false));
  for (const auto& [name, format] : {std::pair("BC1", VK_FORMAT_BC1_RGBA_UNORM_BLOCK),
                                     {"BC7", VK_FORMAT_BC7_UNORM_BLOCK},
                                     {"ETC2", VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK},
                                     {"ASTC 8x5", VK_FORMAT_ASTC_8x5_UNORM_BLOCK}}) {
    steps.push_back({name, {.format = format, .level = 1, .tiles = kFewTiles}, kTileAtEdge});
  }
  std::vector<std::string> tried;
  for (const ImageStep& step : steps) {
    const std::optional<ImageKind> usable = ifSupported(device, command, step.kind);
    if (!usable) continue;
    copyTilesApart(device, command, *usable, step.name, {step.tile});
    tried.push_back(step.name);
  }
  device.note(tried.empty() ? "the device has no such image" : fmt::to_string(fmt::join(tried, ", ")));
}

void tryImageCopiesInDevice(TestDevice& device, Command command) {
  ImageKind kind = usualKind(device, command);
  kind.tiles = kFewTiles;
  kind.buffers = Placement::Device;
  copyTiles(device, command, kind, "buffers in the device's memory", {kTileAtEdge});
}

void tryEachKindOfImage(TestDevice& device, Command command) {
  copyEachTexelSize(device, command);
  tryImageCopiesInDevice(device, command);
  tryLevelsSlicesAndBlocks(device, command);
}

void tryDriverImageCopies(TestDevice& device, Command command) {
  const ImageKind kind = usualKind(device, command);
  copyTiles(device, command, kind, "one region", {{4, 4, 8, 4}});
  copyTiles(device, command, kind, "a width that is no multiple of 4", {{4, 4, 7, 4}});
  copyTiles(device, command, kind, "a bufferRowLength", {{4, 4, 8, 4, 0, 8}});
  copyTiles(device, command, kind, "a baseArrayLayer", {{4, 4, 8, 4, 1}});
  if (kind.slabs > 1) copyTiles(device, command, kind, "two regions", {{4, 4, 8, 4}, {16, 8, 8, 4, 1}});
  copyEachTexelSize(device, command);
}

void tryEmptyImageRecords(TestDevice& device, Command command) {
  for (const VkImageType type : {VK_IMAGE_TYPE_1D, VK_IMAGE_TYPE_2D, VK_IMAGE_TYPE_3D}) {
    ImageKind wanted = usualKind(device, command);
    wanted.type = type;
    wanted.slabs = 1;
    const std::optional<ImageKind> kind = ifSupported(device, command, wanted);
    if (!kind) continue;
    copyTiles(device, command, *kind, fmt::format("one empty record for a {}D image", type + 1), {}, true);
    copyTiles(device, command, *kind, fmt::format("empty records around a valid one for a {}D image", type + 1),
              {{4, 4, 8, 4}}, true);
  }
}

void tryBadImageRecord(TestDevice& device, Command command) {
  enterStep(fmt::format("{} with too short a bufferRowLength", commandName(command)));
  ImageCopies copies(device, usualKind(device, command));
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

}  // namespace copyguard
