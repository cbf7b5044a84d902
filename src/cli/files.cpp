#include "cli/files.h"

#include <fmt/format.h>
#include <unistd.h>

#include <fstream>
#include <sstream>

#include "cli/failure.h"
#include "stack/modules.h"
#include "text/decode.h"

namespace copyguard {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void failOn(const char* action, const fs::path& path, int error = errno) {
  throw Failure(fmt::format("cannot {} {}: {}", action, path.string(), std::generic_category().message(error)));
}

// Such as /dev/stdout, which cannot be replaced.
bool isDeviceOrPipe(const fs::path& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored) || path.string().starts_with("/dev/std") || path.string().starts_with("/dev/fd/");
}

}  // namespace

std::ifstream openToRead(const fs::path& path) {
  if (fs::is_directory(path)) failOn("read", path, EISDIR);
  std::ifstream file(path, std::ios::binary);
  if (!file) failOn("read", path);
  return file;
}

bool isSameFile(const fs::path& a, const fs::path& b) {
  return fs::weakly_canonical(fs::absolute(a)) == fs::weakly_canonical(fs::absolute(b));
}

std::string readText(const fs::path& path) {
  const std::ifstream file = openToRead(path);
  std::ostringstream stream;
  stream << file.rdbuf();
  try {
    return decodeText(stream.str());
  } catch (const std::runtime_error& error) {
    throw Failure(fmt::format("{} is {}", path.string(), error.what()));
  }
}

void requireWritable(const fs::path& path) {
  if (fs::is_directory(path)) failOn("write", path, EISDIR);
  const bool exists = fs::exists(path);
  if (exists && access(path.c_str(), W_OK) != 0) failOn("write", path);
  if (isDeviceOrPipe(path)) return;
  const fs::path folder = fs::weakly_canonical(fs::absolute(path)).parent_path();
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) failOn("write", path, error.value());
  if (access(folder.c_str(), W_OK | X_OK) != 0) failOn("write", path);
}

void writeFile(const fs::path& path, const std::string& content) {
  const bool inPlace = isDeviceOrPipe(path);
  const fs::path target = inPlace ? path : fs::weakly_canonical(path);
  const fs::path draft = inPlace ? path : fs::path(fmt::format("{}.{}.tmp", target.string(), getpid()));
  std::ofstream file(draft, inPlace ? std::ios::app : std::ios::trunc);
  file << content;
  file.close();
  if (file && (inPlace || std::rename(draft.c_str(), target.c_str()) == 0)) return;
  const int error = errno;
  if (!inPlace) unlink(draft.c_str());
  failOn("write", path, error);
}

TemporaryFile::TemporaryFile() : path_(fs::absolute(fs::temp_directory_path() / "copyguard-XXXXXX")) {
  const int descriptor = mkstemp(path_.data());
  if (descriptor < 0) failOn("create", path_);
  close(descriptor);
}

TemporaryFile::~TemporaryFile() { unlink(path_.c_str()); }

// The program is the first module.
fs::path ownProgram() { return loadedModules()->front()->path; }

fs::path ownManifestFolder() {
  const fs::path folder = (ownProgram().parent_path() / COPYGUARD_MANIFESTS_FROM_BIN).lexically_normal();
  if (fs::exists(folder / "VkLayer_copyguard.json")) return folder;
  throw Failure(
      fmt::format("the layer's manifest is not in {}; keep the folders of the installation together", folder.string()));
}

}  // namespace copyguard
