// The process that looks up the frames of a run's programs, for as long as this lives. See system/frame_service.h.
#pragma once

#include <thread>

#include "base/system/children.h"
#include "base/system/frame_service.h"
#include "base/system/modules.h"

namespace copyguard {

class FrameLookup {
 public:
  // The first argument with which the command is that process.
  static constexpr const char* kArgument = "--serve-frames";

  explicit FrameLookup(const HeldSignals& signals) {
    offerFrameService([&](const std::string& handle) {
      try {
        service_.emplace(std::vector<std::string>{programPath(), kArgument, handle}, signals, true);
      } catch (const std::runtime_error&) {  // NOLINT(bugprone-empty-catch): each program then looks up its own
      }
    });
  }

  ~FrameLookup() {
    if (!service_) return;
    service_->kill();
    while (!service_->status()) std::this_thread::yield();
  }

  FrameLookup(const FrameLookup&) = delete;
  FrameLookup& operator=(const FrameLookup&) = delete;

 private:
  std::optional<Child> service_;
};

}  // namespace copyguard
