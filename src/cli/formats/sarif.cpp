// SARIF 2.1.0.
#include <fmt/format.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <cctype>

#include "base/messages/json.h"
#include "base/rules/rule.h"
#include "base/suppressions/function_names.h"
#include "base/system/files.h"
#include "cli/formats/grouping.h"
#include "cli/formats/sources.h"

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

std::string uriOf(std::string path) {
  std::string uri = path.starts_with('/') ? "file://" : "";
  // A report from Windows may be read on any system.
  if (path.size() > 2 && path[1] == ':' && (path[2] == '/' || path[2] == '\\')) {
    std::ranges::replace(path, '\\', '/');
    uri = "file:///" + path.substr(0, 2);
    path.erase(0, 2);
  }
  for (const unsigned char letter : path) {
    const bool plain =
        std::isalnum(letter) != 0 || std::string_view("/._-").find(static_cast<char>(letter)) != std::string_view::npos;
    uri += plain ? std::string(1, static_cast<char>(letter)) : fmt::format("%{:02X}", letter);
  }
  return uri;
}

// GitHub's code scanning needs both descriptions and the help, and takes 1000 characters of a description.
Json ruleOf(const Message& finding) {
  constexpr size_t kLongest = 1000;
  const auto description = [](const std::string& text) {
    Json whole = plainText(text);
    for (size_t length = kLongest; whole["text"].get_ref<std::string&>().size() > kLongest; length = length * 9 / 10) {
      whole = plainText(text.substr(0, text.rfind(' ', length) + 1) + "...");
    }
    return whole;
  };
  const auto known = findRules(finding.id);
  const std::string title = known.empty() ? finding.id : std::string(known[0].info->title);
  const std::string sentence = finding.sentence.empty() ? title : finding.sentence;
  const std::string cause = known.empty() ? "" : fmt::format(" Usual cause: {}", known[0].info->cause);
  Json rule{{"id", finding.id},
            {"shortDescription", description(sentence)},
            {"fullDescription", description(sentence + "." + cause)},
            {"help", plainText(known.empty() ? "A message of the Khronos validation layer; each result has its text."
                                             : fmt::format("{} {}", known[0].info->cause, known[0].info->fix))},
            {"defaultConfiguration", {{"level", finding.severity}}}};
  if (finding.link.starts_with("https://")) rule["helpUri"] = finding.link;
  return rule;
}

constexpr const char* kRootId = "SRCROOT";

class Results {
 public:
  explicit Results(const RunReport& report)
      : sources_(report), program_(report.command.empty() ? "program" : report.command.front()) {}

  void add(const RuleGroup& group, size_t ruleIndex) {
    // In the order of the source, which the order of a run's findings is not.
    std::vector<LineGroup> lines = group.lines;
    std::ranges::stable_sort(lines, {}, [](const LineGroup& line) {
      const MessageFrame place = line.place ? *line.place : MessageFrame{};
      return std::tuple(place.line, place.offset.size(), place.offset);
    });
    for (const LineGroup& line : lines) {
      // GitHub's code scanning ignores `suppressions`, and would open an alert for a suppressed result.
      for (const Message* finding : line.findings) {
        if (finding->suppressed) break;
        add(*finding, line.place ? line.occurrences - line.suppressed : 1 + finding->more, ruleIndex);
        if (line.place) break;
      }
    }
  }

  const Json& list() const { return list_; }

 private:
  Json locationOf(const MessageFrame& frame) const {
    const std::string& relative = sources_.relativePath(frame.file);
    Json physical{{"artifactLocation", {{"uri", uriOf(frame.module.empty() ? program_ : frame.module)}}}};
    if (!frame.file.empty()) physical["artifactLocation"]["uri"] = uriOf(relative.empty() ? frame.file : relative);
    if (!relative.empty()) physical["artifactLocation"]["uriBaseId"] = kRootId;
    if (!frame.file.empty() && frame.line != 0) physical["region"] = {{"startLine", frame.line}};
    return {{"physicalLocation", physical}};
  }

  Json stackOf(const char* title, const MessageStack& stack) const {
    Json frames = Json::array();
    for (const MessageFrame& frame : stack) {
      Json location = locationOf(frame);
      location["message"] = plainText(frameText(sources_.shortened(frame)));
      frames.push_back({{"location", location}});
    }
    return {{"message", plainText(title)}, {"frames", frames}};
  }

  // As a path from the outermost call inwards. GitHub shows these, and not `stacks`.
  static Json codeFlowOf(const Json& stack) {
    Json steps = stack["frames"];
    std::reverse(steps.begin(), steps.end());
    return {{"message", stack["message"]}, {"threadFlows", Json::array({{{"locations", steps}}})}};
  }

  // GitHub shows a related location only where the message links to it.
  void addRelated(Json& result, const char* title, const MessageStack& stack) const {
    const MessageFrame& place = *sources_.placeOf(stack);
    Json location = locationOf(place);
    location["id"] = result["relatedLocations"].size() + 1;
    location["message"] = plainText(title);
    result["message"]["text"].get_ref<std::string&>() +=
        fmt::format("\n{} [{}]({}).", title, plainText(placeText(sources_.shortened(place)))["text"].get<std::string>(),
                    location["id"].get<size_t>());
    result["relatedLocations"].push_back(std::move(location));
  }

  // Of nothing that changes with a run, a checkout's folder or an edit elsewhere in the file.
  std::string fingerprintOf(const Message& finding, const MessageFrame& place) {
    const std::string& relative = sources_.relativePath(place.file);
    const std::filesystem::path file = pathOf(place.file.empty() ? place.module : place.file);
    std::string key = fmt::format("{}\n{}\n{}\n{}", finding.id, relative.empty() ? textOf(file.filename()) : relative,
                                  unqualifiedName(place.function), finding.suppressed);
    if (finding.stack.empty()) {
      for (const MessageObject& object : finding.objects) key += '\n' + object.name;
    }
    return fmt::format("{:016x}:{}", XXH64(key.data(), key.size(), 0), ++timesUsed_[key]);
  }

  void add(const Message& finding, uint64_t occurrences, size_t ruleIndex) {
    const MessageFrame place = finding.stack.empty() ? MessageFrame{} : *sources_.placeOf(finding.stack);
    Json location = locationOf(place);
    for (const MessageObject& object : finding.objects) {
      location["logicalLocations"].push_back({{"name", object.name.empty() ? object.handle : object.name},
                                              {"kind", "resource"},
                                              {"properties", {{"type", object.type}, {"handle", object.handle}}}});
    }
    const std::string fingerprint = fingerprintOf(finding, place);
    Json result{{"ruleId", finding.id},
                {"ruleIndex", ruleIndex},
                {"level", finding.severity},
                {"message", plainText(finding.text)},
                {"occurrenceCount", occurrences},
                {"locations", Json::array({location})},
                {"fingerprints", {{"copyguard/v1", fingerprint}}},
                {"partialFingerprints", {{"primaryLocationLineHash", fingerprint}}},
                {"suppressions", Json::array()},
                {"properties", {{"labels", finding.labels}, {"layers", finding.layers}}}};
    if (!finding.test.empty()) result["properties"]["test"] = finding.test;
    if (!finding.capture.empty()) result["properties"]["capture"] = finding.capture;
    for (const auto& [title, stack] : stacksOf(finding)) {
      const Json frames = stackOf(title, *stack);
      result["stacks"].push_back(frames);
      result["codeFlows"].push_back(codeFlowOf(frames));
      if (stack != &finding.stack) addRelated(result, title, *stack);
    }
    list_.push_back(std::move(result));
  }

  Sources sources_;
  std::string program_;
  std::map<std::string, size_t> timesUsed_;
  Json list_ = Json::array();
};

}  // namespace

std::string toSarif(const RunReport& report) {
  Json rules = Json::array();
  Results results(report);
  uint64_t suppressed = 0;
  for (const RuleGroup& group : groupByRule(report)) {
    suppressed += group.suppressed;
    results.add(group, rules.size());
    rules.push_back(ruleOf(group.first()));
  }
  std::vector<std::string> problems = report.problems;
  for (const TestResult& test : report.tests) {
    if (test.verdict == Verdict::Failed || test.verdict == Verdict::TimedOut) {
      problems.push_back(test.name + ": " + outcomeText(test));
    }
  }
  Json invocation{
      {"executionSuccessful", problems.empty()}, {"exitCode", report.exitStatus}, {"arguments", report.command}};
  for (const std::string& problem : problems) {
    invocation["toolExecutionNotifications"].push_back({{"level", "error"}, {"message", plainText(problem)}});
  }
  if (suppressed != 0) invocation["properties"]["findingsSuppressed"] = suppressed;
  if (report.counts.emulated != 0) invocation["properties"]["callsEmulated"] = report.counts.emulated;
  Json run{{"tool", {{"driver", {{"name", "Copyguard"}, {"version", report.toolVersion}, {"rules", rules}}}}},
           {"invocations", Json::array({invocation})},
           {"results", results.list()}};
  if (const std::string& root = report.sourceRoot; !root.empty()) {
    run["originalUriBaseIds"][kRootId]["uri"] = uriOf(root.ends_with('/') ? root : root + '/');
  }
  for (const NotChecked& each : report.notChecked) run["properties"]["notChecked"].push_back(toJson(each));
  return Json{{"$schema", "https://json.schemastore.org/sarif-2.1.0.json"},
              {"version", "2.1.0"},
              {"runs", Json::array({run})}}
             .dump(2) +
         "\n";
}

}  // namespace copyguard
