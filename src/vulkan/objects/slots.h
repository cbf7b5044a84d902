// Data that others attach to an `Owner`, at most one value of each type, so that the owner need not know them. It has
// the threading rule of its owner.
#pragma once

#include <memory>
#include <vector>

namespace copyguard {

template <typename Owner>
class Slots {
 public:
  // Null if there is none.
  template <typename T>
  T* find() const {
    return kIndex<T> < values_.size() ? static_cast<T*>(values_[kIndex<T>].get()) : nullptr;
  }
  // There has to be one.
  template <typename T>
  T& at() const {
    return *static_cast<T*>(values_[kIndex<T>].get());
  }
  // Makes one if there is none.
  template <typename T>
  T& get() {
    return find<T>() ? at<T>() : emplace<T>();
  }
  template <typename T>
  std::shared_ptr<T> share() const {
    return find<T>() ? std::static_pointer_cast<T>(values_[kIndex<T>]) : nullptr;
  }
  template <typename T>
  T& emplace(auto&&... arguments) {
    set(std::make_shared<T>(std::forward<decltype(arguments)>(arguments)...));
    return at<T>();
  }
  template <typename T>
  void set(std::shared_ptr<T> value) {
    values_.resize(typeCount);
    values_[kIndex<T>] = std::move(value);
  }

 private:
  static inline size_t typeCount = 0;
  template <typename T>
  static inline const size_t kIndex = typeCount++;

  std::vector<std::shared_ptr<void>> values_;
};

}  // namespace copyguard
