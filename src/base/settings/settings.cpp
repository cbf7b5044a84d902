#include "base/settings/settings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <optional>
#include <sstream>

#include "base/rules/rule.h"
#include "base/settings/application_settings.h"
#include "base/settings/settings_file.h"
#include "base/system/process.h"

namespace copyguard {
namespace {

// The words of the search are indexed with 32 bits.
constexpr uint32_t kMostRecordsPerCall = 1U << 26;

std::string mapped(std::string text, int (*convert)(int)) {
  std::ranges::transform(text, text.begin(), [&](unsigned char entry) { return static_cast<char>(convert(entry)); });
  return text;
}

std::optional<int64_t> parseNumber(std::string_view text) {
  const bool hex = text.starts_with("0x") || text.starts_with("0X");
  if (hex) text.remove_prefix(2);
  int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, hex ? 16 : 10);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

// Reads every setting as text, so that a bad value can be quoted whichever way it was given.
class Reader {
 public:
  Reader(const VkInstanceCreateInfo& info, std::vector<std::string>& complaints)
      : complaints_(complaints), file_(readSettingsFile(complaints)), application_(readApplicationSettings(info)) {}

  // For a setting that is empty by default.
  std::vector<std::string> listOrNothing(const char* name) {
    known_.emplace_back(name);
    const std::string given = givenAsText(name);
    std::vector<std::string> values;
    if (given.empty()) {
      if (application_.contains(name)) values = application_.at(name);
    } else {
      std::istringstream parts(given);
      const char separator = given.find(',') != std::string::npos   ? ','
                             : given.find(':') != std::string::npos ? ':'
                                                                    : listSeparator();
      for (std::string part; std::getline(parts, part, separator);) values.push_back(trimmed(part));
    }
    std::erase(values, "");
    return values;
  }

  std::vector<std::string> list(const char* name) {
    std::vector<std::string> values = listOrNothing(name);
    if (isGivenEmpty(name, values.empty())) {
      complaints_.push_back(fmt::format("{} has an empty value, which is ignored; give it one, or leave it out", name));
    }
    return values;
  }

  std::string text(const char* name) { return fmt::to_string(fmt::join(list(name), ",")); }

  // A path may contain what separates a list.
  std::string path(const char* name) {
    const std::string joined = fmt::to_string(fmt::join(listOrNothing(name), ","));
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

  // Once every setting has been read: a misspelled name must not pass in silence.
  void complainOfUnknownNames() {
    std::vector<std::string> names;
    for (const auto& [name, values] : application_) names.push_back(name);
    for (const auto& [name, value] : file_) names.push_back(name);
    for (const std::string& name : variableNames()) {
      const auto isVariableOf = [&](std::string_view setting) {
        const auto spells = [&](const char* prefix) {
          return mapped(name, std::toupper) == mapped(prefix + std::string(setting), std::toupper);
        };
        return std::ranges::any_of(kPrefixes, spells);
      };
      if (name.starts_with(kPrefixes[0]) && std::ranges::none_of(known_, isVariableOf)) names.push_back(name);
    }
    for (const std::string& name : names) {
      if (std::ranges::find(known_, name) != known_.end()) continue;
      complaints_.push_back(fmt::format("there is no setting '{}'; use one of: {}", name, fmt::join(known_, ", ")));
    }
  }

 private:
  // Those that the Khronos settings library has for any layer. It has a bare VK_ too.
  static constexpr std::array kPrefixes{"VK_COPYGUARD_", "VK_COPYGUARD_INDIRECT_COPY_", "VK_INDIRECT_COPY_"};

  std::string givenAsText(const char* name) const {
    const auto inVariable = [&](const char* prefix) {
      return variable(prefix + mapped(name, std::toupper)).value_or("");
    };
    for (const char* prefix : kPrefixes) {
      if (std::string value = inVariable(prefix); !value.empty()) return value;
    }
    const auto inFile = file_.find(name);
    return inFile == file_.end() || inFile->second.empty() ? inVariable("VK_") : inFile->second;
  }

  // As when a script expands a variable that is not set.
  bool isGivenEmpty(const char* name, bool hasNoValue) const {
    const auto isEmptyVariable = [&](const char* prefix) {
      return variable(prefix + mapped(name, std::toupper)) == "";
    };
    const auto inFile = file_.find(name);
    return std::ranges::any_of(kPrefixes, isEmptyVariable) || (inFile != file_.end() && inFile->second.empty()) ||
           (hasNoValue && (application_.contains(name) || !givenAsText(name).empty()));
  }

  std::vector<std::string>& complaints_;
  const std::map<std::string, std::string> file_;
  const std::map<std::string, std::vector<std::string>> application_;
  std::vector<std::string_view> known_;
};

void readFilter(Reader& reader, Settings& settings) {
  for (const std::string& value : reader.listOrNothing("message_id_filter")) {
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
  settings.skipsBadRecords = reader.choice("on_error", {"skip", "pass"}) == 0;
  settings.engine = static_cast<Engine>(reader.choice("engine", {"auto", "gpu", "host"}));
  settings.shape = static_cast<ShapeChoice>(reader.choice("shape", {"auto", "cpu", "gpu"}));
  settings.validateSync = static_cast<SyncValidation>(reader.choice("validate_sync", {"warn", "error", "off"}));
  // After "unknown" come the values of a flag.
  const size_t polls = reader.choice("host_polls_memory", {"unknown", "false", "true", "0", "1", "off", "on"});
  if (polls != 0) settings.hostPollsMemory = polls % 2 == 0 ? HostPolling::Yes : HostPolling::Never;
  settings.emulate = static_cast<Emulation>(reader.choice("emulate", {"off", "missing", "always"}));
  settings.legacyVuids = reader.flag("legacy_vuids");
  settings.callStacks = reader.flag("call_stacks", true);
  settings.verifyCopies = reader.flag("verify_copies");
  settings.checkShaders = reader.flag("check_shaders");
  std::istringstream patterns(reader.path("shader_filter"));
  for (std::string pattern; std::getline(patterns, pattern, ',');) settings.shaderFilter.push_back(trimmed(pattern));
  std::erase(settings.shaderFilter, "");
  settings.checkHost = reader.flag("check_host");
  settings.checkUninitialized = reader.flag("check_uninitialized");
  settings.dumpRecords = reader.path("dump_records");
  settings.captureDir = reader.path("capture_dir");
  reader.number("max_captures", settings.maxCaptures, 1, 10000);
  reader.number("max_records_per_call", settings.maxRecordsPerCall, 1, kMostRecordsPerCall);
  reader.number("max_scratch_mb", settings.maxScratchMb, 1, UINT32_MAX);
  readFilter(reader, settings);
  reader.number("duplicate_message_limit", settings.duplicateLimit, 0, UINT32_MAX);
  settings.logFilename = reader.path("log_filename");
  readActions(reader, settings);
  reader.complainOfUnknownNames();
  return settings;
}

}  // namespace copyguard
