// vkCmdExecuteCommands.
#include "layer/hooks.h"
#include "tracking/secondaries.h"

namespace copyguard {
namespace {

VKAPI_ATTR void VKAPI_CALL executeCommands(VkCommandBuffer handle, uint32_t count, const VkCommandBuffer* secondaries) {
  const auto primary = registry().commandBuffers.find(handle);
  const Driver& driver = driverOf(handle, primary.get());
  flagCallsAsDone(handle, primary.get());
  uint32_t done = 0;
  const auto executeUpTo = [&](uint32_t end) {
    if (end > done) driver.vk.CmdExecuteCommands(handle, end - done, secondaries + done);
    done = end;
  };
  for (uint32_t i = 0; primary && primary->recording && i < count; ++i) {
    const auto secondary = registry().commandBuffers.find(secondaries[i]);
    if (!secondary || !secondary->recording) continue;
    Wrapped wrapped;
    primary->tracker.guarded([&] {
      wrapped = adoptSecondary(*primary, secondary->recording);
      carryState(*primary, secondary->compute);
    });
    if (wrapped.isEmpty()) continue;
    executeUpTo(i);
    recordWrapperStart(driver, handle, wrapped);
    executeUpTo(i + 1);
    recordWrapperEnd(driver, handle, wrapped);
  }
  executeUpTo(count);
}

}  // namespace

std::span<const Hook> secondaryHooks() {
  static const std::array hooks{Hook("vkCmdExecuteCommands", executeCommands)};
  return hooks;
}

}  // namespace copyguard
