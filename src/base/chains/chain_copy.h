// Changes a structure in a pNext chain without touching the caller's memory. Only the structures up to it are copied.
#pragma once

#include <vulkan/utility/vk_struct_helper.hpp>

#include <list>
#include <optional>
#include <vector>

namespace copyguard {

class ChainCopy {
 public:
  // The chain's T, now ours to change; null if there is none, or if a structure before it cannot be copied.
  template <typename T>
  T* edit(const void*& head) {
    return static_cast<T*>(edit(head, vku::GetSType<T>()));
  }

  // Takes T out of the chain, unless a structure before it cannot be copied.
  template <typename T>
  void remove(const void*& head) {
    if (const T* ours = edit<T>(head)) unlink(head, ours);
  }

  // The last structure that could not be copied.
  std::optional<VkStructureType> obstacle() const { return obstacle_; }

 private:
  void* edit(const void*& head, VkStructureType type);
  static void unlink(const void*& head, const void* ours);

  std::list<std::vector<uint64_t>> copies_;
  std::optional<VkStructureType> obstacle_;
};

}  // namespace copyguard
