#include "base/system/endings.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>

#include "base/system/process.h"
#include "base/system/windows/win32.h"

namespace copyguard {
namespace {

constexpr DWORD kLongestWaitMs = 10'000;
// The program's C library is one of these, unless it is linked in. Each has exit and abort handlers of its own.
constexpr std::array kRuntimes{L"ucrtbase", L"ucrtbased", L"msvcrt"};

using AbortHandler = void (*)(int);

// All of this is without a destructor, because a crash may come at any time.
struct Watch {
  SRWLOCK lock = SRWLOCK_INIT;  // never taken in a handler
  HANDLE thread = nullptr;
  std::atomic<DWORD> threadId = 0;
  HANDLE wakeUp = nullptr;
  HANDLE abortEvent = nullptr;
  std::atomic<uint64_t> asked = 0;
  std::atomic<uint64_t> answered = 0;
  std::atomic<bool> stops = false;
  void (*lastWords)() = nullptr;
  // Those that we have got ahead of, oldest first. Any of them may chain back to ours.
  std::array<LPTOP_LEVEL_EXCEPTION_FILTER, 24> filters{};
  std::atomic<size_t> filterCount = 0;
  std::array<std::atomic<AbortHandler>, kRuntimes.size()> abortHandlers{};
} watch;

DWORD WINAPI serve(void*) {
  const std::array events{watch.wakeUp, watch.abortEvent};
  while (true) {
    const DWORD cause = WaitForMultipleObjects(watch.abortEvent ? 2 : 1, events.data(), FALSE, INFINITE);
    const uint64_t request = watch.asked;
    if (watch.stops || cause == WAIT_FAILED) return 0;
    watch.lastWords();
    if (cause == WAIT_OBJECT_0 + 1) TerminateProcess(GetCurrentProcess(), kAborted);
    watch.answered = request;
  }
}

void askForLastWords() {
  if (watch.threadId == 0 || watch.threadId == GetCurrentThreadId()) return;
  const uint64_t request = ++watch.asked;
  SetEvent(watch.wakeUp);
  const ULONGLONG deadline = GetTickCount64() + kLongestWaitMs;
  while (watch.answered < request && watch.threadId != 0 && GetTickCount64() < deadline) Sleep(1);
}

// Each time that the chain comes back here it goes on with an older filter, so it has no circle.
LONG WINAPI onUnhandled(EXCEPTION_POINTERS* exception) {
  thread_local size_t depth = 0;
  if (depth == 0) askForLastWords();
  const size_t count = watch.filterCount;
  const LPTOP_LEVEL_EXCEPTION_FILTER next = depth < count ? watch.filters[count - 1 - depth] : nullptr;
  ++depth;
  const LONG verdict = next ? next(exception) : EXCEPTION_CONTINUE_SEARCH;
  --depth;
  return verdict;
}

// The handler's caller is raise(). If that has been called from the same library, it is abort() that did.
bool isCalledByAbort(HMODULE runtime) {
  std::array<void*, 8> frames{};
  RtlCaptureStackBackTrace(0, static_cast<DWORD>(frames.size()), frames.data(), nullptr);
  const auto isInRuntime = [&](const void* frame) { return frame && moduleHandleAt(frame) == runtime; };
  const auto raiser = std::ranges::find_if(frames, isInRuntime);
  return frames.end() - raiser > 1 && isInRuntime(raiser[1]);
}

template <size_t Runtime>
void onAbort(int signal) {
  const AbortHandler previous = watch.abortHandlers[Runtime].exchange(SIG_DFL);
  askForLastWords();
  if (previous != SIG_DFL && previous != SIG_IGN) previous(signal);
  // Once we return, abort() leaves a crash dump and ends the process. A bare raise() would go on, unlike without us.
  HMODULE runtime = GetModuleHandleW(kRuntimes[Runtime]);
  if (previous == SIG_DFL && !isCalledByAbort(runtime)) functionIn<int(int)>(runtime, "raise")(signal);
}

void getAhead() {
  const LPTOP_LEVEL_EXCEPTION_FILTER before = SetUnhandledExceptionFilter(onUnhandled);
  const size_t count = watch.filterCount;
  if (before != onUnhandled && (count == 0 || watch.filters[count - 1] != before)) {
    if (count == watch.filters.size()) return (void)SetUnhandledExceptionFilter(before);
    watch.filters[count] = before;
    ++watch.filterCount;
  }
}

void getAheadOfAborts() {
  constexpr std::array<AbortHandler, kRuntimes.size()> kOurs{onAbort<0>, onAbort<1>, onAbort<2>};
  for (size_t i = 0; i < kRuntimes.size(); ++i) {
    const auto install = functionIn<AbortHandler(int, AbortHandler)>(GetModuleHandleW(kRuntimes[i]), "signal");
    const AbortHandler before = install ? install(SIGABRT, kOurs[i]) : SIG_ERR;
    if (before != SIG_ERR && before != kOurs[i]) watch.abortHandlers[i] = before;
  }
}

void startThread() try {
  if (!watch.wakeUp) watch.wakeUp = CreateEventW(nullptr, FALSE, FALSE, nullptr);
  if (const auto name = variable(kAbortVariable); name && !watch.abortEvent) {
    watch.abortEvent = CreateEventW(nullptr, TRUE, FALSE, wide(*name).c_str());
  }
  watch.stops = false;
  DWORD id = 0;
  if (watch.wakeUp) watch.thread = CreateThread(nullptr, 0, serve, nullptr, 0, &id);
  watch.threadId = id;
  getAheadOfAborts();
} catch (const std::bad_alloc&) {
  return;
}

ExitHandlers exitHandlers{};

// A C library that did not end the process runs its exit handlers as it is detached, perhaps after we were.
void beforeOtherExitHandlers() {
  if (!isShuttingDown()) exitHandlers.first();
}

// A library's static objects die as it is detached, which is after the program's exit handlers.
struct AtDetach {
  ~AtDetach() {
    if (exitHandlers.last) exitHandlers.last(true);
  }
} atDetach;

}  // namespace

// Our own atexit would wait for the detach, and a driver's threads are dead by then.
void callAtExit(const ExitHandlers& handlers) noexcept {
  exitHandlers = handlers;
  using Register = int(void (*)());
  for (const wchar_t* name : kRuntimes) {
    HMODULE runtime = GetModuleHandleW(name);
    if (const auto universal = functionIn<Register>(runtime, "_crt_atexit")) {
      universal(beforeOtherExitHandlers);
    } else if (const auto old = functionIn<Register>(runtime, "atexit")) {
      old(beforeOtherExitHandlers);
    }
    if (const auto quick = functionIn<Register>(runtime, "_crt_at_quick_exit")) quick(handlers.atQuickExit);
  }
}

void watchFatalSignals(void (*lastWords)()) noexcept {
  AcquireSRWLockExclusive(&watch.lock);
  if (!watch.thread) {
    watch.lastWords = lastWords;
    startThread();
  }
  if (watch.thread) getAhead();
  ReleaseSRWLockExclusive(&watch.lock);
}

void stopWatchingFatalSignals() noexcept {
  AcquireSRWLockExclusive(&watch.lock);
  if (watch.thread) {
    watch.threadId = 0;
    watch.stops = true;
    SetEvent(watch.wakeUp);
    // A thread cannot end while a library is being unloaded, which is where a device may be destroyed.
    WaitForSingleObject(watch.thread, 1000);
    CloseHandle(watch.thread);
    watch.thread = nullptr;
  }
  ReleaseSRWLockExclusive(&watch.lock);
}

}  // namespace copyguard
