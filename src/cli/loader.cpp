#include "cli/loader.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include "cli/failure.h"

namespace copyguard {

PFN_vkGetInstanceProcAddr openLoader() {
  void* library = dlopen("libvulkan.so.1", RTLD_NOW);
  if (!library) throw Failure(fmt::format("There is no Vulkan loader: {}", dlerror()));
  return reinterpret_cast<PFN_vkGetInstanceProcAddr>(dlsym(library, "vkGetInstanceProcAddr"));
}

// The table is made for layers, and has one entry that an application must not ask for.
void fillInstanceTable(VkInstance instance, VkuInstanceDispatchTable& table) {
  static const PFN_vkGetInstanceProcAddr loader = openLoader();
  vkuInitInstanceDispatchTable(instance, &table, [](VkInstance handle, const char* name) {
    return std::string_view(name).starts_with("vk_layer") ? nullptr : loader(handle, name);
  });
}

}  // namespace copyguard
