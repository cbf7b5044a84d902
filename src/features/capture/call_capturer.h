// Decides whether a call is worth a capture, and saves it. One thread at a time may use it.
#pragma once

#include "copies/results/call_results.h"
#include "features/capture/capture_folder.h"
#include "report/reporter.h"

namespace copyguard {

class CallCapturer {
 public:
  CallCapturer(CaptureFolder& folder, const Reporter& reporter, DeviceDescription device)
      : folder_(folder), reporter_(reporter), device_(std::move(device)) {}

  // Puts the file's path into `origin`, or the reason why there is no file though one was wanted.
  void capture(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results,
               uint64_t executionId, std::span<const Finding> findings, Origin& origin);

 private:
  CaptureFolder& folder_;
  const Reporter& reporter_;
  const DeviceDescription device_;
  // One execution may be posted twice: with its findings, and with a notice that it crashed.
  uint64_t lastExecutionId_ = 0;
  std::string lastPath_;
};

}  // namespace copyguard
