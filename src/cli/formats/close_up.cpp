#include "cli/formats/close_up.h"

#include <cstdlib>

#include "cli/formats/svg.h"

namespace copyguard {
namespace {

// In bytes from the start of the range.
struct Stretch {
  double start;
  double end;
};

struct Labelled {
  const char* kind;
  Stretch stretch;
  std::string label;
  std::string key;
};

uint64_t valueOf(const std::string& address) { return std::strtoull(address.c_str(), nullptr, 16); }

Stretch stretchOf(const MessageNearby& nearby, const MessageRange& range) {
  const auto start = static_cast<double>(static_cast<int64_t>(valueOf(nearby.address) - valueOf(range.address)));
  return {start, start + static_cast<double>(nearby.size)};
}

std::string labelOf(const MessageObject& object) {
  return object.name.empty() ? object.handle : '"' + object.name + '"';
}

Labelled labelledOf(const MessageNearby& nearby, const MessageRange& range) {
  const std::string label = nearby.object ? labelOf(*nearby.object) : "";
  const char* state = nearby.fate.empty() ? "" : ", not live";
  const char* ofOwn = nearby.fate.empty() ? "holder" : "gone";
  const bool isNeighbour = nearby.kind == "neighbour";
  return {isNeighbour ? "neighbour" : ofOwn, stretchOf(nearby, range), label,
          fmt::format("{} {}: {} bytes{}", isNeighbour ? "its neighbour" : "allocation", label, nearby.size, state)};
}

class CloseUp {
 public:
  CloseUp(const MessageRange& range, const MessageBuffer& buffer) : size_(static_cast<double>(range.size)) {
    const auto offset = static_cast<double>(buffer.offset);
    const Stretch whole{-offset, static_cast<double>(buffer.size) - offset};
    bool isInPool = false;
    for (const MessageNearby& nearby : range.nearby) {
      if (nearby.kind == "expected") {
        expected_ = stretchOf(nearby, range);
        continue;
      }
      things_.push_back(labelledOf(nearby, range));
      isInPool |= nearby.object && nearby.object->type == kAllocationType;
    }
    things_.insert(things_.begin(), {isInPool ? "unallocated" : "holder", whole, isInPool ? "" : labelOf(buffer.object),
                                     isInPool ? "the rest of its buffer" : labelOf(buffer.object)});
    const auto holder = std::ranges::find(things_, std::string_view("holder"), &Labelled::kind);
    const Stretch allowed = expected_.value_or(holder == things_.end() ? Stretch{} : holder->stretch);
    rightBytes_ = allowed.start <= 0 ? std::clamp(allowed.end, 0.0, size_) : 0;
    chooseWindow(whole);
  }

  std::string draw(const MessageRange& range) const {
    constexpr double kBar = 22;
    constexpr double kLetterWidth = 7.5;
    std::string shapes;
    std::string keys = "<span>Close up:</span>";
    for (const auto& [kind, stretch, label, key] : things_) {
      const std::string shape = boxFor(kind, stretch, 0, kBar);
      if (shape.empty()) continue;
      shapes += shape;
      keys += svg::key(kind, key);
      if (at(stretch.end) - at(stretch.start) < kLetterWidth * static_cast<double>(label.size())) continue;
      shapes += fmt::format(R"(<text class="label" x="{:.1f}" y="15">{}</text>)",
                            (at(stretch.start) + at(stretch.end)) / 2, escapeMarkup(label));
    }
    shapes += boxFor("right", {0, rightBytes_}, kBar + 4, 12) + boxFor("wrong", {rightBytes_, size_}, kBar + 4, 12);
    if (rightBytes_ > 0) keys += svg::key("right", fmt::format("where it may {}", range.access));
    if (rightBytes_ < size_) keys += svg::key("wrong", fmt::format("{:.0f} bytes at fault", size_ - rightBytes_));
    const std::string expected = expected_ ? boxFor("needed", *expected_, kBar + 20, 6) : "";
    if (!expected.empty()) keys += svg::key("needed", "the expected range");
    return svg::figure(svg::kWidth, kBar + (expected.empty() ? 16 : 26), shapes + expected, keys);
  }

 private:
  // The wrong bytes take a fifth of the width or more.
  void chooseWindow(Stretch buffer) {
    double wrongBytes = std::min(size_ - rightBytes_, buffer.end - buffer.start);
    if (things_.size() > 1) {
      wrongBytes = std::min(size_ - rightBytes_, std::max(wrongBytes, things_.back().stretch.end));
    }
    if (wrongBytes <= 0) wrongBytes = size_;
    window_ = {std::max(buffer.start, rightBytes_ - 2 * wrongBytes), rightBytes_ + 3 * wrongBytes};
  }

  double at(double offset) const {
    return (std::clamp(offset, window_.start, window_.end) - window_.start) / (window_.end - window_.start) *
           svg::kWidth;
  }

  std::string boxFor(const char* kind, Stretch stretch, double y, double height) const {
    const double width = at(stretch.end) - at(stretch.start);
    return width > 0 ? svg::box(kind, at(stretch.start), y, width, height) : "";
  }

  const double size_;
  std::vector<Labelled> things_;
  std::optional<Stretch> expected_;
  double rightBytes_ = 0;  // at the range's start, that lie where they may
  Stretch window_{};
};

}  // namespace

std::string closeUpOf(const MessageRange& range) {
  if (!range.buffer || range.size == 0) return {};
  const MessageBuffer& buffer = *range.buffer;
  const uint64_t room = buffer.size - std::min(buffer.size, buffer.offset);
  const bool hasThinOverrun = range.size > room && range.size - room < buffer.size / 32;
  return range.nearby.empty() && !hasThinOverrun ? "" : CloseUp(range, buffer).draw(range);
}

}  // namespace copyguard
