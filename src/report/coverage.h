// The one way to weaken a check: a notice from here, which the reporter counts even where it does not print it.
#pragma once

#include <mutex>

#include "base/messages/event_stream.h"
#include "report/finding.h"
#include "vulkan/objects/told_once.h"

namespace copyguard {

// The summary lists `why`. The message has `text`, if that is to say more.
[[nodiscard]] Finding lose(Check check, std::string why, std::string text = {});
// For a finding that is right only if `unless` is false. It becomes a warning with the words of both.
void loseCertainty(Finding& finding, Check check, const char* unless);
// The same if it is right only where the host does not poll memory.
void loseCertaintyToPolling(Finding& finding, Check check);
// Has a notice printed only the first time for its subject and cause. By default the cause is its reason.
[[nodiscard]] Finding once(const ToldOnce& subject, Finding notice, const std::string& cause = {});

// Adds up what was checked and what was not, until `copyguard run` is sent it. Thread-safe.
class Coverage {
 public:
  explicit Coverage(const EventStream& stream) : stream_(stream) {}

  void count(const Counts& counts);
  void count(const Loss& loss);
  void send();

 private:
  const EventStream& stream_;
  std::mutex mutex_;
  Counts counts_;
  std::vector<NotChecked> notChecked_;
};

}  // namespace copyguard
