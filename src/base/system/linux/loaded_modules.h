// Thread-safe.
#pragma once

#include <vector>

#include "base/system/modules.h"

namespace copyguard {

// The program comes first. A library has the same Module for as long as it stays loaded.
using Modules = std::vector<std::shared_ptr<const Module>>;
std::shared_ptr<const Modules> loadedModules();

}  // namespace copyguard
