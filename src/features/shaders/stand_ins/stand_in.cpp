#include "features/shaders/stand_ins/stand_in.h"

namespace copyguard {

template <typename Info, typename Function>
void DebugInfo::setName(Info info, uint64_t Info::* handle, Function function) {
  const std::string name = info.pObjectName ? info.pObjectName : "";
  add(info.sType, 0, [=, device = driver_.device](uint64_t standIn) mutable {
    info.pNext = nullptr;
    info.*handle = standIn;
    info.pObjectName = name.c_str();
    if (function) function(device, &info);
  });
  const std::scoped_lock lock(mutex_);
  name_ = name;
}

template <typename Info, typename Function>
void DebugInfo::setTag(Info info, uint64_t Info::* handle, Function function) {
  const std::string tag(static_cast<const char*>(info.pTag), info.tagSize);
  add(info.sType, info.tagName, [=, device = driver_.device](uint64_t standIn) mutable {
    info.pNext = nullptr;
    info.*handle = standIn;
    info.pTag = tag.data();
    function(device, &info);
  });
}

void DebugInfo::set(const VkDebugUtilsObjectNameInfoEXT& info) {
  setName(info, &VkDebugUtilsObjectNameInfoEXT::objectHandle, driver_.vk.SetDebugUtilsObjectNameEXT);
}

void DebugInfo::set(const VkDebugUtilsObjectTagInfoEXT& info) {
  setTag(info, &VkDebugUtilsObjectTagInfoEXT::objectHandle, driver_.vk.SetDebugUtilsObjectTagEXT);
}

void DebugInfo::set(const VkDebugMarkerObjectNameInfoEXT& info) {
  setName(info, &VkDebugMarkerObjectNameInfoEXT::object, driver_.vk.DebugMarkerSetObjectNameEXT);
}

void DebugInfo::set(const VkDebugMarkerObjectTagInfoEXT& info) {
  setTag(info, &VkDebugMarkerObjectTagInfoEXT::object, driver_.vk.DebugMarkerSetObjectTagEXT);
}

std::string DebugInfo::name() const {
  const std::scoped_lock lock(mutex_);
  return name_;
}

void DebugInfo::add(VkStructureType type, uint64_t tagName, Call call) {
  const std::scoped_lock lock(mutex_);
  for (const uint64_t each : standIns_) call(each);
  calls_[{type, tagName}] = std::move(call);
}

void DebugInfo::attach(uint64_t standIn) {
  const std::scoped_lock lock(mutex_);
  standIns_.insert(standIn);
  for (const auto& [key, call] : calls_) call(standIn);
}

void DebugInfo::detach(uint64_t standIn) {
  const std::scoped_lock lock(mutex_);
  standIns_.extract(standIn);
}

}  // namespace copyguard
