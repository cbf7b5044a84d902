// The vendors' profiling commands, which measure nothing. A scope shows in the trace as ( and ).
#include "sim/sim.h"

namespace sim {
namespace {

template <char Letter, typename Function>
struct Traced;

template <char Letter, typename Result, typename... Args>
struct Traced<Letter, Result(VKAPI_PTR*)(Args...)> {
  static VKAPI_ATTR Result VKAPI_CALL call(Args...) {
    trace(Letter);
    return Result();
  }
};

VKAPI_ATTR VkResult VKAPI_CALL createQueryPool(VkDevice handle, const VkQueryPoolCreateInfo* asked,
                                               const VkAllocationCallbacks* allocator, VkQueryPool* pool) {
  VkQueryPoolCreateInfo info = *asked;
  if (info.queryType == VK_QUERY_TYPE_PERFORMANCE_QUERY_INTEL) info.queryType = VK_QUERY_TYPE_OCCLUSION;
  return deviceOf(handle).vk.CreateQueryPool(handle, &info, allocator, pool);
}

}  // namespace

std::span<const Hook> profilingHooks() {
  static const std::array hooks{
      Hook("vkCmdBeginShaderInstrumentationARM", Traced<'(', PFN_vkCmdBeginShaderInstrumentationARM>::call),
      Hook("vkCmdEndShaderInstrumentationARM", Traced<')', PFN_vkCmdEndShaderInstrumentationARM>::call),
      Hook("vkCmdBeginGpaSampleAMD", Traced<'(', PFN_vkCmdBeginGpaSampleAMD>::call),
      Hook("vkCmdEndGpaSampleAMD", Traced<')', PFN_vkCmdEndGpaSampleAMD>::call),
      Hook("vkCmdSetPerformanceStreamMarkerINTEL", Traced<'(', PFN_vkCmdSetPerformanceStreamMarkerINTEL>::call),
      Hook("vkCmdSetPerformanceOverrideINTEL", Traced<'!', PFN_vkCmdSetPerformanceOverrideINTEL>::call),
      Hook("vkCreateQueryPool", createQueryPool)};
  return hooks;
}

}  // namespace sim
