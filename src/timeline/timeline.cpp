// A batch's way onto the timeline, and off it.
#include "timeline/timeline.h"

namespace copyguard {
namespace {

// A program that never ends its labels must not make every submission slower than the last.
constexpr size_t kMostCarriedLabels = 64;

}  // namespace

void Timeline::beginEvents() {
  if (!hasUntoldSeen_) return;
  std::unique_lock lock(stateLock_);
  hasUntoldSeen_ = false;
  Progress batches = std::exchange(untoldSeen_, {});
  lock.unlock();
  noteSeen(std::move(batches));
}

// Only now may a poll take a batch's findings to be in the outbox.
void Timeline::endEvents() {
  if (!std::exchange(hasNews_, false)) return;
  outbox_.coverage().send();
  std::vector<std::shared_ptr<Batch>> done;  // which die after the lock is released
  const std::scoped_lock lock(stateLock_);
  for (auto& [handle, queue] : queues_) {
    const auto end = queue.batches.end() - std::max(std::ssize(queue.unfinished()), std::ssize(queue.waiting()));
    const auto isDone = [](const auto& batch) { return batch->keepers == 0; };
    std::copy_if(queue.batches.begin(), end, std::back_inserter(done), isDone);
    queue.batches.erase(std::remove_if(queue.batches.begin(), end, isDone), end);
  }
}

void Timeline::underEventLock(const std::function<void()>& work) {
  const std::scoped_lock events(eventLock_);
  beginEvents();
  catchUp();
  work();
  endEvents();
}

Queue& Timeline::queueOf(VkQueue handle) {
  const std::scoped_lock lock(stateLock_);
  return queues_.try_emplace(handle, handle, queues_.size()).first->second;
}

void Timeline::editQueue(VkQueue queue, const std::function<void(Queue&)>& change) {
  const std::scoped_lock events(eventLock_);
  change(queueOf(queue));
}

std::unique_lock<std::mutex> Timeline::excludeOtherSubmitters(VkQueue queue) {
  std::mutex* submitting = nullptr;
  editQueue(queue, [&](Queue& own) { submitting = &own.submitting; });
  return std::unique_lock(*submitting);
}

void Timeline::submit(VkQueue queue, std::span<const std::shared_ptr<Batch>> batches) {
  const std::scoped_lock events(eventLock_);
  beginEvents();
  notePolledMemory();
  for (const auto& batch : batches) {
    batch->queue = &queueOf(queue);
    // A command buffer's results have to be read before it runs again.
    collect();
    catchUp();
    add(batch);
  }
  endEvents();
}

void Timeline::add(const std::shared_ptr<Batch>& batch) {
  Queue& queue = *batch->queue;
  batch->id = {queue.last.queue, queue.last.serial + 1};
  batch->queueLabels = queue.ownLabels.open;
  try {
    tell(&Subscriber::beforeSubmit, *batch);
    planCommands(*batch);
    tell(&Subscriber::onSubmit, *batch);
  } catch (...) {
    batch->id = {};
    throw;
  }
  const auto isHidden = [](const auto& wait) { return !wait.semaphore->timeline && wait.semaphore->external; };
  if (batch->startsUnseen || std::ranges::any_of(batch->waits, isHidden)) startsAreHidden_ = true;
  batch->isFinished = batch->checkpoints.empty() && queue.unfinished().empty();
  enqueue(batch);
  submitting_ = batch.get();
  advance();
  submitting_ = nullptr;
}

void Timeline::planCommands(Batch& batch) {
  Queue& queue = *batch.queue;
  bool suspended = false;
  for (size_t index = 0; index < batch.commands.size(); ++index) {
    SubmittedCommands& commands = batch.commands[index];
    commands.first = batch.commandCount;
    commands.startsSuspended = suspended;
    if (suspended) batch.injector.joinWithPrevious(index);
    if (!commands.recording) continue;
    const Recording& recording = *commands.recording;
    batch.commandCount += static_cast<CommandId>(recording.commands.size());
    suspended = recording.endsSuspended.value_or(suspended);
    commands.labelsBefore = std::exchange(queue.commandLabels, queue.commandLabels.then(recording.labels));
    queue.commandLabels.keepInnermost(kMostCarriedLabels);
    commands.forEach<SignalCommand>([&](CommandId, const SignalCommand& signal) {
      if (signal.checkpoint && !recording.needsWrapper) signal.checkpoint.clear();
      const bool isNew = batch.syncPoints.empty() || batch.syncPoints.back() != signal.syncPoint;
      if (signal.syncPoint && isNew) batch.syncPoints.push_back(signal.syncPoint);
    });
    if (recording.needsWrapper && recording.hasExchanges()) wrap(batch, index);
  }
}

void Timeline::wrap(Batch& batch, size_t index) {
  SubmittedCommands& commands = batch.commands[index];
  Recording& recording = *commands.recording;
  try {
    batch.injector.require();
    commands.wrapper = recording.wrappers.take(driver_, pool_, recording.family, recording.exchanges);
    batch.injector.putBefore(index, commands.wrapper->before);
    batch.injector.putAfter(index, commands.wrapper->after);
  } catch (const Unavailable& failure) {
    const std::string text = fmt::format(
        "the records of a simultaneous-use command buffer are not checked in this "
        "submission, nor in others like it: {}",
        failure.what());
    outbox_.post({batch.id, Due::Now}, once(recording.told, lose(Check::Records, failure.what(), text), "wrapper"),
                 {.queue = batch.queue->object});
  }
}

// The earliest in ready order whose next checkpoint has been reached. The device runs meanwhile, so the search ends
// only with a pass that has begun after that was seen.
Batch* Timeline::nextReached() const {
  Batch* earliest = nullptr;
  for (bool hasChanged = true; std::exchange(hasChanged, false);) {
    for (const Queue& queue : queues()) {
      // Our barriers make the checkpoints of one queue appear in order.
      const auto unfinished = queue.unfinished();
      if (unfinished.empty()) continue;
      Batch& batch = *unfinished.front();
      if (earliest && batch.readyOrder >= earliest->readyOrder) continue;
      if (!batch.checkpoints.empty() && !batch.checkpoints[batch.reached].finished.isReached()) continue;
      earliest = &batch;
      hasChanged = queues_.size() > 1;
    }
  }
  return earliest;
}

void Timeline::collect() {
  while (Batch* batch = nextReached()) {
    hasNews_ = true;
    batch->isFinished = batch->reached + 1 >= batch->checkpoints.size();
    if (batch->checkpoints.empty()) continue;
    const CommandId command = batch->checkpoints[batch->reached++].id;
    tell(&Subscriber::onReached, *batch, command);
    if (batch->isFinished) tell(&Subscriber::onFinished, *batch);
  }
}

void Timeline::poll() {
  underEventLock([&] { collect(); });
}

bool Timeline::pollWhetherRunning() {
  const std::scoped_lock events(eventLock_);
  beginEvents();
  collect();
  endEvents();
  return std::ranges::any_of(queues(), [](const Queue& queue) {
    return !queue.unfinished().empty() && !queue.unfinished().front()->isWaiting();
  });
}

void Timeline::abandon(Ending ending) {
  const std::scoped_lock events(eventLock_);
  beginEvents();
  collect();
  for (const Queue& queue : queues()) {
    for (const auto& batch : queue.batches) {
      tell(&Subscriber::onAbandon, *batch, ending);
      batch->reached = batch->checkpoints.size();
      batch->isFinished = true;
    }
  }
  tell(&Subscriber::onEnd);
  outbox_.coverage().send();
  endEvents();
}

void Timeline::crash() {
  const std::scoped_lock events(eventLock_);
  beginEvents();
  collect();
  for (const Queue& queue : queues()) {
    for (const auto& batch : queue.batches) tell(&Subscriber::onCrash, *batch);
  }
  endEvents();
}

void Timeline::withdraw(std::span<const std::shared_ptr<Batch>> batches) {
  const std::scoped_lock events(eventLock_);
  beginEvents();
  hostSignals_.forget();
  for (const auto& batch : batches) {
    if (!batch->isOnTimeline()) continue;
    tell(&Subscriber::onAbandon, *batch, Ending::Refused);
    const std::scoped_lock lock(stateLock_);
    std::erase(batch->queue->batches, batch);
    for (auto& [semaphore, value, stages] : batch->signals) {
      if (!semaphore->timeline) {
        semaphore->signal(value, {});
      } else if (!batch->isWaiting()) {
        semaphore->withdraw(value);
      }
    }
  }
  endEvents();
}

}  // namespace copyguard
