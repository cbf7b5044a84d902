#include "features/races/hazard_watch.h"

#include "features/races/shader_writes.h"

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
  return {isFresh ? clocksOf(semaphore) : nullptr,
          semaphore.timeline ? semaphore.valueAfterWait(wait.value) : wait.value, wait.stages,
          !isFresh || semaphore.mayEndFromOutside(wait.value)};
}

}  // namespace

HazardWatch::HazardWatch(const Settings& settings, const Parts& parts, std::string deviceName, PostFinding post)
    : mode_(settings.validateSync),
      observesShaders_(settings.checkShaders),
      pool_(parts.pool),
      addresses_(parts.addresses),
      unseenCopies_(parts.unseenCopies),
      deviceName_(std::move(deviceName)),
      post_(std::move(post)),
      frontSnapshots_(parts.driver, parts.pipelines, pool_),
      hostSignals_(settings.hostPollsMemory),
      history_(parts.buffers, addresses_,
               [this](const BatchContents& batch, SearchResult result) { report(batch, std::move(result)); }) {}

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
  } catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): the search says so if a call needs the slot
  }
}

void HazardWatch::onReady(const std::shared_ptr<Batch>& batch, Readiness readiness) {
  hasHadCalls_ |= batch->calls != 0;
  for (const SemaphorePoint& wait : batch->waits) noteWaitFor(*wait.semaphore, wait.value);
  if (mode_ == SyncValidation::Off) return;
  if (const char* why = whyStopped_) {
    if (batch->calls != 0) giveUp(batch->id, batch->queue->object, why);
    return forget();
  }
  if (!batch->commands.empty() && history_.mayRaceWithWithdrawn(batch->calls != 0)) {
    giveUp(batch->id, batch->queue->object,
           "a submission has failed, so the work that was then in flight is not followed");
  }
  const auto past = std::make_shared<PastBatch>(
      PastBatch{.contents = std::make_shared<BatchContents>(BatchContents{.id = batch->id,
                                                                          .queue = batch->queue->object,
                                                                          .queueLabels = batch->queueLabels,
                                                                          .shaders = batch->shaders}),
                .followsHost = batch->followsHost,
                .frontSnapshot = batch->frontSnapshot});
  batch->past = past;
  for (const SemaphorePoint& wait : batch->waits) past->waits.push_back(waitOf(wait));
  for (const auto& [semaphore, value, stages] : batch->signals) {
    past->signals.push_back(
        {.clocks = clocksOf(*semaphore), .value = value, .stages = stages, .oldestValue = semaphore->oldest()});
  }
  addCommands(*batch, *past);
  hostSignals_.add(batch, *past);
  for (const auto& signal : past->hostSignals) {
    if (signal->mayBePolled) {
      unseenCopies_.noteVisible(*signal->progress, batch->id, signal->executionsBefore, batch->poolTime);
    }
  }
  history_.add(past);
  try {
    if (!batch->executions.empty()) planSnapshots(*past, addresses_.snapshot(), pool_, readiness.late);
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

void HazardWatch::noteWaitFor(const Semaphore& semaphore, uint64_t value) {
  if (!hasHadCalls_ || !semaphore.hasForgotten(value)) return;
  giveUp({}, nullptr,
         "a timeline semaphore has thousands of signals that the host has not waited for, so a wait for an early value "
         "counts for more than it should");
}

void HazardWatch::noteMaybeSeen() {
  for (auto& signal : hostSignals_.takeMaybeSeen()) passOnSeen(std::move(signal));
}

void HazardWatch::passOnSeen(std::shared_ptr<HostSignal> signal) {
  unseenCopies_.noteSeen(*signal->progress, signal->batch, signal->executionsBefore);
  history_.noteSeen(std::move(signal));
}

void HazardWatch::withdraw(const Batch& batch) {
  history_.withdraw(batch.id);
  forget();
}

void HazardWatch::forget() {
  history_.forget();
  hostSignals_.forget();
  mappedCalls_.clear();
}

Origin HazardWatch::originIn(const BatchContents& batch, const PastCall& call) const {
  return originOf(*call.recorded, batch.queue, call.labels, batch.queueLabels, deviceName_);
}

void HazardWatch::report(const BatchContents& batch, SearchResult result) {
  if (result.doubt) giveUp(batch.id, batch.queue, result.doubt);
  for (const auto& [race, why] : result.unproven) {
    // An observed dispatch is judged by what it did, and any other has a notice of its own.
    if (observesShaders_ || !isNew(why)) continue;
    const char* orSync = mode_ == SyncValidation::Error ? "" : ", and in a program's first frame so can --sync";
    std::string reason = fmt::format(
        "no barrier orders an earlier dispatch before the reading of its records, and it is not known whether that "
        "dispatch wrote them: {}. --shaders (check_shaders) can tell{}",
        why, orSync);
    post_(batch.id, {.rule = Rule::Unchecked, .reason = std::move(reason), .hazard = race.finding.hazard},
          originIn(batch, *race.own.access().call));
  }
  for (FoundHazard& hazard : result.hazards) report(std::move(hazard));
}

void HazardWatch::report(FoundHazard hazard) {
  Finding& finding = hazard.finding;
  const Certainty certainty = finding.hazard->certainty;
  finding.raisedToError = mode_ == SyncValidation::Error && certainty == Certainty::Certain;
  if (certainty == Certainty::Unobserved && hazard.shader) {
    auto notice = uncheckedOnce(
        hazard.shader->program,
        fmt::format("they use buffer addresses with no barrier for that between them and this copy, and {}",
                    hazard.shader->whyUnobserved()));
    if (!notice) return;
    finding = std::move(*notice);
  } else if (certainty == Certainty::Unobserved) {
    if (!isNew(finding.hazard->otherCommand)) return;
    std::string reason = fmt::format(
        "a race with {} {} would go unnoticed: Copyguard cannot tell all that it touches, and nothing orders it with "
        "this copy",
        finding.hazard->ownIsLater ? "an earlier" : "a later", finding.hazard->otherCommand);
    finding = {.rule = Rule::Unchecked, .reason = std::move(reason), .hazard = finding.hazard};
  } else if (const char* why = hazard.whyAssumedOrdered) {
    if (!isNew(why)) return;
    finding.doubt(Rule::Unchecked, fmt::format("That is a race unless {}", why));
  } else if (hazard.mayHaveBeenPolled && certainty == Certainty::Certain) {
    finding.doubt(Rule::UnlessPolled);
  }
  post_(hazard.laterBatch, std::move(finding), originIn(*hazard.own.list->batch, *hazard.own.access().call));
}

void HazardWatch::giveUp(BatchId batch, const std::shared_ptr<const Object>& queue, const char* why) {
  // The sizes in the reason of a failed allocation differ each time.
  if (!isNew(std::string_view(why).substr(0, std::strcspn(why, "0123456789")))) return;
  post_(batch, {.rule = Rule::Unchecked, .reason = fmt::format("a missing barrier may go unnoticed: {}", why)},
        {.queue = queue});
}

}  // namespace copyguard
