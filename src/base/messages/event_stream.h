// The events that `copyguard run` reads, one JSON line each. Thread-safe. Outside such a run it does nothing.
#pragma once

#include "base/messages/message.h"
#include "base/system/files.h"

namespace copyguard {

// Beside its stream a run keeps an empty file, whose name has this added. Whoever loses an event removes it, which
// works on a full disk too.
inline constexpr const char* kStreamIsWholeSuffix = ".whole";

class EventStream {
 public:
  // Opens the stream of the run that this process is under, if any.
  EventStream();
  // Also announces that `layer` has been loaded, and into which process.
  explicit EventStream(std::string_view layer);

  bool isOpen() const { return file_.isOpen(); }
  // Adds the command line. Returns whether the message reached the run.
  bool send(const Message& message) const;
  void send(const DeviceDescription& device) const;
  void send(const Counts& counts) const;
  void send(const NotChecked& lost) const;
  // What the user should know, though it is no finding. Returns whether it reached the run.
  bool sendNote(const std::string& text) const;

  // For a line that is an event already. Returns whether it reached the run.
  bool sendLine(const std::string& line) const;
  // Tells the run that it has not got all events.
  void noteLoss() const;

 private:
  AppendFile file_;
  std::filesystem::path signOfWhole_;
};

}  // namespace copyguard
