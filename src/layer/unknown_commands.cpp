// Commands that this build has no hook for, as those of a newer driver. One may be a barrier, and may touch anything.
#include <algorithm>

#include "base/system/forwarding.h"
#include "layer/core_hooks.h"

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
  if (commands && commands->recording) commands->tracker.guarded([&] { commands->add(UnknownCommand{name}); });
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

bool needsHook(std::string_view name, bool seesAllWrites) {
  static constexpr std::string_view kHarmless[] = {
#include "harmless_commands.inc"
  };
  static constexpr std::string_view kTouching[] = {
#include "touching_commands.inc"
  };
  return name.starts_with("vkCmd") && (!std::ranges::binary_search(kHarmless, name) ||
                                       (seesAllWrites && std::ranges::binary_search(kTouching, name)));
}

PFN_vkVoidFunction hookForUnknown(Tracker& tracker, const char* name) noexcept {
  AnyFunction hook = nullptr;
  tracker.guarded([&] { hook = forwarderFor(name); });
  if (hook) return reinterpret_cast<PFN_vkVoidFunction>(hook);
  // We will not see it being recorded, so it may be anywhere.
  tracker.hasUnknownCommands = true;
  return nullptr;
}

}  // namespace copyguard
