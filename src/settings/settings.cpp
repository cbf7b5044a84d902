#include "settings/settings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <vulkan/layer/vk_layer_settings.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cstdlib>
#include <optional>
#include <sstream>

#include "rules/rule.h"
#include "settings/names.h"
#include "settings/overlooked.h"
#include "settings/settings_file.h"

namespace copyguard {
namespace {

// The words of the search are indexed with 32 bits.
constexpr uint32_t kMostRecordsPerCall = 1U << 26;

std::string mapped(std::string text, int (*convert)(int)) {
  std::ranges::transform(text, text.begin(), [&](unsigned char letter) { return static_cast<char>(convert(letter)); });
  return text;
}

std::optional<int64_t> parseNumber(std::string_view text) {
  const bool hex = text.starts_with("0x") || text.starts_with("0X");
  if (hex) text.remove_prefix(2);
  int64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, hex ? 16 : 10);
  return error == std::errc() && end == text.end() ? std::optional(value) : std::nullopt;
}

// Reads every setting as text, so that a bad value can be quoted whichever way it was given.
class Reader {
 public:
  Reader(const VkInstanceCreateInfo& info, std::vector<std::string>& complaints)
      : first_(vkuFindLayerSettingsCreateInfo(&info)), complaints_(complaints), file_(readSettingsFile(complaints)) {
    vkuCreateLayerSettingSet(kLayerName, first_, nullptr, [](const char*, const char*) {}, &set_);
    vkuSetLayerSettingCompatibilityNamespace(set_, "COPYGUARD");
  }
  ~Reader() { vkuDestroyLayerSettingSet(set_, nullptr); }
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;

  std::vector<std::string> list(const char* name) {
    known_.emplace_back(name);
    const std::string given = givenAsText(name);
    std::vector<std::string> values;
    if (given.empty()) {
      values = fromLibrary(name);
    } else {
      std::istringstream parts(given);
      const char separator = given.find(',') != std::string::npos ? ',' : ':';
      for (std::string part; std::getline(parts, part, separator);) values.push_back(trimmed(part));
    }
    std::erase(values, "");
    return values;
  }

  std::string text(const char* name) { return fmt::to_string(fmt::join(list(name), ",")); }

  // A path may contain what separates a list.
  std::string path(const char* name) {
    const std::string joined = text(name);
    const std::string whole = givenAsText(name);
    return whole.empty() ? joined : whole;
  }

  // The index of the value.
  size_t choice(const char* name, std::initializer_list<std::string_view> choices, size_t usual = 0) {
    const std::string value = text(name);
    const auto* found = std::ranges::find(choices, mapped(value, std::tolower));
    if (found != choices.end()) return found - choices.begin();
    if (!value.empty()) complain(name, value, fmt::to_string(fmt::join(choices, ", ")));
    return usual;
  }

  bool flag(const char* name, bool usual = false) {
    return choice(name, {"false", "true", "0", "1", "off", "on"}, usual ? 1 : 0) % 2 == 1;
  }

  void number(const char* name, uint32_t& setting, uint32_t least, uint32_t most) {
    const std::string value = text(name);
    const auto parsed = parseNumber(value);
    if (parsed && *parsed >= least && *parsed <= most) {
      setting = static_cast<uint32_t>(*parsed);
    } else if (!value.empty()) {
      complain(name, value, fmt::format("a whole number from {} to {}", least, most));
    }
  }

  void complain(std::string_view name, std::string_view value, std::string_view good) {
    complaints_.push_back(fmt::format("'{}' is no value for {} and is ignored; use one of: {}", value, name, good));
  }

  // Once every setting has been read.
  void complainOfOverlooked() {
    std::ranges::move(overlookedSettings(first_, file_, known_), std::back_inserter(complaints_));
  }

 private:
  // From the environment, under any name that the library knows, or else from the file.
  std::string givenAsText(const char* name) const {
    for (const char* prefix : {"VK_COPYGUARD_", "VK_COPYGUARD_INDIRECT_COPY_", "VK_INDIRECT_COPY_"}) {
      const char* value = std::getenv((prefix + mapped(name, std::toupper)).c_str());
      if (value && *value != '\0') return value;
    }
    const auto inFile = file_.find(name);
    return inFile == file_.end() ? "" : inFile->second;
  }

  std::vector<std::string> fromLibrary(const char* name) const {
    uint32_t count = 0;
    if (!vkuHasLayerSetting(set_, name)) return {};
    vkuGetLayerSettingValues(set_, name, VKU_LAYER_SETTING_TYPE_STRING, &count, nullptr);
    std::vector<const char*> raw(count);
    if (count != 0) vkuGetLayerSettingValues(set_, name, VKU_LAYER_SETTING_TYPE_STRING, &count, raw.data());
    std::vector<std::string> values;
    for (const char* value : raw) values.push_back(trimmed(value ? value : ""));
    return values;
  }

  const VkLayerSettingsCreateInfoEXT* first_;
  std::vector<std::string>& complaints_;
  const std::map<std::string, std::string> file_;
  VkuLayerSettingSet set_ = VK_NULL_HANDLE;
  std::vector<std::string_view> known_;
};

void readFilter(Reader& reader, Settings& settings) {
  for (const std::string& value : reader.list("message_id_filter")) {
    const std::vector<NamedRule> rules = findRules(value);
    for (const NamedRule& rule : rules) settings.filteredIds.push_back(messageIdNumber(rule.id()));
    if (const auto number = parseNumber(value)) {
      settings.filteredIds.push_back(static_cast<uint32_t>(*number));
    } else if (rules.empty() && !value.starts_with("VUID-")) {
      // Another layer's VUID is let through, because filter lists get shared between layers.
      reader.complain("message_id_filter", value, "a VUID, an identifier from `copyguard rules`, a message number");
    }
  }
}

void readActions(Reader& reader, Settings& settings) {
  for (const std::string& value : reader.list("debug_action")) {
    const std::string action = mapped(value, std::tolower);
    if (action == "break" || action == "vk_dbg_layer_action_break") {
      settings.breakOnError = true;
    } else if (action == "abort") {
      settings.abortOnError = true;
    } else if (action != "log" && action != "vk_dbg_layer_action_log_msg") {
      reader.complain("debug_action", value, "log, break, abort");
    }
  }
}

}  // namespace

Settings readSettings(const VkInstanceCreateInfo& info, std::vector<std::string>& complaints) {
  Reader reader(info, complaints);
  Settings settings;
  settings.guards = reader.choice("on_error", {"skip", "pass"}) == 0;
  settings.engine = static_cast<Engine>(reader.choice("engine", {"auto", "gpu", "host"}));
  settings.validateSync = static_cast<SyncValidation>(reader.choice("validate_sync", {"warn", "error", "off"}));
  settings.emulate = static_cast<Emulation>(reader.choice("emulate", {"off", "missing", "always"}));
  settings.legacyVuids = reader.flag("legacy_vuids");
  settings.callStacks = reader.flag("call_stacks", true);
  settings.verifyCopies = reader.flag("verify_copies");
  settings.dumpRecords = reader.path("dump_records");
  settings.captureDir = reader.path("capture_dir");
  reader.number("max_captures", settings.maxCaptures, 1, 10000);
  reader.number("max_records_per_call", settings.maxRecordsPerCall, 1, kMostRecordsPerCall);
  reader.number("max_scratch_mb", settings.maxScratchMb, 1, UINT32_MAX);
  readFilter(reader, settings);
  reader.number("duplicate_message_limit", settings.duplicateLimit, 0, UINT32_MAX);
  settings.logFilename = reader.path("log_filename");
  readActions(reader, settings);
  reader.complainOfOverlooked();
  return settings;
}

}  // namespace copyguard
