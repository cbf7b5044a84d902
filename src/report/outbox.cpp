#include "report/outbox.h"

#include <algorithm>
#include <utility>

namespace copyguard {

void Outbox::post(Delivery delivery, const Finding& finding, const Origin& origin) {
  auto published = reporter_.publish(finding, origin);
  if (!published) return;
  const std::scoped_lock lock(mutex_);
  slots_.push_back(std::make_shared<Slot>(Slot{delivery, std::move(published)}));
}

void Outbox::deliverWithoutWaiting(std::optional<size_t> queue) {
  runCallbacks([&](const Delivery& each) { return each.due == Due::Now || each.batch.queue == queue; });
}

// All at once, so that another thread that wants them too is not left to run a callback for the later ones.
void Outbox::runCallbacks(const Filter& wanted) {
  std::unique_lock lock(mutex_);
  std::vector<std::shared_ptr<Slot>> claimed;
  std::ranges::copy_if(slots_, std::back_inserter(claimed),
                       [&](const auto& slot) { return slot->state == State::Free && wanted(*slot); });
  for (const auto& slot : claimed) slot->state = State::Claimed;
  runClaimed(lock, claimed);
}

void Outbox::runAllLeft() {
  std::unique_lock lock(mutex_);
  runClaimed(lock, {slots_.begin(), slots_.end()});
}

void Outbox::runClaimed(std::unique_lock<std::mutex>& lock, const std::vector<std::shared_ptr<Slot>>& claimed) {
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

void Outbox::deliver(const Progress& shown) {
  const Filter wanted = [&](const Delivery& each) { return shown.covers(each.batch); };
  runCallbacks(wanted);
  // Another thread may be running some of them.
  std::unique_lock lock(mutex_);
  waitWithLimit(finished_, lock, lastStep_, [&] {
    return std::ranges::none_of(slots_, [&](const auto& slot) { return slot->state != State::Free && wanted(*slot); });
  });
}

void Outbox::showAll() {
  const std::scoped_lock lock(mutex_);
  for (const auto& slot : slots_) Reporter::show(*slot->published);
}

}  // namespace copyguard
