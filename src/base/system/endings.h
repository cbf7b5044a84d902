// The ways in which a process ends, as a layer in it sees them. Thread-safe.
#pragma once

namespace copyguard {

// Runs `lastWords` at a crash or an abort, and then lets that take its course: to the handler that was there, or to
// the default. It runs on a thread of its own, so it may lock and allocate; the crash waits ten seconds for it at most.
// The application may handle the crash and live on. Call this again to get ahead of handlers installed since.
void watchFatalSignals(void (*lastWords)()) noexcept;
// Ends the thread, which would keep a process alive whose own threads have all ended. The handlers only pass on then.
void stopWatchingFatalSignals() noexcept;

struct ExitHandlers {
  // Before the exit handlers that exist by now, the driver's among them.
  void (*first)();
  void (*atQuickExit)();
  // After all of the program's. A system may have killed the other threads by then, with whatever locks they held.
  void (*last)(bool othersAreDead);
};
// Once per process.
void callAtExit(const ExitHandlers& handlers) noexcept;

}  // namespace copyguard
