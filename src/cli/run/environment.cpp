#include "cli/run/environment.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>

#include "cli/files.h"
#include "report/whereabouts.h"
#include "settings/names.h"
#include "system/files.h"
#include "system/process.h"

namespace copyguard {
namespace {

// Adds layers to those that the user's environment enables: `first` nearest the application, `last` below the user's.
void enableLayers(const std::vector<std::string>& first, const std::string& last) {
  std::vector<std::string> layers = first;
  std::istringstream own(variable("VK_INSTANCE_LAYERS").value_or("") + listSeparator() + last);
  for (std::string layer; std::getline(own, layer, listSeparator());) {
    if (!layer.empty() && std::ranges::find(layers, layer) == layers.end()) layers.push_back(layer);
  }
  setVariable("VK_INSTANCE_LAYERS", fmt::to_string(fmt::join(layers, std::string(1, listSeparator()))));
}

}  // namespace

void addLayerFolder(const std::string& folder) {
  // The loader ignores VK_ADD_LAYER_PATH when VK_LAYER_PATH is set.
  const char* name = variable("VK_LAYER_PATH") ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH";
  const std::string others = variable(name).value_or("");
  setVariable(name, others.empty() ? folder : folder + listSeparator() + others);
}

void prepareEnvironment(const RunOptions& options) {
  addLayerFolder(textOf(ownManifestFolder()));
  enableLayers(
      options.khronos ? std::vector<std::string>{kTapLayerName, kKhronosLayerName} : std::vector<std::string>{},
      kLayerName);
  if (options.sync) setVariable("VK_COPYGUARD_VALIDATE_SYNC", "error");
  if (options.verify) setVariable("VK_COPYGUARD_VERIFY_COPIES", "true");
  if (!options.emulate.empty()) setVariable("VK_COPYGUARD_EMULATE", options.emulate);
  setVariable(kRunVariable, newRunName());
  if (!options.capture.empty()) {
    requireWritable(options.capture + "/call");
    setVariable("VK_COPYGUARD_CAPTURE_DIR", absoluteName(options.capture));
  }
  if (options.dump.empty()) return;
  writeFile(options.dump, "");
  setVariable("VK_COPYGUARD_DUMP_RECORDS", absoluteName(options.dump));
}

}  // namespace copyguard
