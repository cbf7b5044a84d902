// What the cases without the layer have shown of the driver's commands on one queue family, and so who is likelier to
// be at fault when a later case fails.
#pragma once

#include <set>

#include "cli/selftest/cases.h"

namespace copyguard {

class DriverFaults {
 public:
  explicit DriverFaults(const TestedFamily& family) : family_(family) {}

  // Each further hang would take the whole timeout, and each further loss may reset the user's screen.
  bool forbids(const Case& chosen, Command command) const {
    return stopsDevice_ && chosen.driverCommandBehind(command, family_);
  }
  // Gives a failure its cause, and remembers it.
  void blame(const Case& chosen, Command command, Outcome& outcome);

 private:
  const TestedFamily& family_;
  std::set<Command> failed_;
  bool stopsDevice_ = false;
};

}  // namespace copyguard
