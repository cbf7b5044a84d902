// The application's names for its objects, and its labels.
#include "layer/core_hooks.h"

namespace copyguard {
namespace {

void rename(Tracker& tracker, VkObjectType type, uint64_t handle, const char* name) {
  std::shared_ptr<Object> object;
  if (type == VK_OBJECT_TYPE_BUFFER) object = tracker.buffers.find(handle);
  if (type == VK_OBJECT_TYPE_IMAGE) object = tracker.images.find(handle);
  if (type == VK_OBJECT_TYPE_DEVICE_MEMORY) object = tracker.memories.find(handle);
  if (type == VK_OBJECT_TYPE_QUEUE) {
    tracker.timeline.editQueue(reinterpret_cast<VkQueue>(handle), [&](Queue& queue) { object = queue.object; });
  }
  if (type == VK_OBJECT_TYPE_COMMAND_BUFFER) {
    if (const auto commands = registry().commandBuffers.find(handle)) object = commands->object;
  }
  if (object) object->rename(name);
}

template <typename Info>
void onNameOrTag(Tracker& tracker, const Info* info) {
  // The two extensions agree on the core object types.
  const auto type = static_cast<VkObjectType>(info->objectType);
  uint64_t handle = 0;
  if constexpr (requires { info->object; }) {
    handle = info->object;
  } else {
    handle = info->objectHandle;
  }
  if constexpr (requires { info->pObjectName; }) rename(tracker, type, handle, info->pObjectName);
  tracker.tell(&Feature::onDebugInfo, type, handle, NameOrTag(*info));
}

void onBeginLabel(CommandBuffer& commands, const VkDebugUtilsLabelEXT* label) {
  commands.recording->labels.begin(label->pLabelName);
}
void onEndLabel(CommandBuffer& commands) { commands.recording->labels.end(); }

void editLabels(VkQueue handle, const std::function<void(Queue&)>& edit) {
  if (Tracker* tracker = deviceOf(handle).tracker.get()) {
    tracker->guarded([&] { tracker->timeline.editQueue(handle, edit); });
  }
}

VKAPI_ATTR void VKAPI_CALL beginQueueLabel(VkQueue handle, const VkDebugUtilsLabelEXT* label) {
  editLabels(handle, [label](Queue& queue) { queue.ownLabels.begin(label->pLabelName); });
  deviceOf(handle).driver.vk.QueueBeginDebugUtilsLabelEXT(handle, label);
}

VKAPI_ATTR void VKAPI_CALL endQueueLabel(VkQueue handle) {
  editLabels(handle, [](Queue& queue) { queue.ownLabels.end(); });
  deviceOf(handle).driver.vk.QueueEndDebugUtilsLabelEXT(handle);
}

}  // namespace

std::span<const Hook> debugNameHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(before, SetDebugUtilsObjectNameEXT, onNameOrTag<VkDebugUtilsObjectNameInfoEXT>),
      COPYGUARD_OBSERVE(before, SetDebugUtilsObjectTagEXT, onNameOrTag<VkDebugUtilsObjectTagInfoEXT>),
      COPYGUARD_OBSERVE(before, DebugMarkerSetObjectNameEXT, onNameOrTag<VkDebugMarkerObjectNameInfoEXT>),
      COPYGUARD_OBSERVE(before, DebugMarkerSetObjectTagEXT, onNameOrTag<VkDebugMarkerObjectTagInfoEXT>),
      COPYGUARD_OBSERVE(after, CmdBeginDebugUtilsLabelEXT, onBeginLabel),
      COPYGUARD_OBSERVE(after, CmdEndDebugUtilsLabelEXT, onEndLabel),
      Hook("vkQueueBeginDebugUtilsLabelEXT", beginQueueLabel),
      Hook("vkQueueEndDebugUtilsLabelEXT", endQueueLabel)};
  return hooks;
}

}  // namespace copyguard
