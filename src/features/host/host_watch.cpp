#include "features/host/host_watch.h"

#include <thread>

namespace copyguard {
namespace {

// The device may be waiting for something that the application does only after its call.
constexpr std::chrono::seconds kLongestWaitForDevice(4);
constexpr size_t kMostUnseenBatches = 1024;

size_t callsBefore(std::span<const WatchedCall> calls, CommandId id) {
  return std::ranges::lower_bound(calls, id, {}, [](const auto& call) { return call.execution->id; }) - calls.begin();
}

}  // namespace

void HostWatch::forEachWatched(const std::function<void(Batch&, Watched&)>& visit) const {
  for (const Queue& queue : tracker_.timeline.queues()) {
    for (const auto& batch : queue.batches) {
      if (const auto watched = batch->slots.share<Watched>()) visit(*batch, *watched);
    }
  }
}

void HostWatch::afterChecks(CurrentCall& current) {
  if (current.isChecked) overwrites_.noteRecorded(current, work_.now());
}

void HostWatch::onSubmit(Batch& batch) {
  if (tracker_.lostTrack || batch.commands.empty()) return;
  work_.add(batch);
  blame_.noteSubmission();
  const std::vector<Execution>& executions = callsOf(batch).executions;
  if (executions.empty()) return;
  Watched watched{.submission = tracker_.instance.stack(), .submittedAt = work_.now()};
  uint64_t records = 0;
  for (const Execution& execution : executions) {
    watched.calls.push_back({&execution});
    records += execution.recorded().call.count;
  }
  watched.share = SourceShare::ofBatch(records);
  batch.slots.emplace<Watched>(std::move(watched));
  ++batch.keepers;
  ++watchedCount_;
}

void HostWatch::onReady(Batch& batch, Readiness readiness) {
  if (tracker_.lostTrack) return;
  work_.poll();
  if (readiness.isNew) work_.holdBack(batch);
  bool awaitsRecords = false;
  const auto& snapshots = callsOf(batch).addressSnapshots;
  // Behind a wait that we cannot see, the host may write until the copy is found to have run.
  if (auto* watched = batch.slots.find<Watched>();
      watched && !snapshots.empty() && !tracker_.timeline.startsAreHidden()) {
    awaitsRecords = startCalls(*watched, snapshots.back().tree, readiness.late);
  }
  notePolling(batch);
  const bool hasQuestion = watchedCount_ != 0 || blame_.hasSuspects();
  const bool wouldLearn = hasQuestion && !batch.commands.empty() && (awaitsRecords || work_.hasShadersBeside(batch));
  if (wouldLearn && !readiness.late && !isWaiting_ && !work_.isStuck() && blame_.takeWait()) {
    lookAtAll(false);
    isWaiting_ = true;
  } else {
    blame_.lookAtSuspects(false);
  }
  work_.start(batch, readiness.late);
}

bool HostWatch::startCalls(Watched& watched, const SegmentTree& tree, bool isLate) {
  const std::span calls = std::span(watched.calls).subspan(watched.ended);
  const char* whyLate = isLate ? "a signal from outside had released the batch before its bytes were saved" : nullptr;
  bool awaitsRecords = false;
  for (WatchedCall& call : calls) {
    if (call.hasStarted) continue;
    call.start(tree, watched.share, work_.now(), true);
    noteSaved(call.records, whyLate);
    noteSaved(call.sources, whyLate);
    awaitsRecords = awaitsRecords ||
                    (blame_.wantsWait() && (call.records.isEmpty() || work_.isAboutToWrite(call.records.bounds())));
  }
  overwrites_.find(calls, work_.now());
  return awaitsRecords;
}

void HostWatch::noteSaved(const SavedBytes& bytes, const char* whyLate) {
  blame_.noteBuffersRead(bytes);
  for (const char* why : {bytes.whyPartial(), bytes.isEmpty() ? nullptr : whyLate}) {
    if (why) tracker_.outbox.coverage().count(Loss{Check::Host, why});
  }
}

// What has changed before a barrier to HOST was submitted cannot have waited for it.
void HostWatch::notePolling(const Batch& batch) {
  const auto last = std::ranges::find_if(batch.hostSignals.rbegin(), batch.hostSignals.rend(), &HostSignal::isInMemory);
  if (last == batch.hostSignals.rend() || tracker_.settings().hostPollsMemory == HostPolling::Never) return;
  const HostSignal& signal = **last;
  forEachWatched([&](const Batch& earlier, Watched& watched) {
    if (!signal.progress->covers(earlier.id)) return;
    const size_t end = callsBefore(watched.calls, &earlier == &batch ? signal.id : kEndOfBatch);
    for (watched.polled = std::max(watched.polled, watched.ended); watched.polled < end; ++watched.polled) {
      WatchedCall& call = watched.calls[watched.polled];
      if (&earlier != &batch) call.look(work_.now(), false);
      call.mayBePolled = true;
    }
  });
}

void HostWatch::onResults(CheckedCall& call) {
  work_.addDestinations(call);
  auto* watched = call.batch.slots.find<Watched>();
  const size_t index = watched ? callsBefore(watched->calls, call.execution.id) : 0;
  if (!watched || index < watched->ended) return;
  WatchedCall& own = watched->calls[index];
  if (!own.hasStarted) {
    own.start(call.tree, watched->share, work_.now(), false);
    noteSaved(own.records, "a batch waits for something that cannot be polled, so its start is not known");
  }
  if (!own.useResults(call, watched->share, work_.now(), isWaiting_)) return;
  constexpr const char* kWhyLate =
      "a copy's sources were watched only after it had run, since its records changed after the submission or were not "
      "mapped";
  noteSaved(own.sources, isWaiting_ ? nullptr : kWhyLate);
}

void HostWatch::onFinished(Batch& batch) {
  work_.finish(batch);
  if (watchedCount_ > kMostUnseenBatches) {
    const auto isWatched = [](const auto& each) { return each->slots.template find<Watched>() != nullptr; };
    const auto oldest = std::ranges::find_if(batch.queue->batches, isWatched);
    if (oldest != batch.queue->batches.end() && (*oldest)->isFinished) {
      endCalls(**oldest, kEndOfBatch, false);
      tracker_.outbox.coverage().count(Loss{Check::Host, "too many batches have finished with no wait for them"});
    }
  }
  blame_.judgeKnown();
}

void HostWatch::onSeen(const Seen& seen) {
  if (seen.possibleFrom) return;
  if (!seen.signal) work_.noteSeen(seen.batches);
  if (seen.isOverstated && watchedCount_ != 0) {
    tracker_.outbox.coverage().count(
        Loss{Check::Host, "a timeline semaphore has thousands of signals that the host has not waited for"});
  }
  WorkTime oldest = work_.now();
  forEachWatched([&](Batch& batch, const Watched& watched) {
    oldest = std::min(oldest, watched.submittedAt);
    if (!seen.batches.covers(batch.id)) return;
    endCalls(batch, seen.signal && seen.signal->batch == batch.id ? seen.signal->id : kEndOfBatch, true);
  });
  blame_.judgeKnown();
  work_.forgetBefore(std::min(oldest, blame_.oldestQuestion()));
}

void HostWatch::onAbandon(Batch& batch, Ending ending) {
  ending == Ending::Refused ? work_.withdraw(batch) : work_.finish(batch);
  // What a lost device has left in memory may be anything.
  endCalls(batch, kEndOfBatch, false, ending == Ending::NeverRan);
}

void HostWatch::onCrash(Batch& batch) {
  endCalls(batch, kEndOfBatch, false);
  blame_.end();
}

void HostWatch::endCalls(Batch& batch, CommandId end, bool wasSeen, bool isReadable) {
  auto* watched = batch.slots.find<Watched>();
  if (!watched) return;
  std::optional<RangeSet> readLater;
  for (const size_t calls = callsBefore(watched->calls, end); watched->ended < calls; ++watched->ended) {
    WatchedCall& call = watched->calls[watched->ended];
    if (isReadable) call.look(work_.now(), false);
    overwrites_.forget(call);
    std::vector<Change> changes = call.takeChanges();
    if (changes.empty()) continue;
    if (!readLater) readLater = readsAfter(batch);
    for (Change& change : changes) {
      const uint64_t location = change.range.locationOf(change.address);
      change.isCorroborated |= change.rule == Rule::WriteAfterRead && readLater->meets(location, location + 1);
    }
    blame_.add({batch.id, tracker_.copies.originOf(batch, *call.execution), watched->submittedAt, watched->submission,
                wasSeen, wasSeen ? tracker_.instance.stack() : nullptr, std::move(changes)});
  }
  if (watched->ended < watched->calls.size()) return;
  batch.slots.set<Watched>(nullptr);
  --batch.keepers;
  --watchedCount_;
}

RangeSet HostWatch::readsAfter(const Batch& batch) const {
  // A ring wraps within a few frames.
  constexpr uint64_t kMostBatches = 64;
  RangeSet locations;
  forEachWatched([&](const Batch& other, const Watched& watched) {
    if (other.readyOrder <= batch.readyOrder || other.readyOrder - batch.readyOrder > kMostBatches) return;
    for (const WatchedCall& call : watched.calls) call.addReads(locations);
  });
  return locations;
}

void HostWatch::lookAtAll(bool isInsideCall) {
  forEachWatched([&](const Batch&, Watched& watched) {
    for (WatchedCall& call : std::span(watched.calls).subspan(watched.ended)) call.look(work_.now(), isInsideCall);
  });
  blame_.lookAtSuspects(isInsideCall);
}

void HostWatch::waitForDevice() {
  const auto deadline = Clock::now() + kLongestWaitForDevice;
  while (isWaiting_) {
    tracker_.timeline.underEventLock([&] {
      tracker_.timeline.collect();
      work_.poll();
      const bool isBusy = work_.isWorthWaiting();
      if (!isWaiting_ || (isBusy && Clock::now() < deadline)) return;
      if (isBusy) blame_.noteWaitTimedOut();
      work_.stopWaiting();
      lookAtAll(true);
      isWaiting_ = false;
    });
    if (isWaiting_) std::this_thread::sleep_for(std::chrono::microseconds(50));
  }
}

void HostWatch::endMapping(const Memory& memory) {
  MappedMemory* mapped = mappedMemoryOf(&memory);
  if (!mapped) return;
  if (watchedCount_ != 0 && memory.hostMayWrite) {
    tracker_.timeline.underEventLock([&] {
      forEachWatched([&](const Batch&, Watched& watched) {
        for (WatchedCall& call : std::span(watched.calls).subspan(watched.ended)) {
          if (call.records.liesIn(memory) || call.sources.liesIn(memory)) call.look(work_.now(), false);
        }
      });
    });
  }
  const std::scoped_lock lock(mapped->mutex);
  mapped->start = nullptr;
  mapped->staysMapped = false;
  mapped->flushed.reset();
}

FeatureKind hostFeature() {
  return {[](Device& device) -> std::shared_ptr<Feature> {
    Tracker& tracker = *device.tracker;
    return tracker.settings().checkHost ? tracker.addFeature<HostWatch>(tracker) : nullptr;
  }};
}

}  // namespace copyguard
