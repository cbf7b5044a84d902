// Findings on their way to the reporter. They are posted under the submission lock and published outside it, because
// decoding a call's results takes time. Thread-safe.
#pragma once

#include "copies/results/call_results.h"
#include "features/capture/call_capturer.h"
#include "features/pools/pools.h"
#include "features/shaders/written_records.h"
#include "report/pending_callbacks.h"
#include "timeline/batch.h"

namespace copyguard {

struct PostedFindings {
  BatchId batch;
  bool fromDevice = false;  // if so, the callbacks wait until the application has seen the batch finish
  Origin origin;
  std::vector<Finding> findings;

  // Results that are still to be decoded.
  std::shared_ptr<const RecordedCall> recorded;
  std::optional<SegmentTree> tree;
  CallResults results;
  std::shared_ptr<WrittenRecords> written;  // if shaders have been seen to write the records
  uint64_t executionId = 0;
  bool onlyToCapture = false;  // the findings in these results have been posted already
  std::shared_ptr<const PoolSnapshot> pools;
  bool checksAnnotations = false;
  std::optional<EarlyFrees> onlyFrees;  // the same, but for allocations that were freed too early
};

class PendingFindings {
 public:
  PendingFindings(Reporter& reporter, CaptureFolder& captures, const AddressHistory& history, const Pools& pools,
                  const DeviceDescription& device)
      : reporter_(reporter),
        history_(history),
        pools_(pools),
        deviceName_(device.name),
        capturer_(captures, reporter, device),
        callbacks_(reporter) {}

  const std::string& deviceName() const { return deviceName_; }
  Origin originOf(const Batch& batch, const SubmittedCommands& commands, const CallOccurrence& occurrence) const;

  void post(PostedFindings entry);
  void postFromDevice(BatchId batch, Finding finding, Origin origin);
  // For what the host finds when a batch is submitted or becomes ready.
  void post(const Batch& batch, std::vector<Finding> findings, Origin origin);
  void post(const Batch& batch, Rule notice, std::string reason, Origin origin);
  void count(const Counts& counts);
  // `leftOut` is the number of records of a verified call that were not compared.
  void countChecked(const RecordedCall& recorded, uint32_t leftOut);

  // Sends all that has been posted to `copyguard run` and the log. The next four do this first.
  void publish();
  // For a wait or a poll. On return the callbacks have heard about the batches that it has shown to be finished.
  void deliver(const Progress& shown);
  // For a submission or a signal. The callbacks hear what the host has found, and what has finished on `queue`.
  void deliverWithoutWaiting(std::optional<size_t> queue);
  void deliverAtExit();
  // For a process that may be dying: prints what no log has got, and runs no callback.
  void showAll();
  bool isLocked() { return !std::unique_lock(publishing_, std::try_to_lock); }

 private:
  void decode(PostedFindings& entry);
  void checkAnnotations(PostedFindings& entry) const;

  Reporter& reporter_;
  const AddressHistory& history_;
  const Pools& pools_;
  const std::string deviceName_;

  std::mutex mutex_;
  std::deque<PostedFindings> entries_;
  Counts counts_;

  std::mutex publishing_;
  CallCapturer capturer_;
  PendingCallbacks callbacks_;
};

}  // namespace copyguard
