// The variables through which a program that we start gets the layers and their settings.
#pragma once

#include "cli/commands.h"

namespace copyguard {

// Puts the layers in `folder` on the loader's search path, ahead of any other copy of them.
void addLayerFolder(const std::string& folder);

void prepareEnvironment(const RunOptions& options);

}  // namespace copyguard
