#include "cli/run/khronos_duplicates.h"

#include <algorithm>
#include <utility>

#include "base/rules/rule.h"

namespace copyguard {

bool KhronosDuplicates::mayBeDuplicate(const Message& finding) {
  // The two layers' hazards have the same names, but never the same commands.
  return finding.layers == std::vector<std::string>{"khronos"} && !findRules(finding.id).empty() &&
         !finding.id.starts_with("SYNC-");
}

// The same in both layers, whichever edition's name is in use.
KhronosDuplicates::Sides& KhronosDuplicates::sidesOf(const Message& finding) {
  const std::vector<NamedRule> rules = findRules(finding.id);
  return byProcessAndRule_[{finding.process, rules.size() == 1 ? std::string(rules[0].id()) : finding.id}];
}

void KhronosDuplicates::noteOurs(const Message& finding, size_t index) {
  sidesOf(finding).ours[index] += 1 + finding.more;
}

void KhronosDuplicates::holdBack(Message theirs) {
  constexpr size_t kMostHeld = 100;
  std::vector<Message>& held = sidesOf(theirs).theirs;
  const auto alike = std::ranges::find(held.rbegin(), held.rend(), theirs.suppressed, &Message::suppressed);
  if (held.size() < kMostHeld || alike == held.rend()) return held.push_back(std::move(theirs));
  alike->repeats = ++alike->more;
}

std::vector<Message> KhronosDuplicates::pair(std::vector<Message>& report) {
  std::vector<Message> unpaired;
  for (auto& [key, sides] : std::exchange(byProcessAndRule_, {})) {
    auto ours = sides.ours.begin();
    for (Message& theirs : sides.theirs) {
      uint64_t left = 1 + theirs.more;
      while (left != 0 && ours != sides.ours.end()) {
        report[ours->first].layers = {"copyguard", "khronos"};
        const uint64_t paired = std::min(left, ours->second);
        left -= paired;
        ours->second -= paired;
        if (ours->second == 0) ++ours;
      }
      if (left == 0) continue;
      theirs.repeats = theirs.more = left - 1;
      unpaired.push_back(std::move(theirs));
    }
  }
  return unpaired;
}

}  // namespace copyguard
