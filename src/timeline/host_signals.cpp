#include "timeline/host_signals.h"

#include <list>

namespace copyguard {
namespace {

// By query, or by what is done to an event; the oldest first.
using SignalsByIndex = std::map<uint32_t, std::list<std::shared_ptr<HostSignal>>>;

bool isWaitedForOutside(const Batch& batch) {
  return std::ranges::any_of(batch.signals, [](const auto& signal) { return signal.semaphore->external.load(); }) ||
         std::ranges::any_of(batch.syncPoints, [](const auto& each) { return each->exported || each->imported; });
}

// A later signal takes the place of an earlier one, once the device may have reached it.
void dropReplaced(std::list<std::shared_ptr<HostSignal>>& signals) {
  while (signals.size() > 1 && (*std::next(signals.begin()))->mayHaveBeenReached()) signals.pop_front();
}

}  // namespace

bool EarlierCommand::mayHaveStarted() const {
  const std::shared_ptr<const Batch> alive = batch.lock();
  return !alive || alive->reached > checkpoint || alive->checkpoints[checkpoint].started.isReached();
}

// A command buffer that has been reset has finished.
bool HostSignal::mayHaveBeenReached() const {
  if (!checkpoint) return earlier.mayHaveStarted();
  const std::shared_ptr<const Recording> alive = recording.lock();
  return !alive || checkpoint.isReached();
}

void HostSignals::add(Batch& batch) {
  OfQueue& queue = queues_[batch.id.queue];
  size_t next = 0;
  const auto passCommandsBefore = [&](CommandId id) {
    for (; next < batch.checkpoints.size() && batch.checkpoints[next].id < id; ++next) {
      if (id == kEndOfBatch || !batch.checkpoints[next].isWrapped) queue.last = {batch.weak_from_this(), next};
    }
  };
  std::shared_ptr<const Progress> progress;
  const auto addSignal = [&](CommandId id, Stages stages, bool isInMemory) -> const auto& {
    if (!progress) progress = std::make_shared<Progress>(batch.queue->progress);
    const auto& signal = batch.hostSignals.emplace_back(
        std::make_shared<HostSignal>(HostSignal{batch.id, id, stages, progress, queue.last}));
    signal->isInMemory = isInMemory;
    signal->mayBePolled = isInMemory && polling_ == HostPolling::Unknown;
    if (isInMemory && polling_ == HostPolling::Yes) queue.polled.push_back(signal);
    return signal;
  };
  for (const SubmittedCommands& commands : batch.commands) {
    commands.forEach<SignalCommand>([&](CommandId id, const SignalCommand& command) {
      passCommandsBefore(id);
      const auto& signal = addSignal(id, command.stages, !command.syncPoint);
      // Executions that may overlap would share their checkpoints.
      if (!commands.recording->needsWrapper) signal->checkpoint = command.checkpoint;
      signal->recording = commands.recording;
      if (!command.syncPoint) return;
      auto& signals = command.syncPoint->slots.get<SignalsByIndex>()[command.index];
      signals.push_back(signal);
      dropReplaced(signals);
    });
  }
  passCommandsBefore(kEndOfBatch);
  if (isWaitedForOutside(batch)) addSignal(kEndOfBatch, kEverything.stages, true);
}

std::shared_ptr<HostSignal> HostSignals::takeSeen(HostSyncPoint& syncPoint, uint32_t index) {
  auto& all = syncPoint.slots.get<SignalsByIndex>();
  const auto found = all.find(index);
  if (found == all.end()) return nullptr;
  dropReplaced(found->second);
  const std::shared_ptr<HostSignal>& signal = found->second.front();
  return signal->mayHaveBeenReached() && !std::exchange(signal->isSeen, true) ? signal : nullptr;
}

std::vector<std::shared_ptr<HostSignal>> HostSignals::takePolled() {
  std::vector<std::shared_ptr<HostSignal>> seen;
  for (auto& [index, queue] : queues_) {
    for (; !queue.polled.empty() && queue.polled.front()->mayHaveBeenReached(); queue.polled.pop_front()) {
      seen.push_back(std::move(queue.polled.front()));
    }
  }
  return seen;
}

}  // namespace copyguard
