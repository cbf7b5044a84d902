// The layer's side of <copyguard/annotations.h>.
#include <copyguard/annotations.h>

#include "layer/hooks.h"

namespace copyguard {
namespace {

// `call` gets the tracker, and returns a finding if the header was misused.
void annotate(VkDevice handle, auto call) noexcept {
  Tracker& tracker = *deviceOf(handle).tracker;
  if (tracker.lostTrack) return;
  tracker.guarded([&] {
    std::optional<Finding> misuse = call(tracker);
    if (!misuse) return;
    addHints(*misuse, tracker.addresses.snapshot(), tracker.addresses.history());
    tracker.instance.reporter.report(*misuse, {.device = tracker.deviceName, .stack = tracker.instance.stack()});
  });
}

VKAPI_ATTR void VKAPI_CALL declarePool(VkDevice device, uint64_t address, uint64_t size) {
  annotate(device, [&](Tracker& tracker) { return tracker.pools.declare(address, size); });
}

VKAPI_ATTR void VKAPI_CALL allocateInPool(VkDevice device, uint64_t address, uint64_t size, const char* name) {
  annotate(device,
           [&](Tracker& tracker) { return tracker.pools.allocate(address, size, name, tracker.instance.stack()); });
}

VKAPI_ATTR void VKAPI_CALL freeInPool(VkDevice device, uint64_t address) {
  annotate(device, [&](Tracker& tracker) {
    tracker.submissions.prepareForFree();
    return tracker.pools.deallocate(address, tracker.instance.stack());
  });
}

VKAPI_ATTR void VKAPI_CALL expectRanges(VkDevice device, VkCommandBuffer handle, uint64_t source, uint64_t sourceSize,
                                        uint64_t destination, uint64_t destinationSize) {
  annotate(device, [&](Tracker& tracker) -> std::optional<Finding> {
    constexpr const char* kCall = "copyguardCmdExpect";
    CommandBuffer* commands = commandsOf(handle);
    if (!commands || &commands->tracker != &tracker || !commands->scope.recording) {
      return misuseOf(kCall, "needs a command buffer of this device that is recording");
    }
    if (sourceSize > UINT64_MAX - source || destinationSize > UINT64_MAX - destination) {
      return misuseOf(kCall, "needs ranges that end below 2^64; VK_WHOLE_SIZE is no size here");
    }
    ExpectedRanges& expected = commands->expected.emplace();
    if (sourceSize != 0) expected.source = {source, source + sourceSize};
    if (destinationSize != 0) expected.destination = {destination, destination + destinationSize};
    expected.stack = tracker.instance.stack();
    return std::nullopt;
  });
}

// A header of any version finds the members that it knows at the start.
VKAPI_ATTR const CopyguardAnnotations* VKAPI_CALL getAnnotations(VkDevice device, uint32_t /*headerVersion*/) {
  static constexpr CopyguardAnnotations kAnnotations{COPYGUARD_ANNOTATIONS_VERSION, declarePool, allocateInPool,
                                                     freeInPool, expectRanges};
  // A layer above that wraps handles does not know this command, and so does not unwrap them.
  const std::shared_ptr<Device> known = registry().devices.find(dispatchKey(device));
  return known && known->tracker ? &kAnnotations : nullptr;
}

}  // namespace

std::span<const Hook> annotationHooks() {
  static const std::array hooks{Hook(COPYGUARD_ANNOTATIONS_ENTRY_POINT, getAnnotations)};
  return hooks;
}

}  // namespace copyguard
