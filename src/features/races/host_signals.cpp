#include "features/races/host_signals.h"

namespace copyguard {
namespace {

bool isWaitedForOutside(const Batch& batch) {
  return std::ranges::any_of(batch.signals, [](const auto& signal) { return signal.semaphore->external.load(); }) ||
         std::ranges::any_of(batch.syncPoints, [](const auto& each) { return each->exported || each->imported; });
}

// Executions that may overlap would share their markers.
bool hasOwnMarkers(const SubmittedCommands& commands) { return !commands.recording->needsWrapper && !commands.leftOut; }

// A later signal takes the place of an earlier one, once the device may have reached it.
void dropReplaced(std::list<std::shared_ptr<HostSignal>>& signals) {
  while (signals.size() > 1 && (*std::next(signals.begin()))->mayHaveBeenReached()) signals.pop_front();
}

}  // namespace

bool Witness::mayHaveStarted() const {
  const std::shared_ptr<const Batch> alive = batch.lock();
  if (!alive || alive->collected > execution) return true;
  gpu::ResultsHeader& header = headerOf(alive->executions[execution].results);
  return header.mode != gpu::kModeCheck || std::atomic_ref(header.checkedExecutionId).load() != 0;
}

// A command buffer that has been reset has finished.
bool HostSignal::mayHaveBeenReached() const {
  if (!marker) return witness.mayHaveStarted();
  const std::shared_ptr<uint32_t> word = marker->lock();
  return !word || std::atomic_ref(*word).load() != 0;
}

void HostSignals::add(const std::shared_ptr<Batch>& batch, PastBatch& past) {
  OfQueue& queue = queues_[batch->id.queue];
  size_t execution = 0;
  std::shared_ptr<const Progress> progress;
  const auto addSignal = [&](Stages stages, size_t callsBefore) -> const auto& {
    for (; execution < past.callOfExecution.size() && past.callOfExecution[execution] < callsBefore; ++execution) {
      // An ExecutionWrapper fills its results in only after the command buffer.
      const Execution& before = batch->executions[execution];
      if (before.results.mapped == before.occurrence->prepassResults.mapped) queue.lastWitness = {batch, execution};
    }
    if (!progress) progress = std::make_shared<Progress>(batch->queue->progress);
    return past.hostSignals.emplace_back(
        std::make_shared<HostSignal>(HostSignal{batch->id, stages, queue.lastWitness, {}, execution, progress}));
  };
  const auto addVisible = [&](const std::shared_ptr<HostSignal>& signal) {
    signal->mayBePolled = polling_ == HostPolling::Unknown;
    if (polling_ == HostPolling::Yes) queue.visibleWithoutCall.push_back(signal);
  };
  size_t calls = 0;
  auto commands = batch->commands.begin();
  for (const auto& log : past.contents->logs) {
    const SubmittedCommands& own = *commands++;
    for (const LoggedSignal& logged : log->hostSignals) {
      const auto& signal = addSignal(logged.stages, calls + logged.callsBefore);
      if (logged.marker && hasOwnMarkers(own)) signal->marker = std::shared_ptr<uint32_t>(own.recording, logged.marker);
      if (!logged.syncPoint) {
        addVisible(signal);
        continue;
      }
      auto& signals = logged.syncPoint->signals[logged.index];
      signals.push_back(signal);
      dropReplaced(signals);
    }
    calls += log->calls;
  }
  if (!batch->executions.empty()) queue.lastWitness = {batch, (execution = batch->executions.size()) - 1};
  if (isWaitedForOutside(*batch)) addVisible(addSignal(kEverything.stages, calls));
}

std::shared_ptr<HostSignal> HostSignals::takeSeen(HostSyncPoint& syncPoint, uint32_t index) {
  const auto found = syncPoint.signals.find(index);
  if (found == syncPoint.signals.end()) return nullptr;
  dropReplaced(found->second);
  const std::shared_ptr<HostSignal>& signal = found->second.front();
  return signal->mayHaveBeenReached() && !std::exchange(signal->isSeen, true) ? signal : nullptr;
}

std::vector<std::shared_ptr<HostSignal>> HostSignals::takeMaybeSeen() {
  std::vector<std::shared_ptr<HostSignal>> seen;
  for (auto& [index, queue] : queues_) {
    for (auto& signals = queue.visibleWithoutCall; !signals.empty() && signals.front()->mayHaveBeenReached();
         signals.pop_front()) {
      seen.push_back(std::move(signals.front()));
    }
  }
  return seen;
}

}  // namespace copyguard
