#include "base/system/modules.h"

#include <stdexcept>

#include "base/system/windows/win32.h"

namespace copyguard {

std::string pathOfModule(HMODULE module) {
  std::wstring path(32768, L'\0');
  path.resize(GetModuleFileNameW(module, path.data(), static_cast<DWORD>(path.size())));
  return narrow(path);
}

std::string programPath() { return pathOfModule(nullptr); }

std::string libraryNameAt(const void* address) {
  HMODULE module = moduleHandleAt(address);
  const std::string path = module ? pathOfModule(module) : "";
  return path.substr(path.find_last_of("\\/") + 1);
}

void keepThisLibraryLoaded() noexcept {
  static constexpr char kHere = 0;
  moduleHandleAt(&kHere, GET_MODULE_HANDLE_EX_FLAG_PIN);
}

void* openVulkanLoader() {
  // Not from the working directory.
  HMODULE library = LoadLibraryExW(L"vulkan-1.dll", nullptr, LOAD_LIBRARY_SEARCH_DEFAULT_DIRS);
  if (!library) throw std::runtime_error("vulkan-1.dll: " + lastError().message());
  return functionIn<void>(library, "vkGetInstanceProcAddr");
}

}  // namespace copyguard
