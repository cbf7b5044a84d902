#include "report/json.h"

#include <fmt/format.h>

#include <concepts>
#include <utility>

namespace copyguard {
namespace {

template <typename T, typename Of>
concept Is = std::same_as<std::remove_const_t<T>, Of>;

// Marks a field that is left out if it is empty or 0, and so may be missing.
template <typename T>
struct Sparse {
  T& value;
};
template <typename T>
Sparse(T&) -> Sparse<T>;

// One list of fields serves writing and reading. A field added later must be optional or sparse, so that old reports
// still open.
void fields(Is<MessageObject> auto& object, auto field) {
  field("type", object.type);
  field("handle", object.handle);
  field("name", object.name);
}

void fields(Is<MessageBuffer> auto& buffer, auto field) {
  fields(buffer.object, field);
  field("offset", buffer.offset);
  field("size", buffer.size);
  field("allocation_end", buffer.allocationEnd);
}

void fields(Is<MessageFrame> auto& frame, auto field) {
  field("function", Sparse{frame.function});
  field("file", Sparse{frame.file});
  field("line", Sparse{frame.line});
  field("module", Sparse{frame.module});
  field("offset", frame.offset);
}

void fields(Is<MessageHint> auto& hint, auto field) {
  field("kind", hint.kind);
  field("buffer", hint.buffer);
  field("distance", hint.distance);
  field("stack", Sparse{hint.stack});
}

void fields(Is<MessageRange> auto& range, auto field) {
  field("record", range.record);
  field("access", range.access);
  field("address", range.address);
  field("size", range.size);
  field("buffer", range.buffer);
  field("hint", range.hint);
  field("command", Sparse{range.command});
}

void fields(Is<MessageRegion> auto& region, auto field) {
  field("record", region.record);
  field("subresource", region.subresource);
  field("x", region.x);
  field("y", region.y);
  field("width", region.width);
  field("height", region.height);
  field("image_width", region.imageWidth);
  field("image_height", region.imageHeight);
  field("command", Sparse{region.command});
  field("read", Sparse{region.isRead});
}

void fields(Is<MessageBarrier> auto& barrier, auto field) {
  field("command", Sparse{barrier.command});
  field("from", barrier.from);
  field("to", barrier.to);
  field("lacks", Sparse{barrier.lacks});
  field("stack", Sparse{barrier.stack});
}

void fields(Is<MessageHazard> auto& hazard, auto field) {
  field("other_command", hazard.otherCommand);
  field("other_is_later", hazard.otherIsLater);
  field("other_stack", Sparse{hazard.otherStack});
  field("found", hazard.found);
  field("needed", hazard.needed);
}

void fields(Is<MessageUnlisted> auto& part, auto field) {
  field("record", part.record);
  field("other_record", part.otherRecord);
  field("count", part.count);
  field("text", part.text);
  field("action", part.action);
  field("objects", part.objects);
  field("ranges", part.ranges);
  field("regions", part.regions);
}

void fields(Is<Message> auto& message, auto field) {
  field("id", message.id);
  field("severity", message.severity);
  field("layers", message.layers);
  field("suppressed", message.suppressed);
  field("command", message.command);
  field("text", message.text);
  field("sentence", message.sentence);
  field("link", message.link);
  field("action", message.action);
  field("record", message.record);
  field("other_record", message.otherRecord);
  field("more", message.more);
  field("objects", message.objects);
  field("labels", message.labels);
  field("ranges", message.ranges);
  field("regions", message.regions);
  field("device", message.device);
  field("process", message.process);
  field("command_line", Sparse{message.commandLine});
  field("test", Sparse{message.test});
  field("stack", Sparse{message.stack});
  field("repeats_pair", Sparse{message.repeatsPair});
  field("unlisted", Sparse{message.unlisted});
  field("hazard", message.hazard);
}

void fields(Is<DeviceDescription> auto& device, auto field) {
  field("name", device.name);
  field("driver", device.driver);
  field("driver_info", device.driverInfo);
  field("api_version", device.apiVersion);
  field("vendor_id", device.vendorId);
  field("device_id", device.deviceId);
  field("driver_version", device.driverVersion);
}

void fields(Is<Counts> auto& counts, auto field) {
  field("calls_submitted", counts.submitted);
  field("calls_checked", counts.checked);
  field("records_checked", counts.records);
  field("calls_unchecked", counts.unchecked);
}

template <typename T>
concept Optional = requires(T value) { value.has_value(); };
template <typename T>
concept List = requires(T value) { value.emplace_back(); };

template <typename T>
constexpr bool kIsSparse = false;
template <typename T>
constexpr bool kIsSparse<Sparse<T>> = true;

template <typename T>
bool isBlank(const T& value) {
  if constexpr (std::integral<T>) {
    return value == T{};
  } else {
    return value.empty();
  }
}

template <typename T>
Json write(const T& value) {
  if constexpr (std::integral<T> || std::same_as<T, std::string>) {
    return value;
  } else if constexpr (List<T>) {
    Json list = Json::array();
    for (const auto& element : value) list.push_back(write(element));
    return list;
  } else {
    Json object = Json::object();
    fields(value, [&]<typename Field>(const char* key, const Field& member) {
      if constexpr (kIsSparse<Field>) {
        if (!isBlank(member.value)) object[key] = write(member.value);
      } else if constexpr (Optional<Field>) {
        if (member) object[key] = write(*member);
      } else {
        object[key] = write(member);
      }
    });
    return object;
  }
}

template <typename T>
void read(const Json& json, std::string_view name, T& value) {
  const auto expect = [&](bool holds, const char* what) {
    if (!holds) throw std::runtime_error(fmt::format("\"{}\" is missing or is not {}", name, what));
  };
  if constexpr (std::same_as<T, bool>) {
    expect(json.is_boolean(), "true or false");
    value = json;
  } else if constexpr (std::integral<T>) {
    expect(json.is_number_unsigned() ? std::in_range<T>(json.get<uint64_t>())
                                     : json.is_number_integer() && std::in_range<T>(json.get<int64_t>()),
           "a whole number in range");
    value = json;
  } else if constexpr (std::same_as<T, std::string>) {
    expect(json.is_string(), "a string");
    value = printable(json.get<std::string>(), name == "text");
  } else if constexpr (kIsSparse<T>) {
    if (!json.is_null()) read(json, name, value.value);
  } else if constexpr (Optional<T>) {
    if (!json.is_null()) read(json, name, value.emplace());
  } else if constexpr (List<T>) {
    expect(json.is_array(), "a list");
    for (const Json& element : json) read(element, name, value.emplace_back());
  } else {
    expect(json.is_object(), "an object");
    fields(value, [&](const char* key, auto&& member) { read(json.value(key, Json()), key, member); });
  }
}

}  // namespace

Json toJson(const Message& message) { return write(message); }
Json toJson(const MessageRange& range) { return write(range); }
Json toJson(const DeviceDescription& device) { return write(device); }
Json toJson(const Counts& counts) { return write(counts); }

void fromJson(const Json& json, Message& message) {
  read(json, "finding", message);
  if (message.severity != "error" && message.severity != "warning") {
    throw std::runtime_error(fmt::format(R"("severity" is "{}", not "error" or "warning")", message.severity));
  }
}

void fromJson(const Json& json, DeviceDescription& device) { read(json, "device", device); }
void fromJson(const Json& json, Counts& counts) { read(json, "counts", counts); }

}  // namespace copyguard
