#include "report/capture_folder.h"

#include <fmt/format.h>

#include "capture/capture_file.h"
#include "report/whereabouts.h"
#include "settings/names.h"
#include "system/files.h"
#include "system/process.h"

namespace copyguard {

std::error_code CaptureFolder::open(const std::string& path, uint32_t mostCaptures) {
  std::error_code error;
  std::filesystem::create_directories(pathOf(path), error);
  if (!error) folder_ = std::filesystem::absolute(pathOf(path), error).lexically_normal();
  static const std::string ownRun = newRunName();
  run_ = variable(kRunVariable).value_or(ownRun);
  most_ = mostCaptures;
  return error;
}

bool CaptureFolder::isNew(std::string kind) {
  const std::scoped_lock lock(mutex_);
  return kinds_.insert(std::move(kind)).second;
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
