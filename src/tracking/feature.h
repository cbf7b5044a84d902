// How a feature takes part. The core knows it by this interface alone. Its own data lies in the slots of the instance,
// a command buffer, a recording, a queue or a batch.
#pragma once

#include <variant>

#include "base/chains/loader_chain.h"
#include "copies/submitted/checked_call.h"
#include "timeline/subscriber.h"

namespace copyguard {

struct CommandBuffer;
struct CurrentCall;
struct Device;
struct Instance;

using NameOrTag = std::variant<VkDebugUtilsObjectNameInfoEXT, VkDebugUtilsObjectTagInfoEXT,
                               VkDebugMarkerObjectNameInfoEXT, VkDebugMarkerObjectTagInfoEXT>;

// The events of Subscriber and CallObserver come under the timeline's event lock. Those below come on the thread of the
// application's call, so they have to be thread-safe beyond the command buffer that they are about.
class Feature : public Subscriber, public CallObserver {
 public:
  // Its hook for a command of the device, or else `below`, which is null if there is no such command.
  virtual PFN_vkVoidFunction hookFor(const char* /*name*/, PFN_vkVoidFunction below) const { return below; }
  // The application names or tags an object. It may get that command from the instance, so a hook would miss it.
  virtual void onDebugInfo(VkObjectType, uint64_t /*handle*/, const NameOrTag&) {}

  // These are for buffers that have an address.
  virtual void onBufferBound(const std::shared_ptr<Buffer>&) {}
  virtual void onBufferDestroyed(const Buffer&, const std::shared_ptr<const CallStack>&) {}
  virtual void onMemoryFreed(const Memory&, const std::shared_ptr<const CallStack>&) {}

  virtual void onBegin(CommandBuffer&) {}
  // For each command that is added to the recording.
  virtual void onCommand(CommandBuffer&, CommandId) {}
  // The secondary's commands are now the primary's too, from `first` on.
  virtual void onSecondary(CommandBuffer& /*primary*/, const Recording& /*secondary*/, CommandId /*first*/) {}

  // For an indirect copy: before its arguments are checked, which may drop it; once it is known where its records will
  // be checked; and after the memory for that has been taken, or could not be. None may record a command.
  virtual void onCopy(CurrentCall&) {}
  virtual void beforeChecks(CurrentCall&) {}
  virtual void afterChecks(CurrentCall&) {}

  VkuDeviceDispatchTable next{};  // what its hooks call: the earlier features, the core, and then the driver
};

// A feature's folder defines `FeatureKind NAMEFeature()`. Only `create` is needed.
struct FeatureKind {
  // Null if the settings turn it off.
  std::shared_ptr<Feature> (*create)(Device& device) = nullptr;
  void (*onInstance)(Instance& instance) = nullptr;
  // Null if it has none.
  PFN_vkVoidFunction (*instanceHookFor)(const Instance& instance, const char* name) = nullptr;
};

// For hookFor: the hook in one of these tables, if the command exists.
inline PFN_vkVoidFunction hookIn(std::initializer_list<std::span<const Hook> (*)()> tables, const char* name,
                                 PFN_vkVoidFunction below) {
  for (const auto hooks : tables) {
    if (const auto hook = below ? findHook(hooks(), name) : nullptr) return hook;
  }
  return below;
}

}  // namespace copyguard
