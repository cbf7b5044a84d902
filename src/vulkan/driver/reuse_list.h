// Objects that batches in flight hold, each of which serves another batch once it is let go.
#pragma once

#include <list>
#include <memory>

namespace copyguard {

template <typename T>
class ReuseList {
 public:
  // An idle one, or else a new one of these arguments. Batches mostly finish in order, so only the oldest is tried.
  const std::shared_ptr<T>& take(auto&&... arguments) {
    if (all_.empty() || all_.front().use_count() != 1) all_.push_front(std::make_shared<T>(arguments...));
    all_.splice(all_.end(), all_, all_.begin());
    return all_.back();
  }

 private:
  std::list<std::shared_ptr<T>> all_;  // the least recently taken first
};

}  // namespace copyguard
