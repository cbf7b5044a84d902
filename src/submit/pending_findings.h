// Results on their way to the reporter. They are posted under the submission lock and published outside it, because
// decoding takes time. Thread-safe.
#pragma once

#include "queues/batch.h"
#include "report/pending_callbacks.h"
#include "results/call_results.h"

namespace copyguard {

class PendingFindings {
 public:
  PendingFindings(Reporter& reporter, const AddressHistory& history, DeviceDescription device)
      : reporter_(reporter), history_(history), device_(std::move(device)), callbacks_(reporter) {}

  const std::string& deviceName() const { return device_.name; }
  Origin originOf(const Batch& batch, const SubmittedCommands& commands, const CallOccurrence& occurrence) const;

  // What is told once `batch` is shown to have finished.
  void postFromDevice(BatchId batch, Finding finding, Origin origin);
  // What the host finds at a batch's submission or turn.
  void post(const Batch& batch, std::vector<Finding> findings, Origin origin);
  void post(const Batch& batch, Rule notice, std::string reason, Origin origin);
  void count(const Counts& counts);
  // Copies what the next execution of `batch` has written. `cutShort` is the notice for one that never finished.
  void collect(const Batch& batch, std::optional<Rule> cutShort);
  // The same for an execution that has not finished, if its records have been checked. Returns whether they have.
  bool reportAfterCrash(const Batch& batch, size_t index);
  // Whether an execution has got as far as reading its records.
  static bool hasStarted(const Batch& batch, size_t index);
  // With capture_dir, saves an execution that was running at a fatal signal.
  void captureCrash(const Batch& batch, size_t index);

  // Gives the run and the log everything that was posted before the call. Each of the next ones starts with it.
  void publish();
  // For a wait or a poll. On return the callbacks have heard about the batches that it has shown to be finished.
  void deliver(const Progress& shown);
  // For a submission or a signal: what the host has found, and what has finished on `queue`.
  void deliverWithoutWaiting(std::optional<size_t> queue);
  void deliverAtExit();
  // For a process that may be dying: no callback runs.
  void showAll();
  bool isLocked() { return !std::unique_lock(publishing_, std::try_to_lock); }

 private:
  struct Entry {
    BatchId batch;
    bool fromDevice = false;
    Origin origin;
    std::vector<Finding> findings;
    // Results that are still to be decoded.
    std::shared_ptr<const RecordedCall> recorded;
    std::optional<SegmentTree> tree;
    CallResults results;
    uint64_t executionId = 0;
    bool onlyToCapture = false;  // another letter has the results' findings
  };

  // Empty if the results have nothing to decode.
  std::optional<Entry> entryOf(const Batch& batch, const Execution& execution, const BufferRange& results,
                               const AddressSnapshot& snapshot, bool finished) const;
  static void addResults(Entry& entry, const Batch& batch, const Execution& execution, const BufferRange& results,
                         const AddressSnapshot& snapshot, bool finished);
  void postCutShort(const Batch& batch, size_t index, Rule notice, std::string reason);
  void postResult(const Execution& execution, std::optional<Entry> entry, bool finished);
  // `leftOut` are the records of a verified call that were not compared.
  void countChecked(const RecordedCall& recorded, uint32_t leftOut);
  void post(Entry entry);
  void decode(Entry& entry);
  void capture(Entry& entry);

  Reporter& reporter_;
  const AddressHistory& history_;
  const DeviceDescription device_;
  std::mutex mutex_;
  std::deque<Entry> entries_;
  Counts counts_;
  std::mutex publishing_;
  std::pair<uint64_t, std::string> lastCapture_;  // its ticket and its path
  PendingCallbacks callbacks_;
};

}  // namespace copyguard
