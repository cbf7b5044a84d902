// vkCmdExecuteCommands.
#include "layer/core_hooks.h"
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
    std::vector<Exchange> wrapper;
    primary->tracker.guarded([&] { wrapper = adoptSecondary(*primary, *secondary); });
    if (wrapper.empty()) continue;
    executeUpTo(i);
    recordWrapperStart(driver, handle, secondary->recording->exchanges, wrapper);
    executeUpTo(i + 1);
    recordWrapperEnd(driver, handle, secondary->recording->exchanges, wrapper);
  }
  executeUpTo(count);
}

}  // namespace

std::span<const Hook> secondaryHooks() {
  static const std::array hooks{Hook("vkCmdExecuteCommands", executeCommands)};
  return hooks;
}

}  // namespace copyguard
