// Where captures go, and the bound on them. Thread-safe; the processes of a run share the bound through the files'
// names.
#pragma once

#include <filesystem>
#include <functional>
#include <mutex>
#include <set>

#include "base/capture_format/capture.h"
#include "base/settings/settings.h"
#include "base/suppressions/suppressions.h"

namespace copyguard {

class CaptureFolder {
 public:
  // Creates the folder, if the settings name one. Returns a complaint if that fails.
  std::optional<std::string> open(const Settings& settings);
  bool isOpen() const { return !folder_.empty(); }

  // Whether the run's suppressions accept all the records that a finding stands for.
  bool isSuppressed(Message finding);
  // Whether this is the run's first call of its `kind`, so that a fault in every frame or test leaves room for others.
  bool isNew(const std::string& kind);
  // Returns the file's path. Throws std::runtime_error, or passes on what `make` throws.
  std::string save(const std::function<Capture()>& make) const;

 private:
  std::filesystem::path folder_;
  std::string run_;
  uint32_t most_ = 0;
  std::mutex mutex_;
  std::set<std::string> kinds_;
  Suppressions suppressions_;
};

}  // namespace copyguard
