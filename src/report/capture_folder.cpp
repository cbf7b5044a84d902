#include "report/capture_folder.h"

#include <fmt/format.h>

#include <cerrno>
#include <cstdio>

#include "capture/capture_file.h"
#include "report/whereabouts.h"
#include "settings/names.h"

namespace copyguard {

bool CaptureFolder::open(const std::string& path, uint32_t mostCaptures) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (!error) folder_ = std::filesystem::absolute(path, error).lexically_normal();
  static const std::string ownRun = newRunName();
  const char* run = std::getenv(kRunVariable);
  run_ = run ? run : ownRun;
  most_ = mostCaptures;
  errno = error.value();
  return isOpen();
}

bool CaptureFolder::isNew(std::string kind) {
  const std::scoped_lock lock(mutex_);
  return kinds_.insert(std::move(kind)).second;
}

std::filesystem::path CaptureFolder::pathOf(uint32_t number) const {
  return folder_ / fmt::format("call-{}-{}.jsonl", run_, number);
}

std::string CaptureFolder::save(const std::function<Capture()>& make) const {
  std::string text;
  for (uint32_t number = 1; number <= most_; ++number) {
    const std::filesystem::path path = pathOf(number);
    std::error_code ignored;
    if (std::filesystem::exists(path, ignored)) continue;
    if (text.empty()) text = toCaptureText(make());
    FILE* file = std::fopen(path.c_str(), "wbx");
    if (!file && errno == EEXIST) continue;
    const bool written = file && std::fwrite(text.data(), 1, text.size(), file) == text.size();
    if (file && std::fclose(file) == 0 && written) return path.string();
    const std::string reason = std::generic_category().message(errno);
    if (file) std::filesystem::remove(path, ignored);
    throw std::runtime_error(fmt::format("cannot write in {}: {}", folder_.string(), reason));
  }
  throw std::runtime_error(fmt::format("max_captures={} is reached", most_));
}

}  // namespace copyguard
