#include "cli/common/loader.h"

#include <fmt/format.h>

#include "base/system/modules.h"
#include "cli/common/failure.h"

namespace copyguard {

PFN_vkGetInstanceProcAddr openLoader() try {
  return reinterpret_cast<PFN_vkGetInstanceProcAddr>(openVulkanLoader());
} catch (const std::runtime_error& error) {
  throw Failure(fmt::format("There is no Vulkan loader: {}", error.what()));
}

// The table is made for layers, and has one entry that an application must not ask for.
void fillInstanceTable(VkInstance instance, VkuInstanceDispatchTable& table) {
  static const PFN_vkGetInstanceProcAddr loader = openLoader();
  vkuInitInstanceDispatchTable(instance, &table, [](VkInstance handle, const char* name) {
    return std::string_view(name).starts_with("vk_layer") ? nullptr : loader(handle, name);
  });
}

}  // namespace copyguard
