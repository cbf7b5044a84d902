// `copyguard explain` and `copyguard rules`.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <set>

#include "base/rules/rule.h"
#include "cli/commands.h"
#include "cli/formats/run_report.h"

namespace copyguard {
namespace {

std::string_view whereText(const RuleInfo& info) {
  constexpr std::array<std::string_view, 8> kPlaces{"host",    "submit", "device",      "sync",
                                                    "shaders", "writes", "annotations", "notice"};
  return kPlaces[static_cast<size_t>(info.where)];
}

std::string_view actionText(const RuleInfo& info) {
  if (info.where == Where::Notice || info.rule == Rule::DriverMismatch || info.rule == Rule::BadAnnotation) return "-";
  if (info.danger == Danger::No) return "executed";
  if (info.danger == Danger::Overrun) return "skipped if it leaves its buffer";
  if (info.danger == Danger::Misaligned) return "skipped unless aligned to the block size's power of two";
  return info.where == Where::Device ? "record skipped" : "call dropped";
}

std::string markdownTable(const std::vector<NamedRule>& rules) {
  std::string table = "| rule | checked on | with `on_error=skip` | older name |\n| --- | --- | --- | --- |\n";
  for (const NamedRule& rule : rules) {
    const std::string older = rule.name->vuid.empty() ? "only with `legacy_vuids`" : std::string(rule.name->older);
    table += fmt::format("| {} | {} | {} | {} |\n", rule.id(), whereText(*rule.info), actionText(*rule.info), older);
  }
  return table;
}

std::string plainTable(const std::vector<NamedRule>& rules) {
  std::string table;
  for (const NamedRule& rule : rules) {
    table += fmt::format("{:<80} {:<11} {}\n", rule.id(), whereText(*rule.info), actionText(*rule.info));
    if (!rule.name->vuid.empty() && !rule.name->older.empty()) table += fmt::format("  was {}\n", rule.name->older);
  }
  return table;
}

}  // namespace

int explain(const std::string& name) {
  const std::vector<NamedRule> rules = findRules(name);
  if (rules.empty()) {
    throw Failure(fmt::format("'{}' is none of Copyguard's rules; `copyguard rules` lists them", name));
  }
  for (const NamedRule& rule : rules) {
    fmt::print("{}{}\n", &rule == rules.data() ? "" : "\n", rule.id());
    const auto line = [](const char* title, std::string_view text) {
      if (!text.empty() && text != "-") fmt::print("  {:<13}{}\n", title, text);
    };
    line("In short:", rule.info->title);
    line("Older name:", rule.name->vuid.empty() ? "" : rule.name->older);
    line("Spec:", rule.name->sentence);
    line("Usual cause:", rule.info->cause);
    line("Fix:", rule.info->fix);
    line("Checked on:", whereText(*rule.info));
    line("By default:", actionText(*rule.info));
    line("Limit:", rule.info->limit);
    line("Link:", rule.name->link);
  }
  return 0;
}

int listRules(bool markdown) {
  constexpr std::array<std::string_view, 4> kTitles{
      "Numbered VUIDs", "Implicit VUIDs", "VUIDs of older editions with no successor", "Copyguard's own messages"};
  std::array<std::vector<NamedRule>, kTitles.size()> sections;
  for (const NamedRule& rule : allNamedRules()) {
    const std::string_view id = rule.id();
    const bool numbered = std::isdigit(static_cast<unsigned char>(id.back())) != 0;
    const size_t ofVuid = numbered ? 0 : 1;
    const size_t ofCurrent = id.starts_with("VUID-") ? ofVuid : 3;
    sections[rule.name->vuid.empty() ? 2 : ofCurrent].push_back(rule);
  }
  for (size_t i = 0; i < sections.size(); ++i) {
    std::ranges::sort(sections[i], {}, &NamedRule::id);
    fmt::print("## {} ({})\n\n{}\n", kTitles[i], sections[i].size(),
               markdown ? markdownTable(sections[i]) : plainTable(sections[i]));
  }
  fmt::print("## What no layer can decide\n\n");
  for (const RuleInfo& info : allRules()) {
    std::set<std::string_view> tails;
    for (const RuleName& name : info.names) {
      if (!name.vuid.empty()) tails.insert(name.vuid.substr(name.vuid.find('-', 5) + 1));
    }
    if (!info.limit.empty()) fmt::print("- {}: {}\n", fmt::join(tails, ", "), info.limit);
  }
  return 0;
}

}  // namespace copyguard
