// Gets findings out of a process that ends before it has waited for them, by exit() or by a crash. Thread-safe.
#pragma once

#include "tracking/tracker.h"

namespace copyguard {

// Before the driver gets a batch with calls in it.
void prepareForProcessEnd(Tracker& tracker, const Batch& batch);
void forgetForProcessEnd(Tracker& tracker) noexcept;

}  // namespace copyguard
