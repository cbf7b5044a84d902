#include "features/capture/capture_folder.h"

#include <fmt/format.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <fstream>
#include <random>

#include "base/capture_format/capture_file.h"
#include "base/messages/stack_and_process.h"
#include "base/settings/names.h"
#include "base/system/files.h"
#include "base/system/process.h"

namespace copyguard {
namespace {

// Each process appends a claim, and the first claim in the file wins. That needs no lock which a crash could leave.
bool isFirstInRun(const std::string& kind) {
  const std::optional<std::string> path = variable(kCapturedVariable);
  const std::string key = fmt::format("{:016x} ", XXH64(kind.data(), kind.size(), 0));
  const std::string claim = fmt::format("{}{} {}", key, processId(), std::random_device()());
  AppendFile claims;
  if (!path || claims.open(pathOf(*path), AppendFile::Must::Exist) || claims.append(claim + '\n')) return true;
  std::ifstream lines(pathOf(*path), std::ios::binary);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with(key)) return line == claim;
  }
  return true;
}

}  // namespace

std::optional<std::string> CaptureFolder::open(const Settings& settings) {
  const std::string& path = settings.captureDir;
  if (path.empty()) return std::nullopt;
  std::error_code error;
  std::filesystem::create_directories(pathOf(path), error);
  if (!error) folder_ = std::filesystem::absolute(pathOf(path), error).lexically_normal();
  static const std::string ownRun = newRunName();
  run_ = variable(kRunVariable).value_or(ownRun);
  most_ = settings.maxCaptures;
  suppressions_.inherit();
  if (!error) return std::nullopt;
  return fmt::format("capture_dir: cannot create '{}' ({})", path, error.message());
}

bool CaptureFolder::isSuppressed(Message finding) {
  finding.test = printable(variable(kTestNameVariable).value_or(""));
  finding.commandLine = describeCommandLine();
  const std::scoped_lock lock(mutex_);
  const auto isAccepted = [&](const Message& each) { return suppressions_.accept(each); };
  return isAccepted(finding) && std::ranges::all_of(unlistedAsFindings(finding), isAccepted);
}

bool CaptureFolder::isNew(const std::string& kind) {
  const std::scoped_lock lock(mutex_);
  return kinds_.insert(kind).second && isFirstInRun(kind);
}

std::string CaptureFolder::save(const std::function<Capture()>& make) const {
  std::string text;
  for (uint32_t number = 1; number <= most_; ++number) {
    const std::filesystem::path path = folder_ / pathOf(fmt::format("call-{}-{}.jsonl", run_, number));
    std::error_code ignored;
    if (std::filesystem::exists(path, ignored)) continue;
    if (text.empty()) text = toCaptureText(make());
    AppendFile file;
    std::error_code error = file.open(path, AppendFile::Must::BeNew);
    if (error && std::filesystem::exists(path, ignored)) continue;
    if (!error) error = file.append(text);
    if (!error) return textOf(path);
    if (file.isOpen()) std::filesystem::remove(path, ignored);
    throw std::runtime_error(fmt::format("cannot write in {}: {}", textOf(folder_), error.message()));
  }
  throw std::runtime_error(fmt::format("max_captures={} is reached", most_));
}

}  // namespace copyguard
