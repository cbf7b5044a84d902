#include "base/messages/message.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <vulkan/vk_enum_string_helper.h>

#include <array>
#include <bit>

#include "base/rules/rule.h"
#include "base/system/files.h"

namespace copyguard {
namespace {

// The length of the character that `text` starts with, or 0 if it is not fit to show.
size_t showableLength(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<size_t>(std::countl_one(lead));
  if (length == 0) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  if (length == 1 || length > 4 || length > text.size()) return 0;
  uint32_t code = lead & (0x7fU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xc0) != 0x80) return 0;
    code = code << 6 | (byte & 0x3f);
  }
  constexpr std::array<uint32_t, 5> kLeast{0, 0, 0xa0, 0x800, 0x10000};
  const auto within = [&](uint32_t first, uint32_t last) { return code >= first && code <= last; };
  const bool reordersText = within(0x2028, 0x202e) || within(0x2066, 0x2069);
  const bool isNoCharacter = within(0xd800, 0xdfff) || within(0xfffe, 0xffff) || code > 0x10ffff;
  return code < kLeast[length] || reordersText || isNoCharacter ? 0 : length;
}

const char* titleOfMaking(const MessageNearby& nearby) {
  if (nearby.kind == "expected") return "The range was expected at";
  return nearby.kind == "neighbour" ? "Its neighbour was allocated at" : "The allocation was made at";
}

const char* titleOfCall(const MessageCall& call) {
  if (call.role == "submission") return "Submitted at";
  if (call.role == "wait") return "The wait that came too late is at";
  return call.role == "allocation" ? "The memory was allocated at" : "The later copy was recorded at";
}

const char* titleOfEnd(const std::string& how) {
  if (how == "freed") return "The allocation was freed at";
  if (how == "shrunk") return "The allocation was shrunk at";
  if (how == "pool_reset") return "Its pool was reset at";
  if (how == "pool_ended") return "Its pool ended at";
  return how == "memory_freed" ? "Its memory was freed at" : "The buffer was destroyed at";
}

}  // namespace

std::string printable(std::string_view text, bool keepNewlines) {
  std::string out;
  while (!text.empty()) {
    const size_t length = keepNewlines && text.front() == '\n' ? 1 : showableLength(text);
    out += length != 0 ? std::string(text.substr(0, length))
                       : fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return out;
}

std::string shortened(std::string_view text, size_t longest) {
  if (text.size() <= longest) return std::string(text);
  const auto startOfCharacter = [&](size_t at) {
    for (int back = 0; back < 3 && (text[at] & 0xc0) == 0x80; ++back) --at;
    return at;
  };
  const size_t from = startOfCharacter(longest / 2);
  const size_t to = startOfCharacter(text.size() - longest / 4);
  return fmt::format("{}[{} bytes left out]{}", text.substr(0, from), to - from, text.substr(to));
}

std::string printableBlock(std::string_view text) {
  std::string spaced;
  for (const char letter : text) spaced += letter == '\t' ? "    " : std::string(1, letter);
  return printable(spaced, true);
}

std::string withoutNumbers(std::string text) {
  std::erase_if(text, [](char each) { return each >= '0' && each <= '9'; });
  return text;
}

void addNotChecked(std::vector<NotChecked>& all, NotChecked more) {
  constexpr size_t kMostReasons = 200;
  const auto findAlike = [&] {
    return std::ranges::find_if(all, [&](const NotChecked& each) {
      return each.check == more.check &&
             (each.reason == more.reason || withoutNumbers(each.reason) == withoutNumbers(more.reason));
    });
  };
  auto known = findAlike();
  if (known == all.end() && all.size() >= kMostReasons) {
    more = {"everything", "other reasons than those listed", more.count};
    known = findAlike();
  }
  if (known == all.end()) {
    known = all.insert(std::ranges::upper_bound(all, more.check, {}, &NotChecked::check), {more.check, more.reason});
  }
  known->count += std::min(more.count, UINT64_MAX - known->count);
}

MessageObject describeObject(VkObjectType type, uint64_t handle, std::string_view name) {
  return {string_VkObjectType(type), fmt::format("{:#x}", handle), printableName(name)};
}

std::string placeText(const MessageFrame& frame) {
  if (!frame.file.empty()) return fmt::format("{}:{}", frame.file, frame.line);
  return frame.module.empty() ? frame.offset : frame.module + "+" + frame.offset;
}

std::string frameText(const MessageFrame& frame) {
  if (frame.function.empty()) return placeText(frame);
  // A template's name can fill a screen.
  constexpr size_t kLongest = 160;
  if (frame.function.size() <= kLongest) return fmt::format("{} at {}", frame.function, placeText(frame));
  return fmt::format("{}... at {}", printable(frame.function.substr(0, kLongest)), placeText(frame));
}

std::string commandText(const std::vector<std::string>& words) {
  std::string text;
  for (const std::string& word : words) {
    std::string quoted = "'";
    for (const char letter : word) quoted += letter == '\'' ? "'\\''" : std::string(1, letter);
    const bool plain = !word.empty() && word.find_first_of(" \"'\\$`&|;<>()*?[]#~!") == std::string::npos;
    text += (text.empty() ? "" : " ") + (plain ? word : quoted + "'");
  }
  return text;
}

std::vector<std::pair<const char*, const MessageStack*>> stacksOf(const Message& message) {
  std::vector<std::pair<const char*, const MessageStack*>> stacks;
  const MessageStack* lastDispatch = nullptr;
  for (const MessageShader& shader : message.shaders) {
    if (!shader.location.empty() && shader.location.front().line != 0) {
      stacks.emplace_back(shader.access == "write" ? "The shader writes at" : "The shader reads at", &shader.location);
    }
    if (shader.stack.empty() || (lastDispatch && *lastDispatch == shader.stack)) continue;
    const bool isDraw = shader.command.starts_with("vkCmdDraw");
    stacks.emplace_back(isDraw ? "The draw was recorded at" : "The dispatch was recorded at",
                        lastDispatch = &shader.stack);
  }
  if (!message.stack.empty()) {
    const char* ofCopy = lastDispatch ? "The copy was recorded at" : "Recorded at";
    stacks.emplace_back(message.command.empty() ? "Called at" : ofCopy, &message.stack);
  }
  if (const auto& hazard = message.hazard) {
    const char* title =
        hazard->otherIsLater ? "The later command was recorded at" : "The earlier command was recorded at";
    if (!hazard->otherStack.empty()) stacks.emplace_back(title, &hazard->otherStack);
    if (hazard->found && !hazard->found->stack.empty()) {
      stacks.emplace_back("The barrier was recorded at", &hazard->found->stack);
    }
  }
  for (const MessageCall& call : message.otherCalls) {
    if (!call.stack.empty()) stacks.emplace_back(titleOfCall(call), &call.stack);
  }
  if (message.transition && !message.transition->stack.empty()) {
    stacks.emplace_back("The layout was set at", &message.transition->stack);
  }
  for (const MessageRange& range : message.ranges) {
    for (const MessageNearby& nearby : range.nearby) {
      if (!nearby.stack.empty()) stacks.emplace_back(titleOfMaking(nearby), &nearby.stack);
      if (!nearby.fateStack.empty()) stacks.emplace_back(titleOfEnd(nearby.fate), &nearby.fateStack);
    }
    const auto& hint = range.hint;
    if (hint && !hint->stack.empty()) stacks.emplace_back(titleOfEnd(hint->kind), &hint->stack);
  }
  return stacks;
}

const MessageShader* shaderAt(const Message& message, const MessageStack* stack) {
  const auto found =
      std::ranges::find(message.shaders, stack, [](const MessageShader& each) { return &each.location; });
  return found == message.shaders.end() ? nullptr : &*found;
}

std::vector<Message> unlistedAsFindings(const Message& finding) {
  if (finding.unlisted.empty()) return {};
  Message common = finding;
  common.unlisted.clear();
  common.shaders.clear();
  common.repeats = 0;
  std::vector<Message> findings;
  for (const MessageUnlisted& part : finding.unlisted) {
    Message& own = findings.emplace_back(common);
    own.record = part.record;
    own.otherRecord = part.otherRecord;
    own.more = std::max<uint64_t>(part.count, 1) - 1;
    own.text = part.text;
    own.guess = part.guess;
    own.action = part.action;
    own.objects = part.objects;
    own.ranges = part.ranges;
    own.regions = part.regions;
  }
  return findings;
}

std::string causeOf(const std::vector<MessageRange>& ranges) {
  for (const MessageRange& range : ranges) {
    if (range.buffer) continue;
    // The other hints are guesses, which depend on where the buffers happen to lie.
    const std::string kind = range.hint ? range.hint->kind : "";
    if (kind == "destroyed" || kind == "memory_freed") return "freed";
    return kind == "null" ? "null" : "wild";
  }
  return {};
}

std::string causeOf(const Message& finding) {
  return finding.hazard ? finding.hazard->otherCommand : causeOf(finding.ranges);
}

std::string guessKey(const Message& finding) {
  if (!finding.guess) return {};
  std::string key =
      finding.guess->kind + '\n' + finding.test + '\n' + (finding.stack.empty() ? finding.guess->text : "");
  for (const MessageFrame& frame : finding.stack) key += placeText(frame) + '\n';
  return key;
}

std::string programName(const std::string& path) {
  const std::filesystem::path name = pathOf(path).filename();
  return textOf(name.extension() == ".exe" ? name.stem() : name);
}

// The Khronos layer's texts and older reports may have names of any length.
std::string fullText(const Message& message) {
  constexpr size_t kLongestPart = 8 * kLongestName;
  std::string text =
      fmt::format("Validation {}: [ {} ] | MessageID = {:#010x}\n{}", message.isError() ? "Error" : "Warning",
                  message.id, messageIdNumber(message.id), shortened(message.text, kLongestPart));
  if (message.repeats != 0) {
    text += fmt::format("\nRepeats: {} more like it are counted, and not kept", message.repeats);
  }
  if (!message.labels.empty()) {
    text += "\nLabels: " + shortened(fmt::to_string(fmt::join(message.labels, " > ")), kLongestPart);
  }
  if (!message.test.empty()) text += fmt::format("\nTest: {}", shortened(message.test));
  if (!message.capture.empty()) text += fmt::format("\nCapture: {}", message.capture);
  if (!message.notCaptured.empty()) text += fmt::format("\nNot captured: {}", message.notCaptured);
  if (!message.commandLine.empty()) {
    text += fmt::format("\nProcess {}: {}", message.process, shortened(commandText(message.commandLine), kLongestPart));
  }
  for (const auto& [title, stack] : stacksOf(message)) {
    // The text has that line already.
    if (shaderAt(message, stack)) continue;
    text += fmt::format("\n{}:", title);
    for (size_t i = 0; i < stack->size(); ++i) text += fmt::format("\n    #{} {}", i, frameText((*stack)[i]));
  }
  if (!message.sentence.empty()) {
    text += fmt::format("\nThe Vulkan spec states: {} ({})", message.sentence, message.link);
  }
  return text;
}

}  // namespace copyguard
