#include "base/messages/event_stream.h"

#include <tuple>

#include "base/messages/json.h"
#include "base/messages/stack_and_process.h"
#include "base/settings/names.h"
#include "base/system/process.h"

namespace copyguard {

EventStream::EventStream() {
  const std::optional<std::string> path = variable(kStreamVariable);
  if (!path) return;
  signOfWhole_ = pathOf(*path + kStreamIsWholeSuffix);
  // A process that outlives its run finds no stream, and reports to stderr as usual.
  if (file_.open(pathOf(*path), AppendFile::Must::Exist)) noteLoss();
}

EventStream::EventStream(std::string_view layer) : EventStream() {
  if (!isOpen()) return;
  std::vector<std::string> ofTest = commandLineStartedBy("ctest");
  for (std::string& word : ofTest) word = printable(word);
  sendLine(Json{{"loaded", layer}, {"process", processId()}, {"test_command", ofTest}}.dump());
}

void EventStream::noteLoss() const {
  std::error_code ignored;
  std::filesystem::remove(signOfWhole_, ignored);
}

bool EventStream::sendLine(const std::string& line) const {
  if (!isOpen()) return false;
  if (!file_.append(line + '\n')) return true;
  noteLoss();
  return false;
}

bool EventStream::send(const Message& message) const {
  if (!isOpen()) return false;
  Message named = message;
  named.commandLine = describeCommandLine();
  return sendLine(Json{{"finding", toJson(named)}}.dump());
}

void EventStream::send(const DeviceDescription& device) const {
  if (isOpen()) sendLine(Json{{"device", toJson(device)}}.dump());
}

bool EventStream::sendNote(const std::string& text) const { return isOpen() && sendLine(Json{{"note", text}}.dump()); }

void EventStream::send(const NotChecked& lost) const { sendLine(Json{{"not_checked", toJson(lost)}}.dump()); }

void EventStream::send(const Counts& counts) const {
  if (isOpen() && counts != Counts{}) sendLine(Json{{"counts", toJson(counts)}}.dump());
}

}  // namespace copyguard
