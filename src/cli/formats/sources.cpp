#include "cli/formats/sources.h"

#include <algorithm>
#include <set>
#include <sstream>

#include "base/suppressions/function_names.h"
#include "base/system/files.h"
#include "base/text/wildcards.h"
#include "cli/common/failure.h"
#include "cli/common/files.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

fs::path checkoutAround(fs::path folder) {
  std::error_code ignored;
  for (; folder.has_relative_path(); folder = folder.parent_path()) {
    if (fs::exists(folder / ".git", ignored)) return folder;
  }
  return {};
}

bool leadsDown(const fs::path& relative) { return !relative.empty() && *relative.begin() != ".."; }

}  // namespace

std::string guessSourceRoot(const std::vector<Message>& findings) {
  std::vector<std::string> files;
  std::set<std::string_view> known;
  for (const Message& finding : findings) {
    for (const MessageFrame& frame : finding.stack) {
      if (!frame.file.empty() && known.insert(frame.file).second && !isPassedOver(frame, {})) {
        files.push_back(frame.file);
      }
    }
  }
  if (files.empty()) return {};
  std::error_code ignored;
  const fs::path here = fs::current_path(ignored);
  const fs::path checkout = checkoutAround(here);
  const Sources sources({.sourceRoot = genericTextOf(checkout)});
  const auto isInside = [&](const std::string& file) { return !sources.relativePath(file).empty(); };
  if (!checkout.empty() && std::ranges::any_of(files, isInside)) return genericTextOf(checkout);
  for (const std::string& file : files) {
    if (const fs::path other = checkoutAround(here / pathOf(file)); !other.empty()) return genericTextOf(other);
  }
  return genericTextOf(here);
}

bool isPlausibleSourceRoot(const std::string& root) {
  std::error_code ignored;
  return fs::exists(pathOf(root) / ".git", ignored) || leadsDown(fs::relative(pathOf(root), ignored));
}

bool isPassedOver(const MessageFrame& frame, const std::vector<std::string>& skipped) {
  const std::string name = plainName(frame.function);
  const bool isInVulkanHpp = frame.file.find("/vulkan/vulkan") != std::string::npos && frame.file.ends_with(".hpp");
  const auto namesIt = [&](const std::string& pattern) {
    return matchesFunction(pattern, frame.function) ||
           (!frame.file.empty() && (matchesPattern(pattern, frame.file) || matchesPattern("*/" + pattern, frame.file)));
  };
  return isInVulkanHpp || frame.file.starts_with("/usr/include/") || name.starts_with("std::") ||
         name.starts_with("vk::") || std::ranges::any_of(skipped, namesIt);
}

Sources::Sources(const RunReport& report)
    : root_(pathOf(report.sourceRoot)), skipped_(report.skippedFrames), mayRead_(report.mayReadSources) {}

const std::string& Sources::relativePath(const std::string& file) const {
  const auto [entry, isNew] = relativePaths_.try_emplace(file);
  if (!isNew || file.empty()) return entry->second;
  // A path that is relative already comes from a compiler that was told to leave the root out.
  const fs::path path = pathOf(file);
  fs::path relative = path.has_root_path() ? path.lexically_relative(root_) : path;
  std::error_code ignored;
  if (!leadsDown(relative) && !root_.empty()) relative = fs::relative(root_ / path, root_, ignored);
  if (leadsDown(relative)) entry->second = printable(genericTextOf(relative.lexically_normal()));
  return entry->second;
}

const MessageFrame* Sources::placeOf(const MessageStack& stack) const {
  const auto remoteness = [&](const MessageFrame& frame) {
    if (passesOver(frame)) return 3;
    if (frame.file.empty()) return 2;
    return relativePath(frame.file).empty() ? 1 : 0;
  };
  return stack.empty() ? nullptr : &*std::ranges::min_element(stack, {}, remoteness);
}

MessageFrame Sources::shortened(MessageFrame frame) const {
  if (const std::string& relative = relativePath(frame.file); !relative.empty()) frame.file = relative;
  frame.function = plainName(frame.function);
  return frame;
}

std::map<uint32_t, std::string> Sources::excerpt(const MessageFrame& frame) const try {
  constexpr uint32_t kAround = 3;
  constexpr size_t kWidest = 200;
  constexpr uintmax_t kLargestFile = uintmax_t{32} << 20;
  // A page gets passed on, and a saved report may name any file. This follows links.
  std::error_code ignored;
  const fs::path relative = fs::relative(root_ / pathOf(frame.file), root_, ignored);
  const auto isHidden = [](const fs::path& part) { return textOf(part).starts_with('.'); };
  if (!mayRead_ || root_.empty() || !leadsDown(relative) || std::ranges::any_of(relative, isHidden)) return {};
  const fs::path file = root_ / relative;
  if (!fs::is_regular_file(file, ignored) || fs::file_size(file, ignored) > kLargestFile) return {};
  std::istringstream text(readText(textOf(file)));
  std::map<uint32_t, std::string> lines;
  std::string line;
  for (uint32_t number = 1; number <= frame.line + kAround && std::getline(text, line); ++number) {
    if (number + kAround >= frame.line) lines[number] = printableBlock(line.substr(0, kWidest));
  }
  // A file that is too short is not the one that was compiled.
  return lines.contains(frame.line) ? lines : std::map<uint32_t, std::string>();
} catch (const Failure&) {
  return {};
}

}  // namespace copyguard
