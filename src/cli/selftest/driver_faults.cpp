#include "cli/selftest/driver_faults.h"

namespace copyguard {

void DriverFaults::blame(const Case& chosen, Command command, Outcome& outcome) {
  if (outcome.isFine()) return;
  const std::optional<Command> inDriver = chosen.driverCommandBehind(command, family_);
  if (!chosen.withLayer) {
    if (outcome.cause == Cause::None) outcome.cause = Cause::Driver;
    if (outcome.cause == Cause::Driver && inDriver) failed_.insert(*inDriver);
    stopsDevice_ |= outcome.status == Status::Hung || outcome.status == Status::LostDevice;
  } else if (!inDriver) {
    outcome.cause = Cause::Copyguard;
  } else if (outcome.cause == Cause::None) {
    outcome.cause = failed_.contains(*inDriver) ? Cause::Driver : Cause::Copyguard;
  }
}

}  // namespace copyguard
