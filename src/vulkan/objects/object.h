// What every tracked Vulkan object has, and the maps that find one by handle. All are thread-safe.
#pragma once

#include <vulkan/vulkan_core.h>
#include <vulkan/utility/vk_concurrent_unordered_map.hpp>

#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <unordered_map>

namespace copyguard {

template <typename Handle>
uint64_t handleValue(Handle handle) {
  return reinterpret_cast<uint64_t>(handle);
}

// Outlives its Vulkan object for as long as a finding may still have to name it.
class Object {
 public:
  Object(VkObjectType objectType, uint64_t value) : type(objectType), handle(value) {}

  std::string name() const {
    const std::scoped_lock lock(mutex_);
    return name_;
  }

  void rename(const char* name) {
    const std::scoped_lock lock(mutex_);
    name_ = name ? name : "";
  }

  const VkObjectType type;
  const uint64_t handle;

 private:
  mutable std::mutex mutex_;
  std::string name_;
};

// Sharded, so that threads working on different objects rarely meet.
template <typename T, int ShardsLog2 = 4>
class HandleMap {
 public:
  template <typename Handle>
  void insert(Handle handle, std::shared_ptr<T> value) {
    map_.insert_or_assign(key(handle), std::move(value));
  }

  template <typename Handle>
  std::shared_ptr<T> find(Handle handle) const {
    auto found = map_.find(key(handle));
    return std::move(found->second);
  }

  template <typename Handle>
  std::shared_ptr<T> take(Handle handle) {
    auto found = map_.pop(key(handle));
    return std::move(found->second);
  }

  auto all() const { return map_.snapshot(); }

 private:
  // Handles are often aligned pointers; the shard is chosen from the low bits. This mix is one to one.
  template <typename Handle>
  static uint64_t key(Handle handle) {
    return handleValue(handle) * 0x9e3779b97f4a7c15ULL;
  }

  vku::concurrent::unordered_map<uint64_t, std::shared_ptr<T>, ShardsLog2> map_;
};

// For objects that never change. A driver may give several of them one handle, which then lives until it has been
// destroyed as often as it was created. They may even differ in what that driver ignores.
template <typename T>
class CountedHandleMap {
 public:
  struct Entry {
    std::shared_ptr<T> value;  // the newest
    bool ambiguous = false;    // the handle stands for an object that differs from it, too
    uint64_t count = 0;
  };

  template <typename Handle>
  void insert(Handle handle, std::shared_ptr<T> value) {
    const std::scoped_lock lock(mutex_);
    Entry& entry = entries_[handleValue(handle)];
    entry.ambiguous |= entry.value && !(*entry.value == *value);
    entry.value = std::move(value);
    ++entry.count;
  }

  template <typename Handle>
  Entry entry(Handle handle) const {
    const std::shared_lock lock(mutex_);
    const auto found = entries_.find(handleValue(handle));
    return found == entries_.end() ? Entry{} : found->second;
  }

  template <typename Handle>
  std::shared_ptr<T> find(Handle handle) const {
    return entry(handle).value;
  }

  template <typename Handle>
  void take(Handle handle) {
    const std::scoped_lock lock(mutex_);
    const auto found = entries_.find(handleValue(handle));
    if (found != entries_.end() && --found->second.count == 0) entries_.erase(found);
  }

 private:
  mutable std::shared_mutex mutex_;
  std::unordered_map<uint64_t, Entry> entries_;
};

}  // namespace copyguard
