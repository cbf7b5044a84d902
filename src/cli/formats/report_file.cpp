// The saved report. docs/report.schema.json is its schema.
#include <fmt/format.h>

#include <algorithm>

#include "cli/formats/run_report.h"
#include "report/json.h"

namespace copyguard {
namespace {

constexpr const char* kFormat = "copyguard-report";
constexpr int kVersion = 1;

template <typename T>
T field(const Json& json, const char* key) try {
  return json.at(key).get<T>();
} catch (const Json::exception&) {
  throw Failure(fmt::format("\"{}\" is missing or of the wrong type", key));
}

std::vector<std::string> strings(const Json& json, const char* key) {
  std::vector<std::string> list;
  for (const std::string& text : field<std::vector<std::string>>(json, key)) list.push_back(printable(text));
  return list;
}

template <typename T>
Json listOf(const std::vector<T>& elements) {
  Json list = Json::array();
  for (const T& element : elements) list.push_back(toJson(element));
  return list;
}

template <typename T>
void readList(const Json& json, const char* key, std::vector<T>& elements) {
  if (!json.at(key).is_array()) throw Failure(fmt::format("\"{}\" is not a list", key));
  for (const Json& element : json.at(key)) fromJson(element, elements.emplace_back());
}

Json testToJson(const TestResult& test) {
  return {{"name", test.name},          {"verdict", test.words().key},       {"status", test.status},
          {"timed_out", test.timedOut}, {"milliseconds", test.milliseconds}, {"counts", toJson(test.counts)},
          {"output", test.output}};
}

TestResult testFromJson(const Json& json) {
  const auto key = field<std::string>(json, "verdict");
  const auto* const words = std::ranges::find(kVerdicts, key, &VerdictWords::key);
  if (words == kVerdicts.end()) throw Failure(fmt::format(R"("verdict" is "{}"; use a newer Copyguard)", key));
  TestResult test{.name = printable(field<std::string>(json, "name")),
                  .verdict = static_cast<Verdict>(words - kVerdicts.begin()),
                  .status = field<int>(json, "status"),
                  .timedOut = field<bool>(json, "timed_out"),
                  .milliseconds = field<uint64_t>(json, "milliseconds"),
                  .output = printableBlock(field<std::string>(json, "output"))};
  fromJson(json.at("counts"), test.counts);
  return test;
}

}  // namespace

std::string toJsonText(const RunReport& report) {
  Json json{{"format", kFormat},
            {"version", kVersion},
            {"tool_version", report.toolVersion},
            {"command", report.command},
            {"strict", report.strict},
            {"program_status", report.programStatus},
            {"exit_status", report.exitStatus},
            {"problems", report.problems},
            {"devices", listOf(report.devices)},
            {"counts", toJson(report.counts)},
            {"findings", listOf(report.findings)},
            {"unused_suppressions", report.unusedSuppressions}};
  if (!report.sourceRoot.empty()) json["source_root"] = report.sourceRoot;
  for (const TestResult& test : report.tests) json["tests"].push_back(testToJson(test));
  return json.dump(2) + "\n";
}

RunReport parseReport(const std::string& text) try {
  const Json json = Json::parse(text, [](int depth, Json::parse_event_t, const Json&) {
    // Copying a value recurses, and no report is nearly this deep.
    if (depth > 32) throw Failure("it is nested too deeply");
    return true;
  });
  if (!json.is_object() || json.value("format", "") != kFormat) {
    throw Failure("it is not a report of `copyguard run --json`");
  }
  if (field<int>(json, "version") != kVersion) {
    throw Failure(fmt::format("its format version is {}, and this Copyguard reads version {}; use a newer Copyguard",
                              json.at("version").dump(), kVersion));
  }
  RunReport report{.toolVersion = printable(field<std::string>(json, "tool_version")),
                   .command = strings(json, "command"),
                   .strict = field<bool>(json, "strict"),
                   .programStatus = field<int>(json, "program_status"),
                   .exitStatus = field<int>(json, "exit_status"),
                   .problems = strings(json, "problems"),
                   .unusedSuppressions = strings(json, "unused_suppressions")};
  readList(json, "devices", report.devices);
  fromJson(json.at("counts"), report.counts);
  readList(json, "findings", report.findings);
  if (json.contains("source_root")) report.sourceRoot = printable(field<std::string>(json, "source_root"));
  if (json.contains("tests")) {
    for (const Json& test : field<std::vector<Json>>(json, "tests")) report.tests.push_back(testFromJson(test));
  }
  return report;
} catch (const Json::exception& error) {
  const std::string_view what = error.what();
  throw Failure(std::string(what.substr(what.find("] ") + 2)));
}

}  // namespace copyguard
