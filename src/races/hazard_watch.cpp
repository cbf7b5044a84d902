#include "races/hazard_watch.h"

#include "races/snapshot_slot.h"

namespace copyguard {
namespace {

// Stands in for a command buffer that is unknown or left out.
std::shared_ptr<const CommandLog> logOfFullBarrier() {
  const auto log = std::make_shared<CommandLog>();
  log->commands.push_back({LoggedCommand::Kind::Barrier});
  log->add(Dependency{kEverything, kEverything});
  return log;
}

// A binary semaphore that no batch has signalled since its last wait comes from a swapchain, or from outside.
SemaphoreUse waitOf(const SemaphorePoint& wait) {
  Semaphore& semaphore = *wait.semaphore;
  const bool isFresh = semaphore.timeline || wait.value > std::exchange(semaphore.lastWaitedFor, wait.value);
  return {semaphore.external || !isFresh ? 0 : semaphore.serial,
          semaphore.timeline ? semaphore.firstSignalFrom(wait.value) : wait.value, wait.stages};
}

bool hostMaySeeUnseen(const Batch& batch, const PastBatch& past) {
  return std::ranges::any_of(batch.signals, [](const auto& signal) { return signal.semaphore->external.load(); }) ||
         std::ranges::any_of(batch.syncPoints, [](const auto& each) { return each->exported || each->imported; }) ||
         std::ranges::any_of(past.logs, [](const auto& log) { return log->showsHost; });
}

}  // namespace

HazardWatch::HazardWatch(const Settings& settings, const HandleMap<Buffer>& buffers, AddressSpace& addresses,
                         BlockPool& pool, std::string deviceName, Post post)
    : mode_(settings.validateSync),
      addresses_(addresses),
      deviceName_(std::move(deviceName)),
      post_(std::move(post)),
      history_(
          buffers, addresses, pool, [this](FoundHazard hazard) { report(std::move(hazard)); },
          [this](const PastBatch& batch, const char* why) { giveUp(batch.id, batch.queue, why); }) {}

void HazardWatch::prepareFor(const Batch& batch) {
  for (const SubmittedCommands& commands : batch.commands) {
    if (!commands.recording || !commands.recording->log) continue;
    for (const auto& slot : commands.recording->log->snapshots) {
      if (slot) slot->clear(!commands.recording->needsWrapper);
    }
  }
  for (Watched& watched : watched_) {
    for (const auto past = watched.past.lock(); past && watched.copied < watched.given; ++watched.copied) {
      watched.calls[watched.copied]->results();
    }
  }
  std::erase_if(watched_, [](const Watched& watched) { return watched.copied == watched.calls.size(); });
}

void HazardWatch::onReady(const std::shared_ptr<Batch>& batch, Readiness readiness) {
  if (mode_ == SyncValidation::Off) return;
  if (const char* why = whyStopped_) {
    if (batch->calls != 0) giveUp(batch->id, batch->queue->object, why);
    return forget();
  }
  const auto past = std::make_shared<PastBatch>(
      PastBatch{.id = batch->id, .queue = batch->queue->object, .queueLabels = batch->queueLabels});
  for (const SemaphorePoint& wait : batch->waits) past->waits.push_back(waitOf(wait));
  for (const auto& [semaphore, value, stages] : batch->signals) {
    past->signals.push_back({semaphore->serial, value, stages});
  }
  Watched watched{batch, past};
  addCommands(*batch, *past, watched);
  history_.add(past, readiness.late);
  if (!watched.calls.empty()) watched_.push_back(std::move(watched));
  if (hostMaySeeUnseen(*batch, *past)) history_.noteSeen(batch->queue->progress);
  update();
}

void HazardWatch::addCommands(const Batch& batch, PastBatch& past, Watched& watched) {
  past.calls.reserve(batch.calls);
  watched.calls.reserve(batch.executions.size());
  std::optional<SegmentTree> tree;
  for (const SubmittedCommands& commands : batch.commands) {
    past.logs.push_back(commands.recording && commands.recording->log ? commands.recording->log : logOfFullBarrier());
    forEachEvent<CallOccurrence>(commands, [&](const CallOccurrence& occurrence) {
      PastCall& call =
          past.calls.emplace_back(PastCall{occurrence.recorded, commands.labelsBefore.then(occurrence.labels)});
      if (!tree) tree = addresses_.snapshot();
      if (areRecordsAlive(occurrence.recorded->call, *tree)) call.tree = tree;
      const size_t next = watched.calls.size();
      const bool executes = next < batch.executions.size() && batch.executions[next].commands == &commands &&
                            batch.executions[next].occurrence == &occurrence;
      if (executes) watched.calls.push_back(&call);
    });
  }
  past.awaitedCalls = watched.calls.size();
}

void HazardWatch::update() {
  if (mode_ == SyncValidation::Off) return;
  for (Watched& watched : watched_) {
    const Batch& batch = *watched.batch;
    for (const auto past = watched.past.lock(); past && watched.given < batch.collected; ++watched.given) {
      --past->awaitedCalls;
      const BufferRange& results = batch.executions[watched.given].results;
      const AddressSnapshot* snapshot = batch.snapshotOf(watched.given, headerOf(results).checkedExecutionId);
      PastCall& call = *watched.calls[watched.given];
      if (!snapshot || !call.tree || headerOf(results).mode != gpu::kModeCheck) continue;
      call.mapped = results.mapped;
      if (*call.tree != snapshot->tree) call.tree = snapshot->tree;
    }
  }
  history_.search();
  std::erase_if(watched_, [](const Watched& watched) { return watched.past.expired(); });
}

void HazardWatch::noteSeen(const Progress& progress) {
  history_.noteSeen(progress);
  update();
}

void HazardWatch::forget() {
  history_.forget();
  watched_.clear();
}

void HazardWatch::report(FoundHazard hazard) {
  const PastCall& call = *hazard.own.access->call;
  hazard.finding.raisedToError = mode_ == SyncValidation::Error;
  Origin origin =
      originOf(*call.recorded, hazard.own.batch->queue, call.labels, hazard.own.batch->queueLabels, deviceName_);
  post_(hazard.laterBatch, std::move(hazard.finding), std::move(origin));
}

void HazardWatch::giveUp(BatchId batch, const std::shared_ptr<const Object>& queue, const char* why) {
  if (std::exchange(gaveUp_, true)) return;
  post_(batch, {.rule = Rule::Unchecked, .reason = fmt::format("a missing barrier may go unnoticed: {}", why)},
        {.queue = queue});
}

}  // namespace copyguard
