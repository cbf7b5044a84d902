#include "base/rules/rule.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <cctype>
#include <iterator>

namespace copyguard {
namespace {

constexpr std::array kRules{
#include "rule_rows.inc"
};

bool endsWithParts(std::string_view id, std::string_view tail) {
  if (tail.empty() || tail.size() > id.size()) return false;
  const size_t start = id.size() - tail.size();
  const auto lower = [](unsigned char letter) { return std::tolower(letter); };
  return (start == 0 || id[start - 1] == '-') && std::ranges::equal(id.substr(start), tail, {}, lower, lower);
}

}  // namespace

std::string_view commandName(Command command) {
  constexpr std::array<std::string_view, kCommands.size()> kNames{
      "vkCmdCopyMemoryIndirectKHR", "vkCmdCopyMemoryIndirectNV", "vkCmdCopyMemoryToImageIndirectKHR",
      "vkCmdCopyMemoryToImageIndirectNV"};
  return kNames[static_cast<size_t>(command)];
}

std::span<const RuleInfo> allRules() { return kRules; }

const RuleInfo& infoOf(Rule rule) { return kRules[static_cast<size_t>(rule)]; }

const std::vector<NamedRule>& allNamedRules() {
  // Never destroyed, because the application may still call Vulkan while static objects die.
  static const auto* const named = new std::vector<NamedRule>([] {
    std::vector<NamedRule> list;
    for (const RuleInfo& info : kRules) {
      for (const RuleName& name : info.names) {
        const NamedRule entry{&info, &name};
        if (entry.id().empty()) continue;
        const auto known = std::ranges::find(list, entry.id(), &NamedRule::id);
        if (known == list.end()) {
          list.push_back(entry);
        } else if (!name.older.empty()) {
          *known = entry;
        }
      }
    }
    return list;
  }());
  return *named;
}

std::vector<NamedRule> findRules(std::string_view text) {
  std::vector<NamedRule> found;
  std::ranges::copy_if(allNamedRules(), std::back_inserter(found), [&](const NamedRule& entry) {
    return endsWithParts(entry.name->vuid, text) || endsWithParts(entry.name->older, text);
  });
  return found;
}

uint32_t messageIdNumber(std::string_view id) {
  constexpr uint32_t kKhronosSeed = 8;
  return XXH32(id.data(), id.size(), kKhronosSeed);
}

}  // namespace copyguard
