#include "cli/common/remedies.h"

#include <fmt/format.h>

#include <fstream>

#include "base/messages/message.h"
#include "base/system/files.h"
#include "base/system/process.h"
#include "cli/common/files.h"

namespace copyguard {
namespace {

void addConfiguratorsFiles(std::vector<std::string>& causes, std::string_view remedy) {
  for (const std::filesystem::path& file : configuratorsLayerFiles()) {
    causes.push_back(
        printable(fmt::format("Vulkan Configurator's {} decides which layers the loader finds, and their "
                              "order. Close Vulkan Configurator or remove that file, or {}.",
                              textOf(file), remedy)));
  }
}

// By the class of an ELF file, or the magic number of a PE file's optional header.
bool is32BitProgram(const std::string& name) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(pathOf(name), ignored)) return false;
  std::ifstream file(pathOf(name), std::ios::binary);
  const auto bytesAt = [&](uint32_t offset, size_t count) {
    std::string bytes(count, '\0');
    file.seekg(offset).read(bytes.data(), static_cast<std::streamsize>(count));
    return bytes;
  };
  if (bytesAt(0, 5) == "\177ELF\1") return true;
  uint32_t header = 0;
  int shift = -8;
  for (const unsigned char byte : bytesAt(0x3c, 4)) header |= uint32_t{byte} << (shift += 8);
  return bytesAt(0, 2) == "MZ" && bytesAt(header, 2) == "PE" && bytesAt(header + 24, 2) == "\x0b\x01";
}

}  // namespace

std::vector<std::string> whyOwnLayersAreHidden(bool needsTap) {
  const OwnManifests own = ownManifests();
  std::vector<std::string> causes;
  const std::string remedy = layerPathRemedy(needsTap ? std::vector{own.layer, own.tap} : std::vector{own.layer});
  if (!remedy.empty()) causes.push_back(printable(remedy));
  addConfiguratorsFiles(causes, "let it leave other layers to the application");
  return causes;
}

std::vector<std::string> whyKhronosLayerIsHidden() {
  const bool ignoresPath = !layerPathRemedy({}).empty();
  std::vector<std::string> causes{ignoresPath ? "Install the Vulkan SDK, which registers it for elevated processes too."
                                              : "Install it, or add its folder to VK_ADD_LAYER_PATH."};
  addConfiguratorsFiles(causes, "put that layer after the others");
  return causes;
}

std::vector<std::string> whyProgramsCannotLoadUs(const std::vector<std::string>& command) {
  std::vector<std::string> causes;
  for (const std::string& word : command) {
    if (sizeof(void*) == 8 && (is32BitProgram(word) || is32BitProgram(word + ".exe"))) {
      causes.push_back(printable(
          word + " is a 32-bit program, and this Copyguard has a 64-bit layer only. Build the program for 64 bits."));
    }
  }
  return causes;
}

}  // namespace copyguard
