// Why the loader did not load a layer, and what to do about it.
#pragma once

#include <string>
#include <vector>

namespace copyguard {

// Each cause that applies here, as a sentence; empty if we know of none.
std::vector<std::string> whyOwnLayersAreHidden(bool needsTap);
std::vector<std::string> whyKhronosLayerIsHidden();
// The same for the programs that a command names.
std::vector<std::string> whyProgramsCannotLoadUs(const std::vector<std::string>& command);

}  // namespace copyguard
