// verify_copies: compares the driver's copies with our own.
#include "features/verification/compared_copy.h"
#include "features/verification/driver_faults.h"
#include "tracking/current_call.h"

namespace copyguard {
namespace {

// Work on another queue may run beside the batch.
struct OtherQueuesBusy {};

struct QueueWork {
  BatchId lastWithCommands;
  uint64_t knownBusyUpTo = 0;  // its unfinished batches up to this one know that another queue was busy
};

void addMemoryEvidence(Finding& finding) {
  if (blamesDriver(finding.rule) && finding.evidence.empty()) {
    finding.evidence.push_back(std::make_shared<DriverEvidence>());
  }
  std::ranges::for_each(finding.unlisted, addMemoryEvidence);
}

class Verification : public Feature {
 public:
  explicit Verification(Tracker& tracker) : tracker_(tracker) {}

  void beforeChecks(CurrentCall& current) override {
    if (current.recorded.onHost) return;
    try {
      const auto compared = std::make_shared<ComparedCopy>(current.commands.point(), current.recorded);
      current.beforeCopy = [compared](const BufferRange& results) { compared->recordBefore(results); };
      current.afterCopy = [compared] { compared->recordAfter(); };
      current.recorded.verified = true;
    } catch (const Unavailable& failure) {
      current.warn(loseComparison(failure.what()));
    }
  }

  void afterChecks(CurrentCall& current) override {
    if (!current.isChecked || !current.recorded.onHost) return;
    current.warnOnce(
        lose(Check::Verification, "verify_copies cannot compare a copy whose records are checked on the host"));
  }

  // Only the host's waits count as order. Where semaphores order two queues, we are more doubtful than need be.
  void onSubmit(Batch& batch) override {
    if (batch.commands.empty()) return;
    batch.queue->slots.get<QueueWork>().lastWithCommands = batch.id;
    for (const Queue& other : tracker_.timeline.queues()) {
      if (&other == batch.queue) continue;
      auto& [last, knownBusyUpTo] = other.slots.get<QueueWork>();
      if (last.serial != 0 && !tracker_.timeline.seen().covers(last)) batch.slots.get<OtherQueuesBusy>();
      for (const auto& running : std::views::reverse(other.unfinished())) {
        if (running->id.serial <= knownBusyUpTo) break;
        running->slots.get<OtherQueuesBusy>();
      }
      knownBusyUpTo = other.last.serial;
    }
  }

  void onResults(CheckedCall& call) override {
    DriverVerdict verdict{.recordsLeftOut = call.recorded.verified && call.finished ? 0 : call.recorded.call.count};
    if (call.recorded.verified && !call.isClean) {
      verdict =
          judgeDriver(call.recorded, call.tree, call.results(), call.batch.slots.find<OtherQueuesBusy>() != nullptr);
    }
    if (call.recorded.verified && verdict.recordsLeftOut != 0 &&
        std::ranges::none_of(verdict.findings, [](const Finding& each) { return each.loss.has_value(); })) {
      // Those records have findings of their own, or the crash has.
      tracker_.outbox.coverage().count(
          Loss{Check::Verification, "bad records, and a copy that has not finished, have no defined result"});
    }
    std::ranges::move(verdict.findings, std::back_inserter(call.findings));
    tracker_.outbox.coverage().count({.unverified = verdict.recordsLeftOut});
  }

  void onFindings(CheckedCall& call) override { std::ranges::for_each(call.findings, addMemoryEvidence); }

 private:
  Tracker& tracker_;
};

}  // namespace

FeatureKind verificationFeature() {
  return {[](Device& device) -> std::shared_ptr<Feature> {
    Tracker& tracker = *device.tracker;
    return tracker.settings().verifyCopies ? tracker.addFeature<Verification>(tracker) : nullptr;
  }};
}

}  // namespace copyguard
