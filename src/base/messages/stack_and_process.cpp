#include "base/messages/stack_and_process.h"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <atomic>

#include "base/system/process.h"
#include "base/system/symbols.h"

namespace copyguard {
namespace {

// The inline functions of <copyguard/annotations.h> lie in the application, but are as little its own as the layer is.
bool isAnnotationCall(std::string_view function) {
  constexpr std::array kCalls{"copyguardDeclarePool", "copyguardAllocate",  "copyguardFree",
                              "copyguardResize",      "copyguardResetPool", "copyguardCmdExpect"};
  return std::ranges::count(kCalls, function.substr(0, function.find_first_of("(."))) != 0;
}

}  // namespace

MessageStack describeStack(const std::shared_ptr<const CallStack>& stack) {
  MessageStack frames;
  for (const Frame& frame : stack ? symbolize(*stack) : std::vector<Frame>()) {
    if (frames.empty() && isAnnotationCall(frame.function)) continue;
    frames.push_back({printable(frame.function), printable(frame.file), frame.line, printable(frame.module),
                      fmt::format("{:#x}", frame.offset)});
  }
  return frames;
}

void sayOnceIfNoSourceLines(const EventStream& stream) {
  static std::atomic<bool> said = false;
  const char* why = whyNoSourceLines();
  if (why && !said.exchange(true) && !stream.sendNote(why)) printAtOnce(fmt::format("Copyguard: {}.\n\n", why).c_str());
}

std::vector<std::string> describeCommandLine() {
  std::vector<std::string> words;
  for (const std::string& word : commandLine()) words.push_back(printable(word));
  return words;
}

std::string newRunName() { return fmt::format("{:%Y%m%d-%H%M%S}-{}", fmt::gmtime(std::time(nullptr)), processId()); }

}  // namespace copyguard
