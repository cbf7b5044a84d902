#include "cli/run/environment.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <sstream>

#include "base/messages/stack_and_process.h"
#include "base/settings/names.h"
#include "base/system/files.h"
#include "base/system/modules.h"
#include "base/system/process.h"
#include "cli/formats/run_report.h"
#include "cli/run/layer_order.h"

namespace copyguard {
namespace {

std::string asList(const std::vector<std::string>& elements) {
  return fmt::to_string(fmt::join(elements, std::string(1, listSeparator())));
}

// --shaders is a flag too, and so takes a flag's values.
void chooseShaders(const RunOptions& options) {
  std::vector<std::string> patterns;
  bool isOn = false;
  for (const std::string& value : options.shaders) {
    isOn = value != "false" && value != "0" && value != "off" && value != "no";
    if (isOn && value != "true" && value != "1" && value != "on" && value != "yes") patterns.push_back(value);
  }
  if (isOn || options.all) setVariable("VK_COPYGUARD_CHECK_SHADERS", "true");
  if (!patterns.empty()) setVariable("VK_COPYGUARD_SHADER_FILTER", fmt::to_string(fmt::join(patterns, ",")));
}

}  // namespace

// Not their folder, which the loader for Windows cannot list if its name has letters outside the code page.
void addManifests(const std::vector<std::string>& manifests) {
  // The loader ignores VK_ADD_LAYER_PATH when VK_LAYER_PATH is set.
  const char* name = variable("VK_LAYER_PATH") ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH";
  const std::string others = variable(name).value_or("");
  setVariable(name, others.empty() ? asList(manifests) : asList(manifests) + listSeparator() + others);
}

std::vector<std::string> ownCommand(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), programPath());
  if (const std::string launcher = variable("COPYGUARD_LAUNCHER").value_or(""); !launcher.empty()) {
    arguments.insert(arguments.begin(), launcher);
  }
  return arguments;
}

Environment::Environment(const RunOptions& options, const Suppressions& suppressions) {
  const OwnManifests own = ownManifests();
  addManifests({own.tap, own.layer});
  enableLayers(options.khronos ? std::vector<std::string>{kTapLayerName, kKhronosLayerName}
                               : std::vector<std::string>{});
  if (options.sync || options.all) setVariable("VK_COPYGUARD_VALIDATE_SYNC", "error");
  chooseShaders(options);
  if (options.host || options.all) setVariable("VK_COPYGUARD_CHECK_HOST", "true");
  if (options.uninitialized || options.all) setVariable("VK_COPYGUARD_CHECK_UNINITIALIZED", "true");
  if (options.verify) setVariable("VK_COPYGUARD_VERIFY_COPIES", "true");
  if (!options.emulate.empty()) setVariable("VK_COPYGUARD_EMULATE", options.emulate);
  if (!options.testName.empty()) setVariable(kTestNameVariable, options.testName);
  if (!suppressions.text().empty()) setVariable(kSuppressionsVariable, newFile(suppressions.text()));
  prepareCaptures(options.capture);
  if (options.dump.empty()) return;
  writeFile(options.dump, "");
  setVariable("VK_COPYGUARD_DUMP_RECORDS", absoluteName(options.dump));
}

// Adds to the layers that the user's environment enables: `layers` nearest the application, and ours below the user's.
void Environment::enableLayers(std::vector<std::string> layers) {
  std::istringstream own(variable("VK_INSTANCE_LAYERS").value_or("") + listSeparator() + kLayerName);
  for (std::string layer; std::getline(own, layer, listSeparator());) {
    if (!layer.empty()) addOnce(layers, layerBehind(layer));
  }
  if (layers.size() > 1 && needsMetaLayers()) addManifests({newFile(replaceByMetaLayers(layers), ".json")});
  setVariable("VK_INSTANCE_LAYERS", asList(layers));
}

void Environment::prepareCaptures(const std::string& folder) {
  // A run inside a run shares its captures and their bound, unless it has a folder of its own.
  if (folder.empty() && variable(kStreamVariable) && variable(kRunVariable)) return;
  setVariable(kRunVariable, newRunName());
  setVariable(kCapturedVariable, newFile(""));
  if (folder.empty()) return;
  requireWritable(folder + "/call");
  setVariable("VK_COPYGUARD_CAPTURE_DIR", absoluteName(folder));
}

const std::string& Environment::newFile(const std::string& content, std::string_view extension) {
  const std::string& path = files_.emplace_back(extension).path();
  std::ofstream file(pathOf(path), std::ios::binary);
  if (!(file << content << std::flush)) throw Failure(fmt::format("cannot write {}; is the disk full?", path));
  return path;
}

}  // namespace copyguard
