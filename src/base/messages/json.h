// The JSON form of messages, for the event stream and for saved reports. docs/formats.md describes the fields.
#pragma once

#include <nlohmann/json.hpp>

#include "base/messages/message.h"

namespace copyguard {

using Json = nlohmann::ordered_json;

Json toJson(const Message& message);
Json toJson(const MessageRange& range);
Json toJson(const DeviceDescription& device);
Json toJson(const Counts& counts);
Json toJson(const NotChecked& lost);

// These throw std::runtime_error, naming the field, if one is missing or of the wrong type.
void fromJson(const Json& json, Message& message);
void fromJson(const Json& json, DeviceDescription& device);
void fromJson(const Json& json, Counts& counts);
void fromJson(const Json& json, NotChecked& lost);

}  // namespace copyguard
