#include "races/hazard_watch.h"

#include "races/shader_writes.h"

namespace copyguard {
namespace {

// Stands in for a command buffer that is unknown or left out.
std::shared_ptr<const CommandLog> logOfFullBarrier() {
  const auto log = std::make_shared<CommandLog>();
  log->commands.push_back({LoggedCommand::Kind::Barrier});
  log->add(Dependency{kEverything, kEverything});
  return log;
}

const std::shared_ptr<SignalClocks>& clocksOf(Semaphore& semaphore) {
  if (!semaphore.clocks) semaphore.clocks = std::make_shared<SignalClocks>();
  return semaphore.clocks;
}

// A binary semaphore that no batch has signalled since its last wait has been signalled from outside.
SemaphoreUse waitOf(const SemaphorePoint& wait) {
  Semaphore& semaphore = *wait.semaphore;
  const bool isFresh =
      semaphore.timeline || semaphore.standsForImage || wait.value > std::exchange(semaphore.lastWaitedFor, wait.value);
  return {semaphore.external || !isFresh ? nullptr : clocksOf(semaphore),
          semaphore.timeline ? semaphore.firstSignalFrom(wait.value) : wait.value, wait.stages};
}

}  // namespace

HazardWatch::HazardWatch(const Settings& settings, const Parts& parts, std::string deviceName, PostFinding post)
    : mode_(settings.validateSync),
      pool_(parts.pool),
      addresses_(parts.addresses),
      unseenCopies_(parts.unseenCopies),
      deviceName_(std::move(deviceName)),
      post_(std::move(post)),
      frontSnapshots_(parts.driver, parts.pipelines, pool_),
      history_(
          parts.buffers, addresses_, [this](FoundHazard hazard) { report(std::move(hazard)); },
          [this](const BatchContents& batch, const char* why) { giveUp(batch.id, batch.queue, why); }) {}

void HazardWatch::prepareFor(const Batch& batch) {
  for (const SubmittedCommands& commands : batch.commands) {
    if (!commands.recording || !commands.recording->log) continue;
    for (const auto& slot : commands.recording->log->snapshots) {
      if (slot) slot->clear(!commands.recording->needsWrapper);
    }
    for (const LoggedSignal& signal : commands.recording->log->hostSignals) {
      if (signal.marker && !commands.recording->needsWrapper) *signal.marker = 0;
    }
  }
  releaseMapped(Progress::everything());
}

// The search may still need the results, so it gets a copy of them.
void HazardWatch::releaseMapped(const Progress& batches) {
  for (; !mappedCalls_.empty() && batches.covers(mappedCalls_.front().batch->id); mappedCalls_.pop_front()) {
    if (const auto call = mappedCalls_.front().call.lock()) call->results();
  }
}

void HazardWatch::onPlanned(Batch& batch) {
  try {
    if (!whyStopped_) frontSnapshots_.putInFront(batch);
  } catch (const Unavailable& failure) {
    giveUp(batch.id, batch.queue->object, failure.what());
  }
}

void HazardWatch::onReady(const std::shared_ptr<Batch>& batch, Readiness readiness) {
  if (mode_ == SyncValidation::Off) return;
  if (const char* why = whyStopped_) {
    if (batch->calls != 0) giveUp(batch->id, batch->queue->object, why);
    return forget();
  }
  const auto past = std::make_shared<PastBatch>(
      PastBatch{.contents = std::make_shared<BatchContents>(BatchContents{.id = batch->id,
                                                                          .queue = batch->queue->object,
                                                                          .queueLabels = batch->queueLabels,
                                                                          .shaders = batch->shaders}),
                .frontSnapshot = batch->frontSnapshot});
  batch->past = past;
  for (const SemaphorePoint& wait : batch->waits) past->waits.push_back(waitOf(wait));
  for (const auto& [semaphore, value, stages] : batch->signals) {
    past->signals.push_back({clocksOf(*semaphore), value, stages});
  }
  addCommands(*batch, *past);
  hostSignals_.add(batch, *past);
  history_.add(past);
  try {
    if (!readiness.late && !batch->executions.empty()) {
      planSnapshots(*past, addresses_.snapshot(), pool_, logsAllWriters_);
    }
  } catch (const Unavailable& failure) {
    giveUp(batch->id, batch->queue->object, failure.what());
  }
  for (size_t execution = 0; execution < batch->collected; ++execution) takeResults(batch, *past, execution);
  update();
}

void HazardWatch::addCommands(const Batch& batch, PastBatch& past) {
  BatchContents& contents = *past.contents;
  contents.calls.reserve(batch.calls);
  std::optional<SegmentTree> tree;
  for (const SubmittedCommands& commands : batch.commands) {
    contents.logs.push_back(commands.recording && commands.recording->log ? commands.recording->log
                                                                          : logOfFullBarrier());
    forEachEvent<CallOccurrence>(commands, [&](const CallOccurrence& occurrence) {
      PastCall& call =
          contents.calls.emplace_back(PastCall{occurrence.recorded, commands.labelsBefore.then(occurrence.labels)});
      if (!tree) tree = addresses_.snapshot();
      if (areRecordsAlive(occurrence.recorded->call, *tree)) call.tree = tree;
      const size_t next = past.callOfExecution.size();
      const bool executes = next < batch.executions.size() && batch.executions[next].commands == &commands &&
                            batch.executions[next].occurrence == &occurrence;
      if (executes) past.callOfExecution.push_back(contents.calls.size() - 1);
    });
  }
  past.awaitedResults = past.callOfExecution.size() + (batch.shaders && batch.shaders->isRunning ? 1 : 0);
}

void HazardWatch::onCollected(const std::shared_ptr<Batch>& batch) {
  if (const auto past = batch->past.lock()) takeResults(batch, *past, batch->collected);
}

void HazardWatch::onShadersRead(const Batch& batch) {
  if (const auto past = batch.past.lock()) --past->awaitedResults;
}

void HazardWatch::takeResults(const std::shared_ptr<Batch>& batch, PastBatch& past, size_t execution) {
  --past.awaitedResults;
  const BufferRange& results = batch->executions[execution].results;
  const AddressSnapshot* snapshot = batch->snapshotOf(execution, headerOf(results).checkedExecutionId);
  PastCall& call = past.contents->calls[past.callOfExecution[execution]];
  if (!snapshot || !call.tree || headerOf(results).mode != gpu::kModeCheck) return;
  call.mapped = results.mapped;
  if (*call.tree != snapshot->tree) call.tree = snapshot->tree;
  mappedCalls_.push_back({batch, std::shared_ptr<PastCall>(past.contents, &call)});
}

void HazardWatch::update() {
  if (mode_ == SyncValidation::Off) return;
  history_.search();
  while (!mappedCalls_.empty() && mappedCalls_.front().call.expired()) mappedCalls_.pop_front();
}

void HazardWatch::noteSeen(const Progress& progress) {
  history_.noteSeen(progress);
  update();
  // The application may now reset these command buffers, and their memory should then be free for the next.
  releaseMapped(progress);
}

void HazardWatch::noteSeen(HostSyncPoint& syncPoint, uint32_t index) {
  if (auto signal = HostSignals::takeSeen(syncPoint, index)) passOnSeen(std::move(signal));
}

void HazardWatch::noteMaybeSeen() {
  for (auto& signal : hostSignals_.takeMaybeSeen()) passOnSeen(std::move(signal));
}

void HazardWatch::passOnSeen(std::shared_ptr<HostSignal> signal) {
  unseenCopies_.noteSeen(*signal->progress, signal->batch, signal->executionsBefore);
  history_.noteSeen(std::move(signal));
}

void HazardWatch::forget() {
  history_.forget();
  hostSignals_ = {};
  mappedCalls_.clear();
}

void HazardWatch::report(FoundHazard hazard) {
  const PastCall& call = *hazard.own.access().call;
  const BatchContents& batch = *hazard.own.list->batch;
  const Certainty certainty = hazard.finding.hazard->certainty;
  hazard.finding.raisedToError = mode_ == SyncValidation::Error && certainty == Certainty::Certain;
  if (certainty == Certainty::Unobserved) {
    auto notice = uncheckedOnce(
        hazard.shader->program,
        fmt::format("they use buffer addresses with no barrier for that between them and this copy, and {}",
                    hazard.shader->whyUnobserved()));
    if (!notice) return;
    hazard.finding = std::move(*notice);
  }
  post_(hazard.laterBatch, std::move(hazard.finding),
        originOf(*call.recorded, batch.queue, call.labels, batch.queueLabels, deviceName_));
}

void HazardWatch::giveUp(BatchId batch, const std::shared_ptr<const Object>& queue, const char* why) {
  if (std::exchange(gaveUp_, true)) return;
  post_(batch, {.rule = Rule::Unchecked, .reason = fmt::format("a missing barrier may go unnoticed: {}", why)},
        {.queue = queue});
}

}  // namespace copyguard
