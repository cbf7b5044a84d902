// Commands that this build has no hook for, as those of a newer driver. One may be a barrier, and may touch anything.
#include <algorithm>

#include "base/system/forwarding.h"
#include "features/races/dependency_log.h"
#include "layer/hooks.h"

namespace copyguard {
namespace {

// A name has the same forwarder on every device. Never destroyed, because logs point to the names.
struct ForwardedNames {
  std::mutex mutex;
  uint32_t count = 0;
  std::array<std::string, kForwarders> names;
};

ForwardedNames& forwardedNames() {
  static auto* const names = new ForwardedNames;
  return *names;
}

AnyFunction onUnknownCommand(void* firstArgument, uint32_t index) noexcept {
  auto* const handle = static_cast<VkCommandBuffer>(firstArgument);
  const char* name = forwardedNames().names[index].c_str();
  CommandBuffer* commands = commandsOf(handle);
  flagCallsAsDone(handle, commands);
  if (commands && commands->recording && commands->recording->log) {
    commands->tracker.guarded([&] {
      logDependencies(commands->logWriter(), name,
                      std::array{assumedBarrier(
                          "a command between them, which this build of Copyguard does not know, is a barrier")});
      AccessLog(commands->logWriter(), name).mayTouchAnything(unfollowedAt(VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT));
    });
  }
  const Driver& driver = driverOf(handle, commands);
  return reinterpret_cast<AnyFunction>(driver.vk.GetDeviceProcAddr(driver.device, name));
}

AnyFunction forwarderFor(const char* name) {
  auto& [mutex, count, names] = forwardedNames();
  const std::scoped_lock lock(mutex);
  const auto index = static_cast<uint32_t>(std::find(names.begin(), names.begin() + count, name) - names.begin());
  if (index == kForwarders) return nullptr;
  if (index == count) names[count++] = name;
  return forwarder(index, onUnknownCommand);
}

}  // namespace

bool needsHook(std::string_view name, bool findsRaces) {
  static constexpr std::string_view kHarmless[] = {
#include "harmless_commands.inc"
  };
  static constexpr std::string_view kTouching[] = {
#include "touching_commands.inc"
  };
  return name.starts_with("vkCmd") &&
         (!std::ranges::binary_search(kHarmless, name) || (findsRaces && std::ranges::binary_search(kTouching, name)));
}

PFN_vkVoidFunction hookForUnknown(Tracker& tracker, const char* name) noexcept {
  AnyFunction hook = nullptr;
  tracker.guarded([&] { hook = forwarderFor(name); });
  if (hook) return reinterpret_cast<PFN_vkVoidFunction>(hook);
  // We will not see it being recorded, so it may be anywhere.
  tracker.hasUnknownCommands = true;
  tracker.hazards.stop("the device has a command that this build of Copyguard does not know");
  return nullptr;
}

}  // namespace copyguard
