// The program and the libraries that are loaded into this process. Thread-safe.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

namespace copyguard {

struct Module {
  std::string path;
  uintptr_t bias = 0;  // an address less this is its offset in the module
  uintptr_t start = 0;
  uintptr_t end = 0;
  bool isProgram = false;
  bool isVulkan = false;  // the loader or a layer
  bool isLibc = false;    // or another part of the system that starts and ends threads
};

std::string programPath();
// The file name of the library that has `address`, or nothing.
std::string libraryNameAt(const void* address);
// A layer has exit handlers and tables that outlive its instances.
void keepThisLibraryLoaded() noexcept;

// Loads the Vulkan loader for good, and returns its vkGetInstanceProcAddr. Throws std::runtime_error.
void* openVulkanLoader();

}  // namespace copyguard
