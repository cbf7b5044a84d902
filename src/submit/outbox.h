// Results on their way to the reporter. They are posted under the submission lock and delivered outside it, because
// decoding takes time and callbacks are the application's code. Thread-safe.
#pragma once

#include "report/reporter.h"
#include "submit/batch.h"

namespace copyguard {

class Outbox {
 public:
  Outbox(Reporter& reporter, std::string device) : reporter_(reporter), device_(std::move(device)) {}

  Origin originOf(const Batch& batch, const SubmittedCommands& commands, const CallUse& use) const;

  void post(std::vector<Finding> findings, Origin origin);
  void post(Rule notice, std::string reason, Origin origin);
  void count(const Counts& counts);
  // Copies what the next execution of `batch` has written. `cutShort` is the notice for one that never finished.
  void collect(const Batch& batch, std::optional<Rule> cutShort);

  // On return everything posted before the call has been reported, by this thread or another.
  void deliver();
  // Leaves the delivery to a thread that is at it already.
  void deliverWithoutWaiting();

 private:
  struct Letter {
    Origin origin;
    std::vector<Finding> findings;
    // A report that is still to be decoded.
    std::shared_ptr<const Site> site;
    std::optional<SegmentTree> table;
    std::vector<std::byte> report;
  };

  void post(Letter letter);
  void open(Letter& letter);

  Reporter& reporter_;
  const std::string device_;
  std::mutex mutex_;
  std::deque<Letter> letters_;
  Counts counts_;
  std::recursive_mutex delivery_;  // a callback may call exit(), which delivers what is left
};

}  // namespace copyguard
