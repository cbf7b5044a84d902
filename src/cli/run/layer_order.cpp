#include "cli/run/layer_order.h"

#include <fmt/format.h>

#include "base/messages/json.h"
#include "base/settings/names.h"
#include "base/system/files.h"
#include "base/system/process.h"
#include "cli/common/failure.h"
#include "cli/common/loader.h"

namespace copyguard {
namespace {

constexpr std::string_view kMetaLayerPrefix = "VK_LAYER_COPYGUARD_order_";

uint32_t loaderVersion() try {
  const auto ask =
      reinterpret_cast<PFN_vkEnumerateInstanceVersion>(openLoader()(nullptr, "vkEnumerateInstanceVersion"));
  uint32_t version = 0;
  return ask && ask(&version) == VK_SUCCESS ? version : 0;
} catch (const Failure&) {
  return 0;
}

}  // namespace

bool needsMetaLayers() {
  const bool loaderIgnoresSearchPath = !layerPathRemedy({}).empty();
  if (loaderIgnoresSearchPath) return false;
  const uint32_t version = loaderVersion();
  return (version >= VK_MAKE_API_VERSION(0, 1, 3, 234) && version <= VK_MAKE_API_VERSION(0, 1, 3, 246)) ||
         !configuratorsLayerFiles().empty();
}

std::string replaceByMetaLayers(std::vector<std::string>& layers) {
  Json manifest{{"file_format_version", "1.2.0"}};
  for (std::string& layer : layers) {
    // Its manifest comes directly after this one.
    if (&layer == &layers.back() && layer == kLayerName) break;
    const std::string component = printable(layer);
    layer = fmt::format("{}{}_{}", kMetaLayerPrefix, processId(), component);
    // The loader refuses a component whose version is older than the meta-layer's.
    manifest["layers"].push_back({{"name", layer},
                                  {"type", "GLOBAL"},
                                  {"api_version", "1.0.0"},
                                  {"implementation_version", "1"},
                                  {"description", "Gives a layer its place under `copyguard run`"},
                                  {"component_layers", Json::array({component})}});
  }
  return manifest.dump();
}

std::string layerBehind(const std::string& name) {
  return name.starts_with(kMetaLayerPrefix) ? name.substr(name.find('_', kMetaLayerPrefix.size()) + 1) : name;
}

}  // namespace copyguard
