#include "features/races/race_watch.h"

#include "features/races/shader_writes.h"
#include "features/shaders/shader_watch.h"

namespace copyguard {
namespace {

// Stands in for a command buffer that is unknown or left out.
std::shared_ptr<const CommandLog> logOfFullBarrier() {
  const auto log = std::make_shared<CommandLog>();
  log->commands.push_back({LoggedCommand::Kind::Barrier});
  log->add(Dependency{kEverything, kEverything});
  return log;
}

struct SemaphoreClocks {
  std::shared_ptr<SignalClocks> clocks = std::make_shared<SignalClocks>();
  uint64_t lastWaitedFor = 0;
};

// A batch must not keep it alive, since the search tells by that which results it still needs.
using PastOfBatch = std::weak_ptr<PastBatch>;

constexpr const char* kForgottenValue =
    "a timeline semaphore has thousands of signals that the host has not waited for, so a wait for an early value "
    "counts for more than it should";

// A binary semaphore that no batch has signalled since its last wait has been signalled from outside.
SemaphoreUse waitOf(const SemaphorePoint& wait) {
  Semaphore& semaphore = *wait.semaphore;
  auto& [clocks, lastWaitedFor] = semaphore.slots.get<SemaphoreClocks>();
  const bool isFresh =
      semaphore.timeline || semaphore.standsForImage || wait.value > std::exchange(lastWaitedFor, wait.value);
  return {isFresh ? clocks : nullptr, semaphore.timeline ? semaphore.valueAfterWait(wait.value) : wait.value,
          wait.stages, !isFresh || semaphore.mayEndFromOutside(wait.value)};
}

}  // namespace

RaceWatch::RaceWatch(Tracker& tracker)
    : tracker_(tracker),
      logged_{tracker, tracker.settings().callStacks},
      history_(tracker.buffers, tracker.addresses,
               [this](const BatchContents& batch, SearchResult result) { report(batch, std::move(result)); }),
      shaderNeeds_(tracker.driver.traits) {
  tracker.seesAllWrites = tracker.keepsAllBuffers = true;
  auto* shaders = tracker.slots.find<ShaderWatch>();
  if (shaders && searches()) shaders->askers.emplace_back(std::bind_front(&ShaderNeeds::ask, &shaderNeeds_));
}

const char* RaceWatch::whyStopped() const {
  if (tracker_.hasUnknownCommands) return "the device has a command that this build of Copyguard does not know";
  return tracker_.driver.traits.isDeviceGroup ? "each device of the group may have its own memory" : nullptr;
}

void RaceWatch::beforeSubmit(Batch& batch) {
  for (const SubmittedCommands& commands : batch.commands) {
    if (!commands.recording) continue;
    for (const auto& saver : commands.recording->slots.at<CommandLog>().savers) {
      if (saver) saver->clear(!commands.recording->needsWrapper);
    }
  }
  releaseMapped(Progress::everything());
}

// The search may still need the results, so it gets a copy of them.
void RaceWatch::releaseMapped(const Progress& batches) {
  for (; !mappedCalls_.empty() && batches.covers(mappedCalls_.front().batch->id); mappedCalls_.pop_front()) {
    if (const auto call = mappedCalls_.front().call.lock()) call->results();
  }
}

void RaceWatch::onReady(Batch& batch, Readiness readiness) {
  if (!searches()) return forget();
  hasHadCalls_ |= hasCalls(batch);
  for (const SemaphorePoint& wait : batch.waits) {
    if (hasHadCalls_ && wait.semaphore->hasForgotten(wait.value)) giveUp({}, nullptr, kForgottenValue);
  }
  if (const char* why = whyStopped()) {
    if (hasCalls(batch)) giveUp(batch.id, batch.queue->object, why);
    return forget();
  }
  if (!batch.commands.empty() && history_.mayRaceWithWithdrawn(hasCalls(batch))) {
    giveUp(batch.id, batch.queue->object,
           "a submission has failed, so the work that was then in flight is not followed");
  }
  if (shaderNeeds_.mayRaceWithUnasked(batch)) {
    giveUp(batch.id, batch.queue->object,
           "this queue was idle for long, so shaders that are in flight on another were not observed for its copies");
  }
  const auto past = std::make_shared<PastBatch>(PastBatch{
      .contents = std::make_shared<BatchContents>(BatchContents{.id = batch.id,
                                                                .queue = batch.queue->object,
                                                                .queueLabels = batch.queueLabels,
                                                                .shaders = batch.slots.share<BatchShaders>()}),
      .followsHost = batch.followsHost,
      .hostSignals = batch.hostSignals,
      .frontSaver = batch.slots.share<RecordSaver>()});
  batch.slots.emplace<PastOfBatch>(past);
  for (const SemaphorePoint& wait : batch.waits) past->waits.push_back(waitOf(wait));
  for (const auto& [semaphore, value, stages] : batch.signals) {
    past->signals.push_back({.clocks = semaphore->slots.get<SemaphoreClocks>().clocks,
                             .value = value,
                             .stages = stages,
                             .oldestValue = semaphore->oldest()});
  }
  addCommands(batch, *past->contents);
  history_.add(past);
  try {
    if (!callsOf(batch).executions.empty()) {
      planSaving(*past, tracker_.addresses.snapshot(), tracker_.pool, readiness.late);
    }
  } catch (const Unavailable& failure) {
    giveUp(batch.id, batch.queue->object, failure.what());
  }
  batch.reached == batch.checkpoints.size() ? onFinished(batch) : search();
}

void RaceWatch::addCommands(const Batch& batch, BatchContents& contents) {
  contents.calls.reserve(callsOf(batch).count);
  std::optional<SegmentTree> tree;
  for (const SubmittedCommands& commands : batch.commands) {
    contents.logs.emplace_back(commands.recording ? commands.recording->slots.share<CommandLog>() : logOfFullBarrier(),
                               commands.first);
    commands.forEach<CallOccurrence>([&](CommandId id, const CallOccurrence& occurrence) {
      PastCall& call =
          contents.calls.emplace_back(PastCall{id, occurrence.recorded, commands.labelsBefore.then(occurrence.labels)});
      if (!tree) tree = tracker_.addresses.snapshot();
      if (areRecordsAlive(occurrence.recorded->call, *tree)) call.tree = tree;
    });
  }
}

void RaceWatch::onFinished(Batch& batch) {
  const std::shared_ptr<PastBatch> past = batch.slots.get<PastOfBatch>().lock();
  if (!past || std::exchange(past->hasResults, true)) return;
  for (const Execution& execution : callsOf(batch).executions) {
    const AddressSnapshot* snapshot = callsOf(batch).snapshotOf(execution, execution.results);
    PastCall& call = *findCommand(past->contents->calls, execution.id);
    if (!snapshot || !call.tree || headerOf(execution.results).mode != gpu::kModeCheck) continue;
    call.mapped = execution.results.mapped;
    if (*call.tree != snapshot->tree) call.tree = snapshot->tree;
    mappedCalls_.push_back({batch.shared_from_this(), std::shared_ptr<PastCall>(past->contents, &call)});
  }
  search();
}

void RaceWatch::onAbandon(Batch& batch, Ending ending) {
  if (ending != Ending::Refused) return onFinished(batch);
  history_.withdraw(batch.id);
  forget();
}

void RaceWatch::search() {
  history_.search();
  while (!mappedCalls_.empty() && mappedCalls_.front().call.expired()) mappedCalls_.pop_front();
}

void RaceWatch::onSeen(const Seen& seen) {
  // The search itself comes to what may have been polled, in its order.
  if (seen.possibleFrom) return;
  if (seen.signal) return history_.noteSeen(seen.signal);
  if (seen.isOverstated && hasHadCalls_) giveUp({}, nullptr, kForgottenValue);
  history_.noteSeen(seen.batches);
  shaderNeeds_.noteSeen(seen.batches);
  search();
  // The application may now reset these command buffers, and their memory should then be free for the next.
  releaseMapped(seen.batches);
}

void RaceWatch::forget() {
  history_.forget();
  mappedCalls_.clear();
}

FeatureKind racesFeature() {
  return {[](Device& device) -> std::shared_ptr<Feature> {
    Tracker& tracker = *device.tracker;
    // check_host reads the logs.
    const bool isWanted = tracker.settings().validateSync != SyncValidation::Off || tracker.settings().checkHost;
    return isWanted ? tracker.addFeature<RaceWatch>(tracker) : nullptr;
  }};
}

}  // namespace copyguard
