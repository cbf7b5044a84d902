// Loaders 1.3.234 to 1.3.246, and any that has a settings file, order layers by their search path and not by
// VK_INSTANCE_LAYERS. There a meta-layer, first on that path, stands for each layer. A single one for all of them would
// be dropped whole if any is missing.
#pragma once

#include <string>
#include <vector>

namespace copyguard {

// Judged by our own loader. Elsewhere the plain names are better: they outlast a script that sets the search path anew.
bool needsMetaLayers();

// Gives the meta-layers' names in place of the layers', and returns their manifest.
std::string replaceByMetaLayers(std::vector<std::string>& layers);
// The layer that one of those stands for; any other name as it is.
std::string layerBehind(const std::string& name);

}  // namespace copyguard
