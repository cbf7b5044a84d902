#include "cli/formats/pictures.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <span>

#include "cli/formats/close_up.h"
#include "cli/formats/svg.h"

namespace copyguard {
namespace {

using svg::box;
using svg::figure;
using svg::key;
using svg::kSmallestMark;
using svg::kWidth;

std::string whose(const std::optional<uint32_t>& record, const std::string& command) {
  if (!record) return command.empty() ? "the call" : command;
  return fmt::format("record {}{}{}", *record, command.empty() ? "" : " of ", command);
}

// `ranges` start in `buffer`. A range far larger than the buffer runs off the right edge.
std::string bufferFigure(const MessageBuffer& buffer, std::span<const MessageRange> ranges) {
  constexpr double kBar = 22;
  const auto size = static_cast<double>(buffer.size);
  const auto startOf = [&](const MessageRange& range) {
    return static_cast<double>(range.buffer.value_or(buffer).offset);
  };
  const auto endOf = [&](const MessageRange& range) { return startOf(range) + static_cast<double>(range.size); };
  double shown = std::max(size, 1.0);
  for (const MessageRange& range : ranges) shown = std::max(shown, std::min(endOf(range), 2 * size));
  const auto at = [&](double offset) { return std::min(offset, shown) / shown * (kWidth - kSmallestMark); };

  std::string shapes = box("whole", 0, 0, at(size), kBar);
  const std::string& name = buffer.object.name;
  std::string keys = key(
      "whole",
      fmt::format("{}: {} bytes", name.empty() ? "VkBuffer " + buffer.object.handle : '"' + name + '"', buffer.size));
  if (buffer.allocationEnd > buffer.size && shown > size) {
    shapes += box("spare", at(size), 0, at(static_cast<double>(buffer.allocationEnd)) - at(size), kBar);
    keys += key("spare", "the rest of its allocation");
  }
  double y = kBar + 4;
  for (const MessageRange& range : ranges) {
    const char* kind = &range == ranges.data() ? "own" : "other";
    shapes += box(kind, at(startOf(range)), y, at(endOf(range)) - at(startOf(range)), 12);
    keys += key(kind, fmt::format("{} {}s {} byte{} at + {}", whose(range.record, range.command), range.access,
                                  range.size, range.size == 1 ? "" : "s", range.buffer.value_or(buffer).offset));
    if (endOf(range) > size) {
      shapes += box("fault", at(size), y, at(endOf(range)) - at(size), 12);
      keys += key("fault", "outside the buffer");
    }
    y += 16;
  }
  const double sharedStart = std::max(startOf(ranges.front()), startOf(ranges.back()));
  const double sharedEnd = std::min(endOf(ranges.front()), endOf(ranges.back()));
  if (ranges.size() == 2 && sharedStart < sharedEnd) {
    shapes += box("fault", at(sharedStart), 0, at(sharedEnd) - at(sharedStart), kBar);
    keys += key("fault", fmt::format("{:.0f} bytes in both", sharedEnd - sharedStart));
  }
  return figure(kWidth, y - 4, shapes, keys);
}

struct Area {
  double left, top, right, bottom;

  Area operator&(const Area& other) const {
    return {std::max(left, other.left), std::max(top, other.top), std::min(right, other.right),
            std::min(bottom, other.bottom)};
  }
  Area operator|(const Area& other) const {
    return {std::min(left, other.left), std::min(top, other.top), std::max(right, other.right),
            std::max(bottom, other.bottom)};
  }
  bool isEmpty() const { return left >= right || top >= bottom; }
};

Area areaOf(const MessageRegion& region) {
  const double x = region.x;
  const double y = region.y;
  return {x, y, x + region.width, y + region.height};
}

std::string imageFigure(std::span<const MessageRegion> regions) {
  const MessageRegion& first = regions.front();
  const double width = std::max(first.imageWidth, 1U);
  const double height = std::max(first.imageHeight, 1U);
  const Area image{0, 0, width, height};
  Area shown = image;
  for (const MessageRegion& region : regions) shown = shown | areaOf(region);
  shown = shown & Area{-width, -height, 2 * width, 2 * height};
  const double scale = std::min(kWidth / (shown.right - shown.left), 160 / (shown.bottom - shown.top));
  const auto draw = [&](const char* kind, const Area& area) {
    const Area cut{std::clamp(area.left, shown.left, shown.right), std::clamp(area.top, shown.top, shown.bottom),
                   std::min(area.right, shown.right), std::min(area.bottom, shown.bottom)};
    return box(kind, (cut.left - shown.left) * scale, (cut.top - shown.top) * scale, (cut.right - cut.left) * scale,
               (cut.bottom - cut.top) * scale);
  };

  std::string shapes = draw("whole", image);
  std::string keys =
      key("whole", fmt::format("{}x{} texels {}", first.imageWidth, first.imageHeight, first.subresource));
  for (const MessageRegion& region : regions) {
    const char* kind = &region == &first ? "own" : "other";
    const Area area = areaOf(region);
    const bool leaves = area.left < 0 || area.top < 0 || area.right > width || area.bottom > height;
    if (leaves) shapes += draw("fault", area);
    if (!leaves || !(area & image).isEmpty()) shapes += draw(kind, area & image);
    keys += key(
        kind, fmt::format("{} {} {}x{} at ({}, {})", region.command.empty() ? whose(region.record, "") : region.command,
                          region.isRead ? "reads" : "writes", region.width, region.height, region.x, region.y));
    if (leaves) keys += key("fault", "outside the image");
  }
  if (const Area both = areaOf(first) & areaOf(regions.back());
      regions.size() == 2 && (first.record != regions.back().record || !regions.back().command.empty()) &&
      !both.isEmpty()) {
    shapes += draw("fault", both);
    keys += key("fault", regions.back().isRead ? "in both" : "written by both");
  }
  return figure((shown.right - shown.left) * scale + kSmallestMark, (shown.bottom - shown.top) * scale + kSmallestMark,
                shapes, keys);
}

// Each cell of the map is filled if any of its texels is wrong.
std::string texelsFigure(const MessageTexels& texels) {
  const double width = std::max(texels.imageWidth, 1U);
  const double height = std::max(texels.imageHeight, 1U);
  const double scale = std::min(kWidth / width, 160 / height);
  const double shownHeight = std::max(height * scale, 12.0);
  const double cellHeight = shownHeight / static_cast<double>(std::max<size_t>(texels.map.size(), 1));
  std::string shapes = box("whole", 0, 0, width * scale, shownHeight);
  for (size_t row = 0; row < texels.map.size(); ++row) {
    const std::string& cells = texels.map[row];
    const double cellWidth = width * scale / static_cast<double>(std::max<size_t>(cells.size(), 1));
    for (size_t start = cells.find('#'), end = 0; start != std::string::npos; start = cells.find('#', end)) {
      end = std::min(cells.find_first_not_of('#', start), cells.size());
      shapes += box("fault", static_cast<double>(start) * cellWidth, static_cast<double>(row) * cellHeight,
                    static_cast<double>(end - start) * cellWidth, cellHeight);
    }
  }
  shapes += box("other", texels.x * scale, texels.y / height * shownHeight, scale, shownHeight / height);
  return figure(
      width * scale + kSmallestMark, shownHeight + kSmallestMark, shapes,
      key("whole", fmt::format("{}x{} texels {}", texels.imageWidth, texels.imageHeight, texels.subresource)) +
          key("fault", "wrong texels") +
          key("other", fmt::format("the first, at ({}, {}): [{}] in place of [{}]", texels.x, texels.y, texels.found,
                                   texels.expected)));
}

// The two commands in their order, with what lies between them.
std::string orderFigure(const Message& finding, const MessageHazard& hazard) {
  constexpr double kBar = 26;
  constexpr double kCommandWidth = 285;
  const auto step = [&](const char* kind, double x, double width, const std::string& text) {
    return box(kind, x, 0, width, kBar) +
           fmt::format(R"(<text x="{:.1f}" y="17">{}</text>)", x + width / 2, escapeMarkup(text));
  };
  const auto command = [&](bool isOther, double x) {
    return step(isOther ? "other" : "own", x, kCommandWidth, isOther ? hazard.otherCommand : finding.command);
  };
  const std::optional<MessageBarrier>& found = hazard.found;
  std::string between = found ? found->command : "nothing";
  if (between.empty()) between = "a semaphore";
  const std::string shapes = command(!hazard.otherIsLater, 0) +
                             step("fault", kCommandWidth + 6, kWidth - 2 * kCommandWidth - 12, between) +
                             command(hazard.otherIsLater, kWidth - kCommandWidth);
  std::string keys;
  if (found) {
    std::string lacks = fmt::to_string(fmt::join(found->lacks, ", "));
    std::ranges::replace(lacks, '_', ' ');
    keys = key("fault", fmt::format("found: {} → {}; lacks: {}", found->from, found->to, lacks));
  }
  const std::string needed = hazard.otherCommand == "host"
                                 ? "a wait for the copy's fence or semaphore"
                                 : fmt::format("{} → {}", hazard.needed.from, hazard.needed.to);
  return figure(kWidth, kBar, shapes, keys + key("needed", "needed: " + needed));
}

}  // namespace

std::string picturesOf(const Message& finding) {
  // The range of a misused annotation is no access.
  if (finding.command.empty()) return {};
  std::string pictures = finding.hazard ? orderFigure(finding, *finding.hazard) : "";
  if (!finding.regions.empty()) pictures += imageFigure(finding.regions);
  if (finding.texels) pictures += texelsFigure(*finding.texels);
  const auto handleOf = [](const MessageRange& range) { return range.buffer ? range.buffer->object.handle : ""; };
  for (std::span ranges(finding.ranges); !ranges.empty();) {
    const size_t together = ranges.size() > 1 && handleOf(ranges[0]) == handleOf(ranges[1]) ? 2 : 1;
    if (const auto& buffer = ranges[0].buffer) pictures += bufferFigure(*buffer, ranges.first(together));
    pictures += closeUpOf(ranges[0]);
    ranges = ranges.subspan(together);
  }
  return pictures;
}

}  // namespace copyguard
