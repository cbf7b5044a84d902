#include "features/emulation/emulated_call.h"

#include "copies/checks/call_driver.h"

namespace copyguard {
namespace {

CopyCall asKhr(CopyCall call) {
  call.command = call.kind().khr;
  call.infoType = kindOf(call.command).infoType;
  call.records.size = call.count * call.records.stride;
  return call;
}

// The KHR commands ask more of a call than the NV ones.
bool suitsKhr(const DriverCopies& driver, const CommandScope& scope, const RecordedCall& recorded,
              const BuffersAt& atRecords, bool readsOurRecords) {
  const CopyCall khr = asKhr(recorded.call);
  const auto& buffer = atRecords.widestIndirect;
  return isNv(recorded.call.command) && driver.has(khr.command) && !scope.isProtected &&
         (withImpliedTransfer(scope.family.queueFlags) & driver.queues) &&
         (readsOurRecords || (buffer && buffer->holds(khr.records.address, khr.records.size))) &&
         (!recorded.image || (recorded.image->info.features & VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR));
}

}  // namespace

EmulatedCall::EmulatedCall(const RecordingPoint& point, const CommandScope& scope, const RecordedCall& recorded,
                           const BuffersAt& atRecords, bool readsOurRecords, CallGroup* group)
    : driver_(point.driver), commands_(point.commands) {
  const DeviceTraits& traits = driver_.traits;
  if (suitsKhr(traits.driverCopies, scope, recorded, atRecords, readsOurRecords)) return;
  if (!traits.hasShaders) throw Unavailable(traits.whyNoShaders);
  if (scope.isProtected) throw Unavailable("the command buffer is protected");
  if (!(scope.family.queueFlags & VK_QUEUE_COMPUTE_BIT)) {
    throw Unavailable("the driver's KHR command does not take this call, and the queue family has no compute support");
  }
  joinsGroup_ = group && group->emulation;
  if (joinsGroup_) {
    ReferenceCopy::makeRoomForCall(point.arena, *group);
  } else {
    byShaders_.emplace(point, recorded, group);
  }
}

void EmulatedCall::record(const CopyCall& call) noexcept {
  if (byShaders_) return byShaders_->record(call.records);
  if (!joinsGroup_) callDriver(driver_.vk, commands_, asKhr(call));
}

}  // namespace copyguard
