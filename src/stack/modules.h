// The program and the libraries that are loaded into this process. Thread-safe.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace copyguard {

struct Module {
  std::string path;
  uintptr_t bias = 0;  // an address less this is what addr2line takes
  uintptr_t start = 0;
  uintptr_t end = 0;
  bool isProgram = false;
  bool isVulkan = false;  // the loader or a layer
  bool isLibc = false;
};

// A library has the same Module for as long as it stays loaded.
using Modules = std::vector<std::shared_ptr<const Module>>;
std::shared_ptr<const Modules> loadedModules();

// As the process was started, less the dynamic loader through which an unpacked stack starts it.
const std::vector<std::string>& commandLine();

}  // namespace copyguard
