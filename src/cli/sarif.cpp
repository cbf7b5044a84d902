// SARIF 2.1.0. A finding has no source line, so its location is the program and its objects.
#include <fmt/format.h>

#include <cctype>

#include "cli/run_report.h"
#include "report/json.h"
#include "rules/rule.h"

namespace copyguard {
namespace {

// In a SARIF message, braces mark placeholders and square brackets mark links.
Json plainText(std::string_view text) {
  std::string out;
  for (const char letter : text) {
    if (letter == '{' || letter == '}') out += letter;
    if (letter == '[' || letter == ']' || letter == '\\') out += '\\';
    out += letter;
  }
  return {{"text", out}};
}

std::string uriOf(std::string_view path) {
  std::string uri = path.starts_with('/') ? "file://" : "";
  for (const unsigned char letter : path) {
    const bool plain =
        std::isalnum(letter) != 0 || std::string_view("/._-").find(static_cast<char>(letter)) != std::string_view::npos;
    uri += plain ? std::string(1, static_cast<char>(letter)) : fmt::format("%{:02X}", letter);
  }
  return uri;
}

Json ruleOf(const Message& finding) {
  Json rule{{"id", finding.id},
            {"shortDescription", plainText(finding.sentence.empty() ? finding.id : finding.sentence)}};
  if (finding.link.starts_with("https://")) rule["helpUri"] = finding.link;
  if (const auto known = findRules(finding.id); !known.empty()) {
    rule["help"] = plainText(fmt::format("{} {}", known[0].info->cause, known[0].info->fix));
  }
  return rule;
}

Json resultOf(const Message& finding, size_t ruleIndex, const std::string& program) {
  Json location{{"physicalLocation", {{"artifactLocation", {{"uri", program}}}}}};
  for (const MessageObject& object : finding.objects) {
    location["logicalLocations"].push_back({{"name", object.name.empty() ? object.handle : object.name},
                                            {"kind", "resource"},
                                            {"properties", {{"type", object.type}, {"handle", object.handle}}}});
  }
  Json result{{"ruleId", finding.id},
              {"ruleIndex", ruleIndex},
              {"level", finding.severity},
              {"message", plainText(finding.text)},
              {"occurrenceCount", 1 + finding.more},
              {"locations", Json::array({location})},
              {"suppressions", Json::array()},
              {"properties", {{"labels", finding.labels}, {"layers", finding.layers}}}};
  if (finding.suppressed) result["suppressions"].push_back({{"kind", "external"}});
  return result;
}

}  // namespace

std::string toSarif(const RunReport& report) {
  Json rules = Json::array();
  Json results = Json::array();
  const std::string program = uriOf(report.command.empty() ? "program" : report.command.front());
  for (const RuleGroup& group : groupByRule(report)) {
    for (const Message* finding : group.findings) results.push_back(resultOf(*finding, rules.size(), program));
    rules.push_back(ruleOf(group.first()));
  }
  Json invocation{
      {"executionSuccessful", report.problems.empty()}, {"exitCode", report.exitStatus}, {"arguments", report.command}};
  for (const std::string& problem : report.problems) {
    invocation["toolExecutionNotifications"].push_back({{"level", "error"}, {"message", plainText(problem)}});
  }
  const Json run{{"tool", {{"driver", {{"name", "Copyguard"}, {"version", report.toolVersion}, {"rules", rules}}}}},
                 {"invocations", Json::array({invocation})},
                 {"results", results}};
  return Json{{"$schema", "https://json.schemastore.org/sarif-2.1.0.json"},
              {"version", "2.1.0"},
              {"runs", Json::array({run})}}
             .dump(2) +
         "\n";
}

}  // namespace copyguard
