#include "report/reporter.h"

#include <fmt/format.h>

#include <algorithm>
#include <system_error>

#include "base/messages/stack_and_process.h"
#include "base/system/process.h"
#include "base/system/symbols.h"

namespace copyguard {

Reporter::Reporter(const VkInstanceCreateInfo& info) : stream_("copyguard") {
  settings_ = readSettings(info, badSettings_);
  if (settings_.callStacks) prepareSymbols();
  const auto complainOf = [&](const char* setting, std::string& path, std::error_code error) {
    if (!error) return;
    badSettings_.push_back(
        fmt::format("{}: cannot write '{}' ({}); name a file in a folder that exists and is writable", setting, path,
                    error.message()));
    path.clear();
  };
  std::string& logName = settings_.logFilename;
  if (!logName.empty() && logName != "stdout" && logName != "stderr") {
    complainOf("log_filename", logName, logFile_.open(pathOf(logName)));
  }
  if (std::string& dump = settings_.dumpRecords; !dump.empty()) complainOf("dump_records", dump, dump_.open(dump));
}

void Reporter::reportBadSettings(const VkInstanceCreateInfo& info) {
  for (const Listeners::CreateInfo& listener : chainedListeners(info)) listeners_.add(0, listener);
  for (std::string& complaint : badSettings_) notice(Rule::BadSetting, std::move(complaint), {});
  listeners_.clear();
}

void Reporter::addListener(uint64_t handle, const Listeners::CreateInfo& info) {
  const std::scoped_lock lock(mutex_);
  listeners_.add(handle, info);
}

void Reporter::removeListener(uint64_t handle) {
  const std::scoped_lock calling(calling_);
  const std::scoped_lock lock(mutex_);
  listeners_.remove(handle);
}

void Reporter::dropListeners() {
  const std::scoped_lock lock(mutex_);
  listeners_.clear();
}

bool Reporter::hasListeners() {
  const std::scoped_lock lock(mutex_);
  return !listeners_.empty();
}

std::shared_ptr<PublishedMessage> Reporter::publish(const Finding& finding, const Origin& origin) {
  if (finding.loss) coverage_.count(*finding.loss);
  if (finding.isRepeat) return nullptr;
  // A process that is killed after a finding must not seem to have left that call unchecked.
  coverage_.send();
  if (isFiltered(finding, origin)) return nullptr;
  Message message = describe(finding, origin, settings_.legacyVuids);
  // Several processes may share a log.
  if (!settings_.logFilename.empty()) message.commandLine = describeCommandLine();
  // The duplicate limit does not apply to `copyguard run`, which counts every finding.
  const bool streamed = stream_.send(message);
  if (!message.stack.empty()) sayOnceIfNoSourceLines(stream_);

  std::unique_lock lock(mutex_);
  const uint64_t times = ++timesSent_[message.id];
  if (settings_.duplicateLimit != 0 && times > settings_.duplicateLimit) return nullptr;
  auto published = std::make_shared<PublishedMessage>();
  published->text = fullText(message);
  if (times == settings_.duplicateLimit) {
    published->text += "\nThis is the last of its kind: duplicate_message_limit is reached.";
  }
  published->isFirstOfGuess = message.guess && guessesGiven_.insert(guessKey(message)).second;
  published->shown = log(published->text + "\n\n") || streamed || (message.guess && !published->isFirstOfGuess);
  lock.unlock();
  tellDebugger(published->text + "\n\n");
  published->finding = finding;
  published->origin = origin;
  published->message = std::move(message);
  return published;
}

bool Reporter::runCallbacks(PublishedMessage& published) {
  const auto& [finding, origin, message, text, isFirstOfGuess, shown] = published;
  std::unique_lock calling(calling_);
  std::unique_lock lock(mutex_);
  const Listeners listeners = listeners_;
  lock.unlock();
  const Listeners::Reply reply = listeners.send(message, text, finding, origin);
  calling.unlock();
  if (!reply.heard || reply.threw) show(published);

  if (message.isError() && settings_.breakOnError) breakIntoDebugger();
  if (message.isError() && settings_.abortOnError) std::abort();
  return reply.skipCall;
}

void Reporter::show(PublishedMessage& published) {
  if (published.shown.exchange(true)) return;
  printAtOnce((published.text + (published.isFirstOfGuess ? kOthersOfGuess : "") + "\n\n").c_str());
}

bool Reporter::report(const Finding& finding, const Origin& origin) {
  const auto published = publish(finding, origin);
  return published && runCallbacks(*published);
}

bool Reporter::isFiltered(const Finding& finding, const Origin& origin) const {
  const RuleName& name = infoOf(finding.rule).on(origin.command.value_or(Command::MemoryKhr));
  return std::ranges::any_of(settings_.filteredIds, [&](uint32_t id) {
    return id == messageIdNumber(name.vuid) || (!name.older.empty() && id == messageIdNumber(name.older));
  });
}

void Reporter::inform(const std::string& text) const {
  const std::string line = "copyguard: " + text + '\n';
  if (!log(line)) printAtOnce(line.c_str());
}

// Returns whether there is a log.
bool Reporter::log(const std::string& text) const {
  if (settings_.logFilename.empty()) return false;
  if (!logFile_.isOpen() || logFile_.append(text)) {
    printAtOnce(text.c_str(), settings_.logFilename == "stdout" ? stdout : stderr);
  }
  return true;
}

}  // namespace copyguard
