// The rule table of vuid_tables/rules.ini, as constant data.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace copyguard {

enum class Command : uint8_t { MemoryKhr, MemoryNv, ImageKhr, ImageNv };
inline constexpr std::array kCommands{Command::MemoryKhr, Command::MemoryNv, Command::ImageKhr, Command::ImageNv};

constexpr bool isImage(Command command) { return command == Command::ImageKhr || command == Command::ImageNv; }
constexpr bool isNv(Command command) { return command == Command::MemoryNv || command == Command::ImageNv; }
std::string_view commandName(Command command);

// The value of a device rule is its bit in a record's faults.
enum class Rule : uint8_t {
#include "rule_names.inc"
};

constexpr bool blamesDriver(Rule rule) { return rule == Rule::DriverMismatch || rule == Rule::DriverStrayWrite; }

enum class Where : uint8_t { Host, Submit, Device, Sync, Shaders, Writes, Annotations, Notice };
enum class Danger : uint8_t { No, Overrun, Misaligned, Yes };
enum class About : uint8_t { Source, Destination };
enum class Severity : uint8_t { Warning, Error };

// Every member is empty where it does not apply.
struct RuleName {
  std::string_view vuid;
  std::string_view older;
  std::string_view sentence;
  std::string_view link;
};

struct RuleInfo {
  Rule rule;
  std::string_view name;
  Where where;
  Danger danger;
  Severity severity;
  About about;
  std::array<RuleName, kCommands.size()> names;
  std::string_view title;
  std::string_view message;
  std::string_view cause;
  std::string_view fix;
  std::string_view limit;
  std::string_view fields;  // of a record, that may be at fault

  const RuleName& on(Command command) const { return names[static_cast<size_t>(command)]; }
};

std::span<const RuleInfo> allRules();
const RuleInfo& infoOf(Rule rule);

struct NamedRule {
  const RuleInfo* info;
  const RuleName* name;

  std::string_view id() const { return name->vuid.empty() ? name->older : name->vuid; }
};

// Each identifier once, in table order.
const std::vector<NamedRule>& allNamedRules();

// The rules that `text` names: by VUID or older VUID, with or without "VUID-", or by their end, such as "10945".
std::vector<NamedRule> findRules(std::string_view text);

// The messageIdNumber that the Khronos layer gives this identifier.
uint32_t messageIdNumber(std::string_view id);

}  // namespace copyguard
