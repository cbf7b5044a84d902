#include "messages/event_stream.h"

#include <tuple>

#include "messages/json.h"
#include "messages/stack_and_process.h"
#include "settings/names.h"
#include "system/process.h"

namespace copyguard {
namespace {

bool sendEvent(const AppendFile& file, const char* kind, const auto& payload) {
  return file.isOpen() && !file.append(Json{{kind, toJson(payload)}}.dump() + "\n");
}

}  // namespace

EventStream::EventStream(std::string_view layer) {
  // A process that outlives its run finds no stream, and reports to stderr as usual.
  const std::optional<std::string> path = variable(kStreamVariable);
  if (path && !file_.open(pathOf(*path), AppendFile::Must::Exist)) {
    std::vector<std::string> ofTest = commandLineStartedBy("ctest");
    for (std::string& word : ofTest) word = printable(word);
    std::ignore =
        file_.append(Json{{"loaded", layer}, {"process", processId()}, {"test_command", ofTest}}.dump() + "\n");
  }
}

bool EventStream::send(const Message& message) const {
  if (!isOpen()) return false;
  Message named = message;
  named.commandLine = describeCommandLine();
  return sendEvent(file_, "finding", named);
}

void EventStream::send(const DeviceDescription& device) const { sendEvent(file_, "device", device); }

bool EventStream::sendNote(const std::string& text) const {
  return isOpen() && !file_.append(Json{{"note", text}}.dump() + "\n");
}

void EventStream::send(const Counts& counts) const {
  if (counts != Counts{}) sendEvent(file_, "counts", counts);
}

}  // namespace copyguard
