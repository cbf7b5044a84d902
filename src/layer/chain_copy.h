// Changes a structure in a pNext chain without touching the caller's memory. Only the structures up to it are copied,
// so that those after it reach the driver even if they are newer than our headers.
#pragma once

#include <vulkan/utility/vk_struct_helper.hpp>

#include <list>
#include <vector>

namespace copyguard {

class ChainCopy {
 public:
  // The chain's T, now ours to change; null if there is none, or if a structure of unknown size comes before it.
  template <typename T>
  T* edit(const void*& head) {
    return static_cast<T*>(edit(head, vku::GetSType<T>()));
  }

 private:
  void* edit(const void*& head, VkStructureType type);

  std::list<std::vector<uint64_t>> copies_;
};

}  // namespace copyguard
