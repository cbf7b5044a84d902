// What the user has been told about one subject, such as a device or an image. Thread-safe.
#pragma once

#include <mutex>
#include <set>
#include <string>

namespace copyguard {

class ToldOnce {
 public:
  bool isFirst(const std::string& cause) const {
    const std::scoped_lock lock(mutex_);
    return causes_.insert(cause).second;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::set<std::string> causes_;
};

}  // namespace copyguard
