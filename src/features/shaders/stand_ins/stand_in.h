// An object of ours that takes the place of one of the application's, and has its names and tags. So a layer below us
// still names what the application knows. Thread-safe.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "vulkan/driver/driver.h"
#include "vulkan/objects/object.h"

namespace copyguard {

// What the application has said about one object.
class DebugInfo {
 public:
  explicit DebugInfo(const Driver& driver) : driver_(driver) {}

  void set(const VkDebugUtilsObjectNameInfoEXT& info);
  void set(const VkDebugUtilsObjectTagInfoEXT& info);
  void set(const VkDebugMarkerObjectNameInfoEXT& info);
  void set(const VkDebugMarkerObjectTagInfoEXT& info);
  std::string name() const;

  void attach(uint64_t standIn);
  void detach(uint64_t standIn);

 private:
  using Call = std::function<void(uint64_t standIn)>;

  template <typename Info, typename Function>
  void setName(Info info, uint64_t Info::* handle, Function function);
  template <typename Info, typename Function>
  void setTag(Info info, uint64_t Info::* handle, Function function);
  void add(VkStructureType type, uint64_t tagName, Call call);

  const Driver& driver_;
  mutable std::mutex mutex_;
  std::string name_;
  std::map<std::pair<VkStructureType, uint64_t>, Call> calls_;
  std::multiset<uint64_t> standIns_;
};

// It is destroyed with its last reference.
template <typename Handle>
using StandIn = std::shared_ptr<std::remove_pointer_t<Handle>>;

template <typename Handle, typename Destroy>
StandIn<Handle> standIn(const Driver& driver, Handle made, Destroy destroy, const std::shared_ptr<DebugInfo>& info) {
  StandIn<Handle> owner(made, [&driver, destroy, info](Handle done) {
    info->detach(handleValue(done));
    destroy(driver.device, done, nullptr);
  });
  info->attach(handleValue(made));
  return owner;
}

}  // namespace copyguard
