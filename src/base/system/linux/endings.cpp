#include "base/system/endings.h"

#include <pthread.h>
#include <semaphore.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <mutex>
#include <utility>

namespace copyguard {
namespace {

constexpr std::array kSignals{SIGSEGV, SIGBUS, SIGABRT};
// Reading a large program's debug information takes time, but the crash may have left a lock held for good.
constexpr int kLongestWaitMs = 10'000;

// A handler that is installed over ours may chain to ours. So each one that we get ahead of has a handler of ours to
// itself, and the chain has no circle.
struct Link {
  int signal = 0;
  struct sigaction previous{};
  std::atomic<bool> wasSurvived = false;
};
constexpr size_t kMostLinks = 24;

// All of this is without a destructor, because a signal may come at any time.
struct Watch {
  std::mutex mutex;  // never taken in a handler
  std::array<Link, kMostLinks> links;
  std::atomic<pid_t> process = 0;  // the one that has the thread, if any
  pthread_t thread{};
  sem_t wakeUp{};
  std::atomic<uint64_t> asked = 0;
  std::atomic<uint64_t> answered = 0;
  void (*lastWords)() = nullptr;
} watch;

void* serve(void*) {
  while (true) {
    if (sem_wait(&watch.wakeUp) != 0) continue;
    const uint64_t request = watch.asked;
    if (watch.process == 0) return nullptr;
    watch.lastWords();
    watch.answered = request;
  }
}

void askForLastWords() {
  if (watch.process != getpid() || pthread_equal(pthread_self(), watch.thread)) return;
  const int savedError = errno;
  const uint64_t request = ++watch.asked;
  sem_post(&watch.wakeUp);
  constexpr timespec kMillisecond{0, 1'000'000};
  for (int waited = 0; waited < kLongestWaitMs && watch.answered < request && watch.process != 0; ++waited) {
    nanosleep(&kMillisecond, nullptr);
  }
  errno = savedError;
}

struct sigaction actionFor(int signal) {
  struct sigaction action{};
  sigaction(signal, nullptr, &action);
  return action;
}

void passOn(Link& link, int signal, siginfo_t* info, void* context) {
  const struct sigaction& previous = link.previous;
  // Garbage collectors and page trackers take such signals all the time, and cannot wait for us each time.
  if (!link.wasSurvived) askForLastWords();
  if (previous.sa_handler == SIG_DFL) {
    sigaction(signal, &previous, nullptr);
    (void)raise(signal);
    return;
  }
  if (previous.sa_flags & SA_SIGINFO) {
    previous.sa_sigaction(signal, info, context);
  } else {
    previous.sa_handler(signal);
  }
  // That is how a handler says that the signal was not one of its own.
  if (actionFor(signal).sa_handler == SIG_DFL) return askForLastWords();
  link.wasSurvived = true;
}

template <size_t... Index>
constexpr auto handlersFor(std::index_sequence<Index...>) {
  return std::array{
      +[](int signal, siginfo_t* info, void* context) { passOn(watch.links[Index], signal, info, context); }...};
}
constexpr auto kHandlers = handlersFor(std::make_index_sequence<kMostLinks>());

void getAheadOf(int signal) {
  const struct sigaction current = actionFor(signal);
  if (current.sa_handler == SIG_IGN) return;
  for (size_t i = 0; i < kMostLinks; ++i) {
    if (current.sa_sigaction == kHandlers[i]) return;
  }
  for (size_t i = 0; i < kMostLinks; ++i) {
    Link& link = watch.links[i];
    if (link.signal == 0) {
      link.signal = signal;
      link.previous = current;
    }
    if (link.signal != signal || link.previous.sa_handler != current.sa_handler) continue;
    // With its mask and flags, the other handler runs as it would without us.
    struct sigaction ours = current;
    ours.sa_sigaction = kHandlers[i];
    ours.sa_flags = SA_SIGINFO | (current.sa_handler == SIG_DFL ? SA_ONSTACK : current.sa_flags);
    sigaction(signal, &ours, nullptr);
    return;
  }
}

bool startThread() {
  // It must not take signals that the application means for its own threads.
  sigset_t blocked;
  sigset_t original;
  sigfillset(&blocked);
  for (const int signal : kSignals) sigdelset(&blocked, signal);
  pthread_sigmask(SIG_SETMASK, &blocked, &original);
  sem_init(&watch.wakeUp, 0, 0);
  const bool started = pthread_create(&watch.thread, nullptr, serve, nullptr) == 0;
  pthread_sigmask(SIG_SETMASK, &original, nullptr);
  return started;
}

std::atomic<void (*)(bool)> lastHandler = nullptr;

// The C library runs this after every exit handler of the program.
__attribute__((destructor)) void runLastHandler() {
  if (const auto last = lastHandler.load()) last(false);
}

}  // namespace

void callAtExit(const ExitHandlers& handlers) noexcept {
  (void)std::atexit(handlers.first);
  (void)std::at_quick_exit(handlers.atQuickExit);
  lastHandler = handlers.last;
}

void watchFatalSignals(void (*lastWords)()) noexcept {
  const std::scoped_lock lock(watch.mutex);
  if (watch.process != getpid()) {
    watch.lastWords = lastWords;
    if (!startThread()) return;
    watch.process = getpid();
  }
  for (const int signal : kSignals) getAheadOf(signal);
}

void stopWatchingFatalSignals() noexcept {
  const std::scoped_lock lock(watch.mutex);
  if (watch.process.exchange(0) != getpid()) return;
  sem_post(&watch.wakeUp);
  pthread_join(watch.thread, nullptr);
}

}  // namespace copyguard
