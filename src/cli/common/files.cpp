#include "cli/common/files.h"

#include <fmt/format.h>

#include <array>
#include <random>

#include "base/system/children.h"
#include "base/system/files.h"
#include "base/system/modules.h"
#include "base/system/process.h"
#include "base/text/decode.h"
#include "cli/common/failure.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

void failOn(const char* action, const std::string& name, std::error_code error) {
  if (error) throw Failure(fmt::format("cannot {} {}: {}", action, name, error.message()));
}

std::error_code streamError() { return {errno != 0 ? errno : EIO, std::generic_category()}; }

void refuseFolder(const char* action, const std::string& name) {
  std::error_code ignored;
  if (fs::is_directory(pathOf(name), ignored)) failOn(action, name, std::make_error_code(std::errc::is_a_directory));
}

fs::path resolved(const std::string& name) {
  return isDeviceOrPipe(pathOf(name)) ? pathOf(name) : fs::weakly_canonical(fs::absolute(pathOf(name)));
}

std::string newTemporaryPath() {
  // The serial number keeps ours apart, and the random part keeps others from taking a name first.
  static uint64_t serial = 0;
  const std::string name = fmt::format("copyguard-{}-{}-{:08x}", processId(), ++serial, std::random_device()());
  std::error_code error;
  const fs::path folder = fs::temp_directory_path(error);
  failOn("use", "the folder for temporary files, which TMPDIR names", error);
  return textOf(fs::absolute(folder / name));
}

}  // namespace

std::ifstream openToRead(const std::string& name) {
  refuseFolder("read", name);
  std::ifstream file(pathOf(name), std::ios::binary);
  if (!file) failOn("read", name, streamError());
  return file;
}

std::string absoluteName(const std::string& name) { return textOf(fs::absolute(pathOf(name))); }

std::string resolvedName(const std::string& name) { return textOf(resolved(name)); }

bool isSameFile(const std::string& a, const std::string& b) { return areSpelledAlike(resolved(a), resolved(b)); }

std::string readText(const std::string& name, const TextLimits& limits) {
  std::ifstream file = openToRead(name);
  try {
    return decodeText(readBytes(file, limits));
  } catch (const std::bad_alloc&) {
    throw Failure(fmt::format("cannot read {}: there is not enough memory for it", name));
  } catch (const std::runtime_error& error) {
    throw Failure(fmt::format("{} is {}", name, error.what()));
  }
}

void requireWritable(const std::string& name) {
  refuseFolder("write", name);
  const fs::path path = pathOf(name);
  if (isDeviceOrPipe(path)) return;
  if (fs::exists(path)) failOn("write", name, writeObstacle(path));
  const fs::path folder = resolved(name).parent_path();
  std::error_code error;
  fs::create_directories(folder, error);
  failOn("write", name, error ? error : writeObstacle(folder));
}

void writeFile(const std::string& name, const std::string& content) {
  const fs::path target = resolved(name);
  const bool inPlace = isDeviceOrPipe(target);
  const fs::path draft = inPlace ? target : pathOf(fmt::format("{}.{}.tmp", textOf(target), processId()));
  std::ofstream file(draft, std::ios::binary | (inPlace ? std::ios::app : std::ios::trunc));
  file << content;
  file.close();
  std::error_code error = file ? std::error_code() : streamError();
  if (!error && !inPlace) fs::rename(draft, target, error);
  std::error_code ignored;
  if (error && !inPlace) fs::remove(draft, ignored);
  failOn("write", name, error);
}

TemporaryFile::TemporaryFile(std::string_view extension) : TemporaryFile(newTemporaryPath(), extension) {}

TemporaryFile::TemporaryFile(const std::string& start, std::string_view end) : path_(start + std::string(end)) {
  failOn("create", path_, AppendFile().open(pathOf(path_), AppendFile::Must::BeNewAndPrivate));
  toggleRemovalIfKilled(path_);
}

TemporaryFile::~TemporaryFile() {
  std::error_code ignored;
  fs::remove(pathOf(path_), ignored);
  toggleRemovalIfKilled(path_);
}

OwnManifests ownManifests() {
  fs::path folder = (pathOf(programPath()).parent_path() / COPYGUARD_MANIFESTS_FROM_BIN).lexically_normal();
  if (!folder.has_filename()) folder = folder.parent_path();
  const fs::path layer = folder / "VkLayer_copyguard.json";
  if (fs::exists(layer)) return {textOf(layer), textOf(folder / "VkLayer_copyguard_tap.json")};
  throw Failure(
      fmt::format("the layer's manifest is not in {}; keep the folders of the installation together", textOf(folder)));
}

}  // namespace copyguard
