// The events that `copyguard run` reads, one JSON line each. Thread-safe. Outside such a run it does nothing.
#pragma once

#include "report/message.h"
#include "system/files.h"

namespace copyguard {

class EventStream {
 public:
  // Announces that `layer` has been loaded.
  explicit EventStream(std::string_view layer);

  bool isOpen() const { return file_.isOpen(); }
  // Adds the command line. Returns whether the message reached the run.
  bool send(const Message& message) const;
  void send(const DeviceDescription& device) const;
  void send(const Counts& counts) const;

 private:
  AppendFile file_;
};

}  // namespace copyguard
