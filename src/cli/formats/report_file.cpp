// The saved report. docs/report.schema.json is its schema.
#include <fmt/format.h>

#include <algorithm>

#include "base/messages/json.h"
#include "cli/formats/run_report.h"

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

std::vector<std::string> stringsIfAny(const Json& json, const char* key) {
  return json.contains(key) ? strings(json, key) : std::vector<std::string>();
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
  Json json{{"name", test.name},          {"verdict", wordsOf(test.verdict).key}, {"status", test.status},
            {"timed_out", test.timedOut}, {"milliseconds", test.milliseconds},    {"counts", toJson(test.counts)},
            {"output", test.output}};
  for (const Verdict other : test.also) json["also"].push_back(wordsOf(other).key);
  if (test.raceFails) json["race_fails"] = true;
  if (test.skipped != Skipped::Nothing) json["skipped"] = nameOf(test.skipped);
  return json;
}

Verdict verdictNamed(const std::string& key) {
  const auto* const words = std::ranges::find(kVerdicts, key, &VerdictWords::key);
  if (words == kVerdicts.end()) throw Failure(fmt::format(R"("verdict" is "{}"; use a newer Copyguard)", key));
  return static_cast<Verdict>(words - kVerdicts.begin());
}

TestResult testFromJson(const Json& json) {
  TestResult test{.name = printable(field<std::string>(json, "name")),
                  .verdict = verdictNamed(field<std::string>(json, "verdict")),
                  .raceFails = json.contains("race_fails") && field<bool>(json, "race_fails"),
                  .status = field<int>(json, "status"),
                  .timedOut = field<bool>(json, "timed_out"),
                  .milliseconds = field<uint64_t>(json, "milliseconds"),
                  .output = printableBlock(field<std::string>(json, "output"))};
  fromJson(json.at("counts"), test.counts);
  for (const Skipped skipped : {Skipped::Call, Skipped::Record}) {
    if (json.contains("skipped") && field<std::string>(json, "skipped") == nameOf(skipped)) test.skipped = skipped;
  }
  for (const std::string& key : stringsIfAny(json, "also")) test.also.push_back(verdictNamed(key));
  return test;
}

// Copying a value recurses, and no report is nearly this deep. The parser's own callback takes time in the square of a
// list's length.
Json parseShallow(const std::string& text) {
  constexpr int kDeepest = 32;
  int depth = 0;
  bool inString = false;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') inString = !inString;
    if (inString && text[i] == '\\') ++i;
    if (inString) continue;
    if (text[i] == ']' || text[i] == '}') --depth;
    if ((text[i] == '[' || text[i] == '{') && ++depth > kDeepest) throw Failure("it is nested too deeply");
  }
  return Json::parse(text);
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
  if (report.isPartial) json["partial"] = true;
  if (!report.sourceRoot.empty()) json["source_root"] = report.sourceRoot;
  if (!report.skippedFrames.empty()) json["skipped_frames"] = report.skippedFrames;
  if (!report.notes.empty()) json["notes"] = report.notes;
  for (const TestResult& test : report.tests) json["tests"].push_back(testToJson(test));
  if (!report.notChecked.empty()) json["not_checked"] = listOf(report.notChecked);
  return json.dump(2) + "\n";
}

RunReport parseReport(const std::string& text) try {
  const Json json = parseShallow(text);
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
                   .isPartial = json.contains("partial") && field<bool>(json, "partial"),
                   .programStatus = field<int>(json, "program_status"),
                   .exitStatus = field<int>(json, "exit_status"),
                   .problems = strings(json, "problems"),
                   .notes = stringsIfAny(json, "notes"),
                   .unusedSuppressions = strings(json, "unused_suppressions"),
                   .skippedFrames = stringsIfAny(json, "skipped_frames")};
  readList(json, "devices", report.devices);
  fromJson(json.at("counts"), report.counts);
  readList(json, "findings", report.findings);
  if (json.contains("not_checked")) readList(json, "not_checked", report.notChecked);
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
