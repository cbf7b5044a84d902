// The events that `copyguard run` reads, one JSON line each. Thread-safe. Outside such a run it does nothing.
#pragma once

#include "messages/message.h"
#include "system/files.h"

namespace copyguard {

class EventStream {
 public:
  // Announces that `layer` has been loaded, and into which process.
  explicit EventStream(std::string_view layer);

  bool isOpen() const { return file_.isOpen(); }
  // Adds the command line. Returns whether the message reached the run.
  bool send(const Message& message) const;
  void send(const DeviceDescription& device) const;
  void send(const Counts& counts) const;
  // What the user should know, though it is no finding. Returns whether it reached the run.
  bool sendNote(const std::string& text) const;

 private:
  AppendFile file_;
};

}  // namespace copyguard
