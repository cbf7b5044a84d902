#include "cli/formats/examples.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cli/formats/run_report.h"

namespace copyguard {
namespace {

// The first are kept whatever they say, and the others only if they say something new.
constexpr size_t kFirstExamples = 50;
constexpr size_t kMostExamples = 100;

// All that the formats and a baseline tell apart, but for names.
std::string bugKey(const Message& finding) {
  std::set<std::string> causes{causeOf(finding)};
  for (const MessageUnlisted& part : finding.unlisted) causes.insert(causeOf(part.ranges));
  std::string key = fmt::format("{}\n{}\n{}\n{}\n{}\n{}\n{}\n{}\n{}", finding.id, finding.severity, finding.layers,
                                finding.suppressed, finding.repeatsPair, finding.command, finding.test, causes,
                                finding.commandLine.empty() ? "" : finding.commandLine[0]);
  if (finding.guess) key.append("\n").append(finding.guess->kind);
  for (const auto& [title, stack] : stacksOf(finding)) {
    key.append("\n").append(title);
    for (const MessageFrame& frame : *stack) key.append("\n").append(placeText(frame));
  }
  return key;
}

std::string namesKey(const Message& finding) {
  std::string key;
  const auto addNames = [&](const std::vector<MessageObject>& objects) {
    for (const MessageObject& object : objects) key.append(object.name).append("\n");
  };
  addNames(finding.objects);
  for (const MessageUnlisted& part : finding.unlisted) addNames(part.objects);
  for (const MessageShader& shader : finding.shaders) key.append(shader.program.name).append("\n");
  for (const std::string& label : finding.labels) key.append(withAnyNumbers(label)).append("\n");
  return key;
}

}  // namespace

size_t Examples::add(Message finding) {
  Bug& bug = bugs_[bugKey(finding)];
  const std::string names = namesKey(finding);
  // A notice has its reason in its text alone.
  std::string variety =
      names + finding.action + finding.notCaptured + (finding.record ? "" : withAnyNumbers(finding.text));
  const bool saysMore = bug.kept < kMostExamples && bug.varieties.insert(std::move(variety)).second;
  if (bug.kept < kFirstExamples || saysMore || !finding.capture.empty()) {
    ++bug.kept;
    bug.lastWithNames[names] = bug.last = kept_.size();
    kept_.push_back(std::move(finding));
    return bug.last;
  }
  const auto alike = bug.lastWithNames.find(names);
  const size_t index = alike == bug.lastWithNames.end() ? bug.last : alike->second;
  Message& example = kept_[index];
  example.more += 1 + finding.more;
  example.repeats += 1 + finding.more;
  example.hasOtherNames |= finding.hasOtherNames || alike == bug.lastWithNames.end();
  return index;
}

}  // namespace copyguard
