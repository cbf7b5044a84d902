#include "report/reporter.h"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <system_error>

namespace copyguard {

Reporter::Reporter(const VkInstanceCreateInfo& info, const std::vector<Listeners::CreateInfo>& atCreation)
    : stream_("copyguard") {
  std::vector<std::string> complaints;
  settings_ = readSettings(info, complaints);
  const auto complainOf = [&](const char* setting, std::string& path) {
    complaints.push_back(fmt::format("{}: cannot write '{}' ({}); name a file in a folder that exists and is writable",
                                     setting, path, std::generic_category().message(errno)));
    path.clear();
  };
  std::string& logName = settings_.logFilename;
  if (!logName.empty() && logName != "stdout" && logName != "stderr" && !logFile_.open(logName)) {
    complainOf("log_filename", logName);
  }
  if (!settings_.dumpRecords.empty() && !dump_.open(settings_.dumpRecords)) {
    complainOf("dump_records", settings_.dumpRecords);
  }

  for (const Listeners::CreateInfo& listener : atCreation) listeners_.add(0, listener);
  for (std::string& complaint : complaints) notice(Rule::BadSetting, std::move(complaint), {});
  listeners_.clear();
}

void Reporter::addListener(uint64_t handle, const Listeners::CreateInfo& info) {
  const std::scoped_lock lock(mutex_);
  listeners_.add(handle, info);
}

void Reporter::removeListener(uint64_t handle) {
  const std::scoped_lock lock(mutex_);
  listeners_.remove(handle);
}

void Reporter::dropListeners() {
  const std::scoped_lock lock(mutex_);
  listeners_.clear();
}

bool Reporter::report(const Finding& finding, const Origin& origin) {
  if (isFiltered(finding, origin)) return false;
  const Message message = describe(finding, origin, settings_.legacyVuids);
  // The stream comes first and knows no duplicate limit: a callback may end the process, and a CI gate counts.
  const bool streamed = stream_.send(message);

  const std::scoped_lock lock(mutex_);
  const uint64_t times = ++timesSent_[message.id];
  if (settings_.duplicateLimit != 0 && times > settings_.duplicateLimit) return false;
  std::string text = fullText(message);
  if (times == settings_.duplicateLimit) text += "\nThis is the last of its kind: duplicate_message_limit is reached.";
  const Listeners::Reply reply = listeners_.send(message, text, finding, origin);
  log(text + "\n\n", reply.heard || streamed);

  if (message.isError() && settings_.breakOnError) (void)std::raise(SIGTRAP);
  if (message.isError() && settings_.abortOnError) std::abort();
  return reply.skipCall;
}

bool Reporter::isFiltered(const Finding& finding, const Origin& origin) const {
  const RuleName& name = infoOf(finding.rule).on(origin.command.value_or(Command::MemoryKhr));
  return std::ranges::any_of(settings_.filteredIds, [&](uint32_t id) {
    return id == messageIdNumber(name.vuid) || (!name.older.empty() && id == messageIdNumber(name.older));
  });
}

void Reporter::log(const std::string& text, bool wasHeard) const {
  if (logFile_.isOpen() ? logFile_.append(text) : wasHeard && settings_.logFilename.empty()) return;
  FILE* out = settings_.logFilename == "stdout" ? stdout : stderr;
  (void)std::fputs(text.c_str(), out);
  (void)std::fflush(out);
}

}  // namespace copyguard
