#include "base/capture_format/capture_file.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/messages/json_fields.h"

namespace copyguard {

void fields(Is<VkExtent3D> auto& extent, auto field) {
  field("width", extent.width);
  field("height", extent.height);
  field("depth", extent.depth);
}

void fields(Is<VkImageSubresourceLayers> auto& layers, auto field) {
  field("aspect_mask", layers.aspectMask);
  field("mip_level", Sparse{layers.mipLevel});
  field("base_array_layer", Sparse{layers.baseArrayLayer});
  field("layer_count", layers.layerCount);
}

void fields(Is<CapturedMemory> auto& memory, auto field) {
  field("allocation", memory.allocation);
  field("offset", memory.offset);
  field("size", memory.size);
}

void fields(Is<CapturedBuffer> auto& buffer, auto field) {
  field("name", Sparse{buffer.name});
  field("size", buffer.size);
  field("transfer_src", buffer.isSource);
  field("transfer_dst", buffer.isDestination);
  field("address_mod_96", buffer.phase);
  field("allocation", buffer.allocation);
  field("offset", Sparse{buffer.offset});
}

void fields(Is<CapturedPages> auto& pages, auto field) {
  field("buffer", pages.buffer);
  field("offset", pages.offset);
  field("memory", pages.memory);
}

void fields(Is<CapturedImage> auto& image, auto field) {
  field("name", Sparse{image.name});
  field("dimensions", image.dimensions);
  field("format", image.format);
  fields(image.extent, field);
  field("mip_levels", image.mipLevels);
  field("array_layers", image.arrayLayers);
  field("linear", image.isLinear);
  field("flags", image.flags);
  field("usage", image.usage);
  field("layout", image.layout);
  field("memory", image.memory);
}

void fields(Is<CapturedAddress> auto& address, auto field) {
  field("buffer", address.buffer);
  field("offset", address.offset);
}

void fields(Is<CapturedRegion> auto& region, auto field) {
  field("buffer_row_length", Sparse{region.rowLength});
  field("buffer_image_height", Sparse{region.imageHeight});
  fields(region.subresource, field);
  field("subresource_in_call", region.inCall);
  field("x", Sparse{region.offset.x});
  field("y", Sparse{region.offset.y});
  field("z", Sparse{region.offset.z});
  fields(region.extent, field);
}

void fields(Is<CapturedRecord> auto& record, auto field) {
  field("source", record.source);
  field("size", record.size);
  field("destination", record.destination);
  field("region", record.region);
}

// All but the command and the device.
void fields(Is<CapturedCall> auto& call, auto field) {
  field("stride", call.stride);
  field("src_copy_flags", call.sourceFlags);
  field("dst_copy_flags", call.destinationFlags);
  field("queue_flags", call.queueFlags);
  field("maintenance5", call.maintenance5);
  field("emulated", call.emulated);
  field("findings", call.findings);
  field("image", call.image);
}

namespace {

constexpr int kCaptureVersion = 1;
// Every version starts so.
constexpr std::string_view kOpening = R"({"format":"copyguard-capture",)";
constexpr size_t kLongestLine = 16384;
constexpr int kDeepestNesting = 6;
constexpr uint64_t kLargestCaptureFile = uint64_t{512} << 20;

// Line ends do not count, since mail and version control change them.
class Checksum {
 public:
  void add(std::string_view line) { hash_ = XXH64(line.data(), line.size(), hash_); }
  std::string line() const { return fmt::format(R"({{"checksum":"{:016x}"}})", hash_); }

 private:
  uint64_t hash_ = 0;
};

class Lines {
 public:
  explicit Lines(std::istream& file) : file_(file) {
    file_.clear();
    if (!file_.seekg(0)) throw std::runtime_error("it is no regular file");
  }

  // None at the end.
  std::optional<std::string_view> next() {
    file_.getline(text_.data(), static_cast<std::streamsize>(text_.size()));
    if (file_.bad()) throw std::runtime_error("it cannot be read");
    if (file_.gcount() == 0) return std::nullopt;
    std::string_view line(text_.data(), file_.gcount() - (file_.good() ? 1 : 0));
    if (++number == 1 && line.starts_with("\xef\xbb\xbf")) line.remove_prefix(3);
    if (number == 1 && !line.starts_with(kOpening)) throw std::runtime_error("it is no capture of Copyguard's");
    if (file_.fail()) throw std::runtime_error(fmt::format("line {} is longer than any that Copyguard writes", number));
    if (number > kMostCapturedRecords + 4 * kMostCapturedObjects) throw std::runtime_error("it has too many lines");
    if (line.ends_with('\r')) line.remove_suffix(1);
    return line;
  }

  size_t number = 0;

 private:
  std::istream& file_;
  std::string text_ = std::string(kLongestLine, '\0');
};

Json parseLine(std::string_view line) {
  Json json = Json::parse(
      line,
      [](int depth, Json::parse_event_t, const Json&) {
        if (depth > kDeepestNesting) throw std::runtime_error("it is nested too deeply");
        return true;
      },
      false);
  if (!json.is_object()) throw std::runtime_error("it is no JSON object");
  return json;
}

// A later version may have another checksum, so this comes first.
void checkVersion(std::string_view line) {
  const std::string expected = fmt::format(R"({}"version":{},)", kOpening, kCaptureVersion);
  if (line.starts_with(expected)) return;
  throw std::runtime_error(
      fmt::format("it is not of version {}, the newest that Copyguard {} reads", kCaptureVersion, COPYGUARD_VERSION));
}

// Returns how many lines come before the checksum.
size_t checkIntegrity(std::istream& file) {
  if (file.seekg(0, std::ios::end) && static_cast<uint64_t>(file.tellg()) > kLargestCaptureFile) {
    throw std::runtime_error(fmt::format("it has more than {} MiB", kLargestCaptureFile >> 20));
  }
  Lines lines(file);
  Checksum checksum;
  std::optional<std::string_view> line = lines.next();
  if (!line) throw std::runtime_error("it is empty");
  checkVersion(*line);
  for (; line && !line->starts_with(R"({"checksum":)"); line = lines.next()) checksum.add(*line);
  if (!line) throw std::runtime_error("it is truncated: the checksum at its end is missing");
  if (*line != checksum.line()) throw std::runtime_error("it has been edited or damaged: the checksum does not match");
  const size_t parts = lines.number - 1;
  while ((line = lines.next())) {
    if (!line->empty()) throw std::runtime_error("it has been edited: something follows the checksum");
  }
  return parts;
}

CapturedCall readCall(const Json& json) {
  CapturedCall call;
  std::string name;
  readFields(json.value("command", Json()), "command", name);
  const auto command = std::ranges::find(kCommands, name, commandName);
  if (command == kCommands.end()) throw std::runtime_error("it names no indirect copy command");
  call.command = *command;
  readFields(json, "call", call);
  fromJson(json.value("device", Json()), call.device);
  return call;
}

// Calls `visit` with the key of each kind of line, its list and the limit on that.
void forEachList(Is<Capture> auto& capture, auto visit) {
  visit("allocation", capture.allocations, kMostCapturedObjects);
  visit("buffer", capture.buffers, kMostCapturedObjects);
  visit("pages", capture.pages, kMostCapturedObjects);
  visit("record", capture.records, kMostCapturedRecords);
}

void readPart(const Json& json, Capture& capture) {
  bool isKnown = false;
  forEachList(capture, [&](const char* key, auto& list, size_t most) {
    if (json.size() != 1 || !json.contains(key)) return;
    if (list.size() == most) throw std::runtime_error(fmt::format("there are more than {} such lines", most));
    readFields(json.front(), key, list.emplace_back());
    isKnown = true;
  });
  if (!isKnown) throw std::runtime_error("it is no part of a capture");
}

}  // namespace

std::string toCaptureText(const Capture& capture) {
  std::string text;
  Checksum checksum;
  const auto addLine = [&](const std::string& line) {
    checksum.add(line);
    (text += line) += '\n';
  };
  Json head{{"format", "copyguard-capture"},
            {"version", kCaptureVersion},
            {"tool_version", COPYGUARD_VERSION},
            {"command", commandName(capture.call.command)}};
  head.update(writeFields(capture.call));
  head["device"] = toJson(capture.call.device);
  addLine(head.dump());
  forEachList(capture, [&](const char* key, const auto& list, size_t) {
    for (const auto& part : list) addLine(fmt::format(R"({{"{}":{}}})", key, writeFields(part).dump()));
  });
  addLine(checksum.line());
  return text;
}

Capture readCapture(std::istream& file) {
  const size_t parts = checkIntegrity(file);
  Capture capture;
  Lines lines(file);
  capture.records.reserve(std::min(parts, kMostCapturedRecords));
  for (size_t part = 0; part < parts; ++part) {
    try {
      const Json json = parseLine(lines.next().value_or(""));
      if (part == 0) {
        capture.call = readCall(json);
      } else {
        readPart(json, capture);
      }
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("line {}: {}", part + 1, error.what()));
    }
  }
  checkCapture(capture);
  return capture;
}

}  // namespace copyguard
