// Writes the narrowest suppressions that survive a rebuild: by names, never by handles, offsets or line numbers.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "cli/formats/function_names.h"
#include "cli/formats/run_report.h"
#include "cli/formats/sources.h"
#include "cli/formats/suppressions.h"
#include "rules/rule.h"

namespace copyguard {
namespace {

// The innermost is often a helper that all of a program's copies go through.
constexpr size_t kFunctions = 2;
// So many labels that differ only in a number are taken for a counter, as in "frame 17".
constexpr size_t kCounterLabels = 4;

bool isAboutImage(const Message& finding) {
  const std::vector<NamedRule> rules = findRules(finding.id);
  if (rules.empty() || std::ranges::count(finding.objects, "VK_OBJECT_TYPE_IMAGE", &MessageObject::type) == 0) {
    return false;
  }
  const std::string_view wording = rules[0].info->message;
  return wording.find("{span}") == std::string::npos && wording.find("{conflict}") == std::string::npos;
}

std::string objectPart(const Message& finding) {
  for (const std::string_view type :
       {"VK_OBJECT_TYPE_BUFFER", "VK_OBJECT_TYPE_IMAGE", "VK_OBJECT_TYPE_COMMAND_BUFFER"}) {
    if (type == "VK_OBJECT_TYPE_BUFFER" && isAboutImage(finding)) continue;
    for (const MessageObject& object : finding.objects) {
      if (object.type == type && !object.name.empty()) return " object=" + Suppressions::quote(object.name);
    }
  }
  return {};
}

std::string placePart(const Message& finding) {
  std::vector<std::string> functions;
  for (const MessageFrame& frame : finding.stack) {
    const std::string name = plainName(frame.function);
    // An edit nearby renumbers a lambda.
    const bool isLambda = name.find("{lambda") != std::string::npos || name.find("$_") != std::string::npos ||
                          name == "operator()" || name == "_FUN";
    if (functions.size() == kFunctions || (name == "main" && !functions.empty())) break;
    if (!name.empty() && !isLambda && !isLibraryFrame(frame)) {
      functions.push_back(" function=" + Suppressions::quote(name));
    }
  }
  std::string test = finding.test;
  if (test.empty() && functions.empty() && !finding.commandLine.empty()) {
    test = programName(finding.commandLine[0]);
  }
  return fmt::format("{}{}{}", fmt::join(functions, ""), test.empty() ? "" : " test=" + Suppressions::quote(test),
                     functions.empty() && !finding.command.empty()
                         ? "  # no function is known: keep the program's symbols to narrow this"
                         : "");
}

std::string withAnyNumbers(std::string_view label) {
  std::string pattern;
  for (size_t i = 0; i < label.size();) {
    const size_t end = std::min(label.find_first_not_of("0123456789", i), label.size());
    pattern += end == i ? label[i] : '*';
    i = std::max(end, i + 1);
  }
  return pattern;
}

}  // namespace

std::string toBaseline(const RunReport& report) {
  std::map<std::string, std::set<std::string>> entriesByPattern;
  const auto add = [&](const Message& finding) {
    const bool hasLabel = !finding.labels.empty() && !finding.labels.back().empty();
    const std::string label = hasLabel ? " label=" + Suppressions::quote(finding.labels.back()) : "";
    const std::string head = Suppressions::idPattern(finding.id) + objectPart(finding);
    const std::string tail = placePart(finding) + "\n";
    entriesByPattern[head + withAnyNumbers(label) + tail].insert(head + label + tail);
  };
  for (const Message& finding : report.findings) {
    add(finding);
    std::ranges::for_each(unlistedAsFindings(finding), add);
  }
  std::string text = "# Copyguard suppressions: VUID [object=] [label=] [function=] [test=]; * and ? are wildcards.\n";
  for (const auto& [pattern, entries] : entriesByPattern) {
    text += entries.size() >= kCounterLabels ? pattern : fmt::to_string(fmt::join(entries, ""));
  }
  return text;
}

}  // namespace copyguard
