#include "cli/run/console.h"

#include <algorithm>
#include <cstdio>

#include "base/system/process.h"
#include "cli/formats/sources.h"

namespace copyguard {
namespace {

constexpr size_t kMostShownPerRule = 50;
constexpr const char* kEraseLine = "\r\x1b[K";

// A line that wraps cannot be erased. No character is wider than its bytes are many.
std::string fitted(std::string text) {
  size_t width = terminalWidth().value_or(80) - 1;
  while (width != 0 && width < text.size() && (text[width] & 0xc0) == 0x80) --width;
  text.resize(std::min(text.size(), width));
  return text;
}

}  // namespace

Console::Console(bool showsFindings, std::vector<std::string> skippedFrames)
    : showsFindings_(showsFindings),
      skippedFrames_(std::move(skippedFrames)),
      isTerminal_(terminalWidth().has_value()) {}

void Console::show(const Message& finding) {
  if (!showsFindings_ || finding.suppressed || finding.repeatsPair) return;
  if (finding.guess && !shownGuesses_.insert(guessKey(finding)).second) return;
  const auto place = std::ranges::find_if_not(
      finding.stack, [&](const MessageFrame& frame) { return isPassedOver(frame, skippedFrames_); });
  const bool isNewLine =
      shownLines_.insert(finding.id + (place == finding.stack.end() ? "" : placeText(*place))).second;
  const size_t number = ++shownOfRule_[finding.id];
  if (number > kMostShownPerRule && !isNewLine) return;
  print(fullText(finding) + (finding.guess ? kOthersOfGuess : "") +
        (number == kMostShownPerRule ? "\nMore of these go to the summary and the reports only.\n\n" : "\n\n"));
}

void Console::print(const std::string& text) {
  (void)std::fputs((progress_.empty() ? text : kEraseLine + text + progress_).c_str(), stderr);
}

void Console::setProgress(std::string text) {
  if (!isTerminal_) return;
  text = fitted(std::move(text));
  if (text == progress_) return;
  progress_ = std::move(text);
  (void)std::fputs((kEraseLine + progress_).c_str(), stderr);
}

}  // namespace copyguard
