#include "cli/formats/merge.h"

#include <fmt/format.h>

#include <utility>

#include "base/system/children.h"

namespace copyguard {
namespace {

// Each runner has the sources in a folder of its own, and one line has to stay one line.
void moveSources(Message& finding, std::string from, std::string to) {
  for (std::string* root : {&from, &to}) {
    if (!root->ends_with('/')) *root += '/';
  }
  const auto move = [&](MessageStack& stack) {
    for (MessageFrame& frame : stack) {
      if (frame.file.starts_with(from)) frame.file.replace(0, from.size(), to);
    }
  };
  move(finding.stack);
  if (finding.hazard) move(finding.hazard->otherStack);
  if (finding.hazard && finding.hazard->found) move(finding.hazard->found->stack);
  for (MessageShader& shader : finding.shaders) {
    move(shader.location);
    move(shader.stack);
  }
  if (finding.transition) move(finding.transition->stack);
  for (MessageCall& call : finding.otherCalls) move(call.stack);
  for (MessageRange& range : finding.ranges) {
    if (range.hint) move(range.hint->stack);
    for (MessageNearby& nearby : range.nearby) {
      move(nearby.stack);
      move(nearby.fateStack);
    }
  }
}

// Of "file:line: entry", whose file has another path on each runner.
std::string_view entryOf(std::string_view place) {
  for (size_t colon = place.find(':'); colon != std::string_view::npos; colon = place.find(':', colon + 1)) {
    const size_t end = place.find_first_not_of("0123456789", colon + 1);
    if (end != std::string_view::npos && end > colon + 1 && place.substr(end).starts_with(": ")) {
      return place.substr(end);
    }
  }
  return place;
}

}  // namespace

void MergedReport::add(RunReport part, const std::string& fileName) {
  if (std::exchange(isEmpty_, false)) {
    whole_.command = part.command;
    whole_.strict = part.strict;
    whole_.unusedSuppressions = part.unusedSuppressions;
  }
  mixesStrictness_ |= part.strict != whole_.strict;
  whole_.strict |= part.strict;
  // Only the first status that is not 0 is kept, which could hide a later one.
  whole_.isPartial |= part.isPartial || (whole_.programStatus != 0 && isCrash(part.programStatus));
  if (whole_.programStatus == 0) whole_.programStatus = part.programStatus;
  if (whole_.exitStatus == 0) whole_.exitStatus = part.exitStatus;
  if (whole_.sourceRoot.empty()) whole_.sourceRoot = part.sourceRoot;
  for (const std::string& pattern : part.skippedFrames) addOnce(whole_.skippedFrames, pattern);
  keepUnusedByBoth(part);
  for (std::string& problem : part.problems) problem = fmt::format("{}: {}", printable(fileName), problem);
  whole_.addAllButFindings(part);
  for (Message& finding : part.findings) {
    if (!part.sourceRoot.empty()) moveSources(finding, part.sourceRoot, whole_.sourceRoot);
    examples_.add(std::move(finding));
  }
}

void MergedReport::keepUnusedByBoth(const RunReport& part) {
  std::set<std::string_view> unused;
  for (const std::string& place : part.unusedSuppressions) unused.insert(entryOf(place));
  std::erase_if(whole_.unusedSuppressions, [&](const std::string& place) { return !unused.contains(entryOf(place)); });
}

RunReport MergedReport::finish() && {
  const auto fails = [&](const Message& finding) { return whole_.fails(finding); };
  if (mixesStrictness_) {
    whole_.notes.emplace_back("only some of the runs had --strict; here it applies to all");
    if (whole_.exitStatus == 0 && std::ranges::any_of(whole_.findings, fails)) whole_.exitStatus = 1;
  }
  return std::move(whole_);
}

}  // namespace copyguard
