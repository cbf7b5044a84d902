#include "report/coverage.h"

#include <fmt/format.h>

#include <array>
#include <utility>

namespace copyguard {

Finding lose(Check check, std::string why, std::string text) {
  return {.rule = Rule::Unchecked, .reason = text.empty() ? why : std::move(text), .loss = Loss{check, std::move(why)}};
}

void loseCertainty(Finding& finding, Check check, const char* unless) {
  const char* claim = check == Check::Races ? "a race" : "an error";
  finding.doubt(Rule::Unchecked, fmt::format("That is {} unless {}", claim, unless));
  finding.loss = {check, fmt::format("there is {} unless {}", claim, unless)};
}

void loseCertaintyToPolling(Finding& finding, Check check) {
  finding.doubt(Rule::UnlessPolled);
  finding.loss = {check, "host_polls_memory does not say whether the host waits by polling memory"};
}

Finding once(const ToldOnce& subject, Finding notice, const std::string& cause) {
  const std::string key = cause.empty() ? withoutNumbers(notice.reason) : cause;
  notice.isRepeat = !subject.isFirst(static_cast<char>(notice.rule) + key);
  return notice;
}

void Coverage::count(const Counts& counts) {
  if (!stream_.isOpen()) return;
  const std::scoped_lock lock(mutex_);
  counts_ += counts;
}

void Coverage::count(const Loss& loss) {
  constexpr std::array kNames{"records",      "layouts", "races",         "shaders",   "pools",
                              "verification", "host",    "uninitialized", "everything"};
  if (!stream_.isOpen()) return;
  const std::scoped_lock lock(mutex_);
  addNotChecked(notChecked_, {kNames[static_cast<size_t>(loss.check)], printable(loss.why), 1});
}

void Coverage::send() {
  if (!stream_.isOpen()) return;
  const std::scoped_lock lock(mutex_);
  stream_.send(std::exchange(counts_, {}));
  for (const NotChecked& each : std::exchange(notChecked_, {})) stream_.send(each);
}

}  // namespace copyguard
