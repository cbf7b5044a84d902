#include "submit/untold.h"

#include <algorithm>
#include <utility>

namespace copyguard {

void Untold::add(Entry entry) {
  const std::scoped_lock lock(mutex_);
  slots_.push_back(std::make_shared<Slot>(Slot{std::move(entry)}));
}

// All at once, so that another thread that wants them too is not left to run a callback for the later ones.
void Untold::tell(const Filter& wanted) {
  std::unique_lock lock(mutex_);
  std::vector<std::shared_ptr<Slot>> claimed;
  std::ranges::copy_if(slots_, std::back_inserter(claimed),
                       [&](const auto& slot) { return slot->state == State::Free && wanted(*slot); });
  for (const auto& slot : claimed) slot->state = State::Claimed;
  tellClaimed(lock, claimed);
}

void Untold::tellTheRest() {
  std::unique_lock lock(mutex_);
  tellClaimed(lock, {slots_.begin(), slots_.end()});
}

void Untold::tellClaimed(std::unique_lock<std::mutex>& lock, const std::vector<std::shared_ptr<Slot>>& claimed) {
  for (const auto& slot : claimed) {
    if (std::exchange(slot->state, State::BeingTold) == State::BeingTold) continue;
    lastStep_ = Clock::now();
    lock.unlock();
    reporter_.tell(*slot->announcement);
    lock.lock();
    slots_.erase(std::ranges::find(slots_, slot));
    told_.notify_all();
  }
}

void Untold::awaitOthers(const Filter& wanted) {
  std::unique_lock lock(mutex_);
  waitPatiently(told_, lock, lastStep_, [&] {
    return std::ranges::none_of(slots_, [&](const auto& slot) { return slot->state != State::Free && wanted(*slot); });
  });
}

void Untold::showAll() {
  const std::scoped_lock lock(mutex_);
  for (const auto& slot : slots_) Reporter::show(*slot->announcement);
}

}  // namespace copyguard
