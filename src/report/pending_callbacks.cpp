#include "report/pending_callbacks.h"

#include <algorithm>
#include <utility>

namespace copyguard {

void PendingCallbacks::add(Entry entry) {
  const std::scoped_lock lock(mutex_);
  slots_.push_back(std::make_shared<Slot>(Slot{std::move(entry)}));
}

// All at once, so that another thread that wants them too is not left to run a callback for the later ones.
void PendingCallbacks::runCallbacks(const Filter& wanted) {
  std::unique_lock lock(mutex_);
  std::vector<std::shared_ptr<Slot>> claimed;
  std::ranges::copy_if(slots_, std::back_inserter(claimed),
                       [&](const auto& slot) { return slot->state == State::Free && wanted(*slot); });
  for (const auto& slot : claimed) slot->state = State::Claimed;
  runClaimed(lock, claimed);
}

void PendingCallbacks::runAllLeft() {
  std::unique_lock lock(mutex_);
  runClaimed(lock, {slots_.begin(), slots_.end()});
}

void PendingCallbacks::runClaimed(std::unique_lock<std::mutex>& lock,
                                  const std::vector<std::shared_ptr<Slot>>& claimed) {
  for (const auto& slot : claimed) {
    if (std::exchange(slot->state, State::Running) == State::Running) continue;
    lastStep_ = Clock::now();
    lock.unlock();
    reporter_.runCallbacks(*slot->published);
    lock.lock();
    slots_.erase(std::ranges::find(slots_, slot));
    finished_.notify_all();
  }
}

void PendingCallbacks::awaitOthers(const Filter& wanted) {
  std::unique_lock lock(mutex_);
  waitWithLimit(finished_, lock, lastStep_, [&] {
    return std::ranges::none_of(slots_, [&](const auto& slot) { return slot->state != State::Free && wanted(*slot); });
  });
}

void PendingCallbacks::showAll() {
  const std::scoped_lock lock(mutex_);
  for (const auto& slot : slots_) Reporter::show(*slot->published);
}

}  // namespace copyguard
