#include "base/messages/json.h"

#include "base/messages/json_fields.h"

namespace copyguard {

// A field added later must be optional or sparse, so that old reports still open.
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

void fields(Is<MessageNearby> auto& nearby, auto field) {
  field("kind", nearby.kind);
  field("address", nearby.address);
  field("size", nearby.size);
  field("object", nearby.object);
  field("stack", Sparse{nearby.stack});
  field("fate", Sparse{nearby.fate});
  field("fate_stack", Sparse{nearby.fateStack});
}

void fields(Is<MessageGuess> auto& guess, auto field) {
  field("kind", guess.kind);
  field("text", guess.text);
}

void fields(Is<MessageTransition> auto& transition, auto field) {
  field("command", transition.command);
  field("stack", Sparse{transition.stack});
}

void fields(Is<MessageCall> auto& call, auto field) {
  field("role", call.role);
  field("stack", Sparse{call.stack});
}

void fields(Is<MessageRange> auto& range, auto field) {
  field("record", range.record);
  field("access", range.access);
  field("address", range.address);
  field("size", range.size);
  field("buffer", range.buffer);
  field("hint", range.hint);
  field("command", Sparse{range.command});
  field("nearby", Sparse{range.nearby});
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

void fields(Is<MessageTexels> auto& texels, auto field) {
  field("subresource", texels.subresource);
  field("image_width", texels.imageWidth);
  field("image_height", texels.imageHeight);
  field("x", texels.x);
  field("y", texels.y);
  field("expected", texels.expected);
  field("found", texels.found);
  field("count", texels.count);
  field("map", texels.map);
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

void fields(Is<MessageSourceLine> auto& line, auto field) {
  field("line", line.line);
  field("text", line.text);
}

void fields(Is<MessageShader> auto& shader, auto field) {
  field("access", shader.access);
  field("program", shader.program);
  field("stage", shader.stage);
  field("instruction", shader.instruction);
  field("location", shader.location);
  field("source", Sparse{shader.source});
  field("record", shader.record);
  field("fields", Sparse{shader.fields});
  field("invocation", Sparse{shader.invocation});
  field("command", shader.command);
  field("stack", Sparse{shader.stack});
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
  field("guess", part.guess);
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
  field("repeats", Sparse{message.repeats});
  field("other_names", Sparse{message.hasOtherNames});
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
  field("texels", message.texels);
  field("shaders", Sparse{message.shaders});
  field("guess", message.guess);
  field("transition", message.transition);
  field("other_calls", Sparse{message.otherCalls});
  field("capture", Sparse{message.capture});
  field("not_captured", Sparse{message.notCaptured});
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

void fields(Is<NotChecked> auto& lost, auto field) {
  field("check", lost.check);
  field("reason", lost.reason);
  field("count", lost.count);
}

void fields(Is<Counts> auto& counts, auto field) {
  field("calls_submitted", counts.submitted);
  field("calls_checked", counts.checked);
  field("records_checked", counts.records);
  field("calls_unchecked", counts.unchecked);
  field("calls_emulated", Sparse{counts.emulated});
  field("records_not_verified", Sparse{counts.unverified});
}

Json toJson(const Message& message) { return writeFields(message); }
Json toJson(const MessageRange& range) { return writeFields(range); }
Json toJson(const DeviceDescription& device) { return writeFields(device); }
Json toJson(const NotChecked& lost) { return writeFields(lost); }
Json toJson(const Counts& counts) { return writeFields(counts); }

void fromJson(const Json& json, Message& message) {
  readFields(json, "finding", message);
  if (message.severity != "error" && message.severity != "warning") {
    throw std::runtime_error(fmt::format(R"("severity" is "{}", not "error" or "warning")", message.severity));
  }
}

void fromJson(const Json& json, DeviceDescription& device) { readFields(json, "device", device); }
void fromJson(const Json& json, NotChecked& lost) { readFields(json, "not_checked", lost); }
void fromJson(const Json& json, Counts& counts) { readFields(json, "counts", counts); }

}  // namespace copyguard
