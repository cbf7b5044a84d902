// The layer's side of <copyguard/annotations.h>.
#include <copyguard/annotations.h>

#include "features/pools/pool_watch.h"
#include "tracking/hooks.h"

namespace copyguard {
namespace {

Pools& poolsOf(const Tracker& tracker) { return tracker.slots.at<PoolWatch>().pools; }

// `call` gets the tracker, and returns a finding if the header was misused.
void annotate(VkDevice handle, auto call) noexcept {
  Tracker& tracker = *deviceOf(handle).tracker;
  if (tracker.lostTrack) return;
  tracker.guarded([&] {
    std::optional<Finding> misuse = call(tracker);
    if (!misuse) return;
    addHints(*misuse, tracker.addresses.snapshot(), tracker.addresses.history());
    tracker.instance.reporter.report(*misuse, {.device = tracker.description.name, .stack = tracker.instance.stack()});
  });
}

VKAPI_ATTR void VKAPI_CALL declarePool(VkDevice device, uint64_t address, uint64_t size) {
  annotate(device, [&](Tracker& tracker) { return poolsOf(tracker).declare(address, size); });
}

VKAPI_ATTR void VKAPI_CALL allocateInPool(VkDevice device, uint64_t address, uint64_t size, const char* name) {
  annotate(device,
           [&](Tracker& tracker) { return poolsOf(tracker).allocate(address, size, name, tracker.instance.stack()); });
}

VKAPI_ATTR void VKAPI_CALL freeInPool(VkDevice device, uint64_t address) {
  annotate(device, [&](Tracker& tracker) {
    tracker.slots.at<PoolWatch>().prepareForFree();
    return poolsOf(tracker).deallocate(address, tracker.instance.stack());
  });
}

VKAPI_ATTR void VKAPI_CALL resizeInPool(VkDevice device, uint64_t address, uint64_t size) {
  annotate(device, [&](Tracker& tracker) {
    if (size < poolsOf(tracker).sizeAt(address)) tracker.slots.at<PoolWatch>().prepareForFree();
    return poolsOf(tracker).resize(address, size, tracker.instance.stack());
  });
}

VKAPI_ATTR void VKAPI_CALL resetPool(VkDevice device, uint64_t address) {
  annotate(device, [&](Tracker& tracker) {
    tracker.slots.at<PoolWatch>().prepareForFree();
    return poolsOf(tracker).reset(address, tracker.instance.stack());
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
    auto& expected = commands->slots.emplace<ExpectedRanges>();
    if (sourceSize != 0) expected.source = {source, source + sourceSize};
    if (destinationSize != 0) expected.destination = {destination, destination + destinationSize};
    expected.stack = tracker.instance.stack();
    return std::nullopt;
  });
}

// A header of any version finds the members that it knows at the start.
VKAPI_ATTR const CopyguardAnnotations* VKAPI_CALL getAnnotations(VkDevice device, uint32_t /*headerVersion*/) {
  static constexpr CopyguardAnnotations kAnnotations{
      COPYGUARD_ANNOTATIONS_VERSION, declarePool, allocateInPool, freeInPool, expectRanges, resizeInPool, resetPool};
  // A layer above that wraps handles does not know this command, and so does not unwrap them.
  const std::shared_ptr<Device> known = registry().devices.find(dispatchKey(device));
  return known && known->tracker ? &kAnnotations : nullptr;
}

}  // namespace

// No driver has this command.
PFN_vkVoidFunction PoolWatch::hookFor(const char* name, PFN_vkVoidFunction below) const {
  const Hook own(COPYGUARD_ANNOTATIONS_ENTRY_POINT, getAnnotations);
  return own.name == name ? own.function : below;
}

}  // namespace copyguard
