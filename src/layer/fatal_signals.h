// Runs a function when the process gets SIGSEGV, SIGBUS or SIGABRT, and then lets the signal take its course: to the
// handler that was there, or to the default. Thread-safe.
#pragma once

namespace copyguard {

// `lastWords` runs on a thread of its own, so it may lock and allocate; the signal waits ten seconds for it at most.
// The application may handle the signal and live on. Call this again to get ahead of handlers installed since.
void watchFatalSignals(void (*lastWords)()) noexcept;
// Ends the thread, which would keep a process alive whose own threads have all ended. The handlers only pass on then.
void stopWatchingFatalSignals() noexcept;

}  // namespace copyguard
