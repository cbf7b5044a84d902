// Puts off the destruction of one of the application's objects while commands of ours have yet to read it. Thread-safe.
#pragma once

#include <functional>
#include <memory>
#include <mutex>

namespace copyguard {

class KeepAlive {
 public:
  // The object lasts as long as the result. Null if it is gone already.
  std::shared_ptr<void> hold() {
    const std::scoped_lock lock(mutex_);
    std::shared_ptr<Hold> current = hold_.lock();
    if (!current && !destroyed_) hold_ = current = std::make_shared<Hold>();
    return current;
  }

  bool isHeld() const {
    const std::scoped_lock lock(mutex_);
    return !hold_.expired();
  }

  // Returns whether `destroy` was kept for the end of the last hold. If not, it is up to the caller.
  bool postpone(std::function<void()> destroy) {
    const std::scoped_lock lock(mutex_);
    destroyed_ = true;
    const std::shared_ptr<Hold> current = hold_.lock();
    if (current) current->destroy = std::move(destroy);
    return current != nullptr;
  }

 private:
  struct Hold {
    ~Hold() {
      if (destroy) destroy();
    }
    std::function<void()> destroy;
  };

  mutable std::mutex mutex_;
  std::weak_ptr<Hold> hold_;
  bool destroyed_ = false;
};

}  // namespace copyguard
