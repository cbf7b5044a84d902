// Sends an instance's findings wherever they are wanted. Thread-safe; callbacks run one at a time, unless one is
// stuck.
#pragma once

#include <map>
#include <mutex>
#include <set>

#include "base/messages/event_stream.h"
#include "base/settings/settings.h"
#include "report/coverage.h"
#include "report/limited_wait.h"
#include "report/listeners.h"
#include "report/record_dump.h"

namespace copyguard {

// A message that `copyguard run` and the log have got, and the callbacks have not.
struct PublishedMessage {
  Finding finding;
  Origin origin;
  Message message;
  std::string text;
  bool isFirstOfGuess = false;
  std::atomic<bool> shown = false;  // so it need not go to stderr
};

class Reporter {
 public:
  // Reads the settings, and opens the files that they name.
  explicit Reporter(const VkInstanceCreateInfo& info);

  // While the instance is being created. The listeners in the chain of `info` hear these warnings, and nothing later.
  void addBadSetting(std::string complaint) { badSettings_.push_back(std::move(complaint)); }
  void reportBadSettings(const VkInstanceCreateInfo& info);

  const Settings& settings() const { return settings_; }
  const EventStream& stream() const { return stream_; }
  Coverage& coverage() { return coverage_; }
  RecordDump& dump() { return dump_; }
  bool isFiltered(const Finding& finding, const Origin& origin) const;

  void addListener(uint64_t handle, const Listeners::CreateInfo& info);
  void removeListener(uint64_t handle);
  // At exit a callback's data may be gone, so what is left goes to the log or stderr.
  void dropListeners();
  bool hasListeners();

  // Runs none of the application's code. Null if the message is muted, or a repeat.
  std::shared_ptr<PublishedMessage> publish(const Finding& finding, const Origin& origin);
  // Returns whether a listener asked for the call to be skipped.
  bool runCallbacks(PublishedMessage& published);
  // Prints it to stderr, for when no callback may run.
  static void show(PublishedMessage& published);

  // Publishes, and runs the callbacks.
  bool report(const Finding& finding, const Origin& origin);
  void notice(Rule rule, std::string reason, const Origin& origin) {
    report({.rule = rule, .reason = std::move(reason)}, origin);
  }
  // For a line that is no finding. It goes to the log, or else to stderr.
  void inform(const std::string& text) const;

 private:
  bool log(const std::string& text) const;

  Settings settings_;
  std::vector<std::string> badSettings_;
  EventStream stream_;
  Coverage coverage_{stream_};
  AppendFile logFile_;
  RecordDump dump_;
  LimitedWaitMutex calling_;
  std::mutex mutex_;  // never held during a callback
  Listeners listeners_;
  std::map<std::string, uint64_t> timesSent_;
  std::set<std::string> guessesGiven_;
};

}  // namespace copyguard
