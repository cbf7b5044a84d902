// Writes the narrowest suppressions that survive a rebuild: by names, never by handles, offsets or line numbers.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "base/rules/rule.h"
#include "base/suppressions/function_names.h"
#include "base/suppressions/suppressions.h"
#include "cli/formats/run_report.h"
#include "cli/formats/sources.h"

namespace copyguard {
namespace {

// The innermost is often a helper that all of a program's copies go through.
constexpr size_t kFunctions = 2;

bool isAboutImage(const Message& finding) {
  const std::vector<NamedRule> rules = findRules(finding.id);
  // A finding with other calls is about what was written to a buffer.
  if (rules.empty() || !finding.otherCalls.empty() ||
      std::ranges::count(finding.objects, "VK_OBJECT_TYPE_IMAGE", &MessageObject::type) == 0) {
    return false;
  }
  const std::string_view wording = rules[0].info->message;
  return wording.find("{span}") == std::string::npos && wording.find("{conflict}") == std::string::npos;
}

std::string objectPart(const Message& finding) {
  for (const std::string_view type :
       {kAllocationType, "VK_OBJECT_TYPE_BUFFER", "VK_OBJECT_TYPE_IMAGE", "VK_OBJECT_TYPE_COMMAND_BUFFER"}) {
    if (type == "VK_OBJECT_TYPE_BUFFER" && isAboutImage(finding)) continue;
    for (const MessageObject& object : finding.objects) {
      if (object.type == type && !object.name.empty()) return " object=" + Suppressions::quote(object.name);
    }
  }
  return {};
}

std::string placePart(const Message& finding, const Sources& sources, bool namesTest) {
  std::vector<std::string> functions;
  for (const MessageFrame& frame : finding.stack) {
    const std::string name = plainName(frame.function);
    // An edit nearby renumbers a lambda.
    const bool isLambda = name.find("{lambda") != std::string::npos || name.find("$_") != std::string::npos ||
                          name == "operator()" || name == "_FUN";
    if (functions.size() == kFunctions || (name == "main" && !functions.empty())) break;
    if (!name.empty() && !isLambda && !sources.passesOver(frame)) {
      functions.push_back(" function=" + Suppressions::quote(name));
    }
  }
  std::string test = namesTest ? finding.test : "";
  if (test.empty() && functions.empty() && !finding.commandLine.empty()) {
    test = programName(finding.commandLine[0]);
  }
  return fmt::format("{}{}{}", fmt::join(functions, ""), test.empty() ? "" : " test=" + Suppressions::quote(test),
                     functions.empty() && !finding.command.empty()
                         ? "  # no function is known: keep the program's symbols to narrow this"
                         : "");
}

// Its numbers are taken for counters, which a longer run takes further.
std::string labelPart(const Message& finding) {
  if (finding.labels.empty() || finding.labels.back().empty()) return {};
  return " label=" + withAnyNumbers(Suppressions::quote(finding.labels.back()));
}

std::string causePart(const Message& finding) {
  const std::string cause = causeOf(finding);
  return cause.empty() ? "" : " cause=" + Suppressions::quote(cause);
}

// For a race with one.
std::string shaderPart(const Message& finding) {
  if (!finding.hazard || finding.shaders.empty()) return {};
  const auto [program, file] = Suppressions::namesOf(finding.shaders.front());
  if (program.empty() && file.empty()) return {};
  return " shader=" + Suppressions::quote(program.empty() ? file : program);
}

}  // namespace

std::string toBaseline(const RunReport& report) {
  const Sources sources(report);
  // Not the names that CTest gives, so that the baseline also serves when a test's program is run by hand.
  std::set<std::string_view> listed;
  for (const TestResult& test : report.tests) listed.insert(test.name);
  std::map<std::string, std::set<std::string>> entriesByPattern;
  const auto add = [&](const Message& finding) {
    const std::string id = Suppressions::idPattern(finding.id);
    const std::string object = finding.hasOtherNames ? "" : objectPart(finding) + shaderPart(finding);
    const std::string tail = (finding.hasOtherNames ? "" : labelPart(finding)) + causePart(finding) +
                             placePart(finding, sources, listed.contains(finding.test)) + "\n";
    entriesByPattern[id + withAnyNumbers(object) + tail].insert(id + object + tail);
  };
  for (const Message& finding : report.findings) {
    add(finding);
    std::ranges::for_each(unlistedAsFindings(finding), add);
  }
  std::string text =
      "# Copyguard suppressions: VUID [object=] [shader=] [label=] [cause=] [function=] [test=]; * and ? are "
      "wildcards.\n";
  // Objects whose names differ only in a number are taken for a series, as in "staging 17".
  for (const auto& [pattern, entries] : entriesByPattern) text += entries.size() > 1 ? pattern : *entries.begin();
  return text;
}

}  // namespace copyguard
