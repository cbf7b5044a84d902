#include "cli/run/environment.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>

#include "cli/files.h"
#include "report/whereabouts.h"
#include "settings/names.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}

// Adds layers to those that the user's environment enables: `first` nearest the application, `last` below the user's.
void enableLayers(const std::vector<std::string>& first, const std::string& last) {
  std::vector<std::string> layers = first;
  std::istringstream own(variable("VK_INSTANCE_LAYERS") + ":" + last);
  for (std::string layer; std::getline(own, layer, ':');) {
    if (!layer.empty() && std::ranges::find(layers, layer) == layers.end()) layers.push_back(layer);
  }
  setenv("VK_INSTANCE_LAYERS", fmt::to_string(fmt::join(layers, ":")).c_str(), 1);
}

}  // namespace

void addLayerFolder(const std::string& folder) {
  // The loader ignores VK_ADD_LAYER_PATH when VK_LAYER_PATH is set.
  const char* name = std::getenv("VK_LAYER_PATH") ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH";
  const std::string others = variable(name);
  setenv(name, (others.empty() ? folder : folder + ":" + others).c_str(), 1);
}

void prepareEnvironment(const RunOptions& options) {
  addLayerFolder(ownManifestFolder());
  enableLayers(
      options.khronos ? std::vector<std::string>{kTapLayerName, kKhronosLayerName} : std::vector<std::string>{},
      kLayerName);
  if (options.sync) setenv("VK_COPYGUARD_VALIDATE_SYNC", "error", 1);
  if (options.verify) setenv("VK_COPYGUARD_VERIFY_COPIES", "true", 1);
  if (!options.emulate.empty()) setenv("VK_COPYGUARD_EMULATE", options.emulate.c_str(), 1);
  setenv(kRunVariable, newRunName().c_str(), 1);
  if (!options.capture.empty()) {
    requireWritable(fs::path(options.capture) / "call");
    setenv("VK_COPYGUARD_CAPTURE_DIR", fs::absolute(options.capture).c_str(), 1);
  }
  if (options.dump.empty()) return;
  writeFile(options.dump, "");
  setenv("VK_COPYGUARD_DUMP_RECORDS", fs::absolute(options.dump).c_str(), 1);
}

}  // namespace copyguard
