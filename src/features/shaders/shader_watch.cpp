#include "features/shaders/shader_watch.h"

#include <ranges>
#include <thread>
#include <utility>

#include "features/shaders/batch_planner.h"
#include "features/shaders/store_reader.h"

namespace copyguard {
namespace {

constexpr size_t kMostRunningOnQueue = 16;
// A batch that is ready may still wait for another process, which may in turn wait for this one.
constexpr std::chrono::seconds kLongestWait(2);

constexpr const char* kOnTwoQueues = "one compute shader may have run on two queues at once";

bool haveAnyInCommon(std::span<const uint32_t> some, std::span<const uint32_t> sorted) {
  return std::ranges::any_of(some, [&](uint32_t each) { return std::ranges::binary_search(sorted, each); });
}

}  // namespace

ShaderWatch::Observed* ShaderWatch::findObstacle(const Queue& queue, std::span<const uint32_t> mailboxes,
                                                 uint64_t lastTurn) {
  size_t onOwnQueue = 0;
  for (Observed& each : std::views::reverse(inFlight_)) {
    if (each.batch->shaders->turn > lastTurn || each.drain->isFinished()) continue;
    const bool isInTheWay =
        each.batch->queue == &queue ? ++onOwnQueue == kMostRunningOnQueue : haveAnyInCommon(each.mailboxes, mailboxes);
    if (isInTheWay || isInDoubt_) return &each;
  }
  return nullptr;
}

void ShaderWatch::makeRoomFor(VkQueue queue, const Batch& batch, uint64_t lastTurn) {
  const std::vector<uint32_t> mailboxes = mailboxesOf(batch);
  if (mailboxes.empty()) return;
  const auto deadline = std::chrono::steady_clock::now() + kLongestWait;
  while (true) {
    std::unique_lock lock(parts_.queues.submissionLock);
    Observed* obstacle = findObstacle(parts_.queues.find(queue), mailboxes, lastTurn);
    if (!obstacle) return;
    obstacle->isStuck |= std::chrono::steady_clock::now() > deadline;
    if (std::ranges::any_of(inFlight_,
                            [](const Observed& each) { return each.isStuck && !each.drain->isFinished(); })) {
      return;
    }
    lock.unlock();
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
}

QueueObserver& ShaderWatch::observerOf(const Queue& queue) {
  const auto number = static_cast<uint32_t>(observers_.size() + 1);
  return observers_.try_emplace(&queue, parts_.driver, parts_.pipelines, parts_.pool, parts_.shaders.directory, number)
      .first->second;
}

void ShaderWatch::onPlanned(const std::shared_ptr<Batch>& batch) {
  if (batch->commands.empty()) return;
  const SegmentTree tree = parts_.addresses.snapshot();
  WatchedBuffers& watched = parts_.shaders.watched;
  for (const Execution& execution : batch->executions) watched.noteRecords(execution.occurrence->recorded->call, tree);
  Observed observed{.batch = batch, .mailboxes = mailboxesOf(*batch)};
  try {
    if (!observed.mailboxes.empty()) {
      if (!batch->editable) {
        throw Unavailable("its VkDeviceGroupSubmitInfo follows a structure that could not be copied");
      }
      const auto first =
          std::ranges::find_if(batch->commands, [](const auto& each) { return each.recording != nullptr; });
      observed.observer = &observerOf(*batch->queue);
      const auto isOnQueue = [&](const Observed& each) { return each.observer == observed.observer; };
      if (!isInDoubt_ && std::ranges::none_of(inFlight_, isOnQueue)) observed.observer->rewind();
      observed.drain = observed.observer->takeDrain(first->recording->family);
    }
  } catch (const Unavailable& failure) {
    sayOnce(*batch, failure.what());
  }
  if (!observers_.empty()) {
    auto* filter = reinterpret_cast<uint32_t*>(parts_.shaders.directory.memory().mapped + gpu::kFilterOffset);
    for (const Extent& removed : watched.update(tree, filter)) words_.forget(removed);
  }
  batch->shaders = planShaders(*batch, tree, watched, observed.drain ? observed.observer->number() : 0);
  if (!observed.drain) return;
  if (batch->shaders->instrumented.size() == gpu::kMostDispatches) {
    sayOnce(*batch, fmt::format("only the first {} dispatches of a batch are observed", gpu::kMostDispatches));
  }
  batch->backCommands = observed.drain->handle();
  batch->shaders->isRunning = true;
  if (isInDoubt_) batch->shaders->whyIncomplete = kOnTwoQueues;
  inFlight_.push_back(std::move(observed));
}

void ShaderWatch::onReady(const Batch& batch) {
  if (!batch.shaders) return;
  batch.shaders->turn = ++turns_;
  batch.shaders->tree = parts_.addresses.snapshot();
  if (!batch.shaders->isRunning) return;
  const auto own = std::ranges::find_if(inFlight_, [&](const Observed& each) { return each.batch.get() == &batch; });
  const auto mayRunBeside = [&](const Observed& other) {
    return !other.batch->waiting && !batch.queue->progress.covers(other.batch->id) && !other.drain->isFinished() &&
           haveAnyInCommon(other.mailboxes, own->mailboxes);
  };
  if (std::ranges::any_of(inFlight_, mayRunBeside)) putAllInDoubt(batch);
  inFlight_.splice(
      std::ranges::find_if(inFlight_, [&](const Observed& each) { return each.batch->shaders->turn >= turns_; }),
      inFlight_, own);
}

void ShaderWatch::putAllInDoubt(const Batch& batch) {
  isInDoubt_ = true;
  for (const Observed& each : inFlight_) each.batch->shaders->whyIncomplete = kOnTwoQueues;
  sayOnce(batch, kOnTwoQueues);
}

void ShaderWatch::withdraw(const Batch& batch) {
  std::erase_if(inFlight_, [&](const Observed& each) { return each.batch.get() == &batch; });
}

void ShaderWatch::noteFinished() {
  // The last first: the flags of one queue are set in order, so none is noted without those before it.
  for (Observed& each : std::views::reverse(inFlight_)) each.isNotedFinished = each.drain->isFinished();
}

void ShaderWatch::readFinished(bool areCutShort, const std::function<void(const Batch&)>& whenRead) {
  readStoresOf([](const Observed& each) { return each.isNotedFinished; });
  std::erase_if(inFlight_, [&](const Observed& each) {
    if (!each.isNotedFinished && !areCutShort) return false;
    BatchShaders& shaders = *each.batch->shaders;
    if (each.isNotedFinished) {
      readTouches(each);
    } else {
      // Nothing can be said of it, and it may yet run.
      isInDoubt_ = true;
    }
    shaders.isRunning = false;
    whenRead(*each.batch);
    return true;
  });
  if (areCutShort || !inFlight_.empty() || !std::exchange(isInDoubt_, false)) return;
  for (auto& [queue, observer] : observers_) observer.clear();
}

std::shared_ptr<WrittenRecords> ShaderWatch::readRecords(const Batch& batch, size_t execution, const SegmentTree& tree,
                                                         bool isClean) {
  if (!batch.shaders) return nullptr;
  readStoresOf([&](const Observed& each) {
    const bool isEarlier = each.batch->queue == batch.queue ? each.batch->id.serial < batch.id.serial
                                                            : each.batch->shaders->turn < batch.shaders->turn;
    return isEarlier && each.drain->isFinished();
  });
  const auto own = std::ranges::find_if(inFlight_, [&](const Observed& each) { return each.batch.get() == &batch; });
  const uint32_t dispatches = batch.shaders->dispatchesBefore[execution];
  if (own != inFlight_.end() && own->hasStoresLeft && dispatches != 0) readStores(*own, dispatches);
  return WrittenRecords::read(words_, batch.executions[execution].occurrence->recorded->call, tree, ++copies_, isClean);
}

void ShaderWatch::readStoresOf(const std::function<bool(const Observed&)>& isWanted) {
  for (Observed& each : inFlight_) {
    if (each.hasStoresLeft && isWanted(each) && std::exchange(each.hasStoresLeft, false)) readStores(each, UINT32_MAX);
  }
}

void ShaderWatch::readStores(const Observed& observed, uint32_t dispatches) {
  BatchShaders& shaders = *observed.batch->shaders;
  WatchedBuffers& watched = parts_.shaders.watched;
  StoreReader reader(shaders, watched, words_, copies_);
  const bool isWhole =
      observed.observer->readStores(*observed.drain, dispatches, std::bind_front(&StoreReader::read, &reader));
  if (!isWhole || shaders.whyIncomplete) words_.forget(kAllLocations);
  if (isWhole) return;
  shaders.whyIncomplete = "its batch has made too many stores to buffers for indirect arguments";
  watched.narrow();
  sayOnce(*observed.batch,
          fmt::format("over {} stores to buffers for indirect arguments came before the host could read them, so the "
                      "writers of records are not known for now",
                      gpu::kStoreRingEntries));
}

void ShaderWatch::readTouches(const Observed& observed) {
  BatchShaders& shaders = *observed.batch->shaders;
  const bool isWhole = observed.observer->readTouches(*observed.drain, [&](const gpu::Touch& touch) {
    const auto [execution, site] = shaders.findSite(touch.dispatchAndSite >> gpu::kSiteBits, gpu::siteOf(touch));
    if (site) execution->touches.push_back(touch);
  });
  if (!isWhole) shaders.whyIncomplete = "its batch has touched more separate ranges than can be noted";
  if (!shaders.whyIncomplete) return;
  for (ShaderExecution& execution : shaders.executions) execution.touches = {};
}

void ShaderWatch::sayOnce(const Batch& batch, const std::string& why) {
  if (!said_.insert(why).second) return;
  post_(batch.id, noticeOf(Rule::Unchecked, "the shaders of a submission are not fully checked: " + why),
        {.queue = batch.queue->object});
}

bool ShaderWatch::anyRunning() const {
  return std::ranges::any_of(inFlight_, [](const Observed& each) { return !each.batch->waiting; });
}

}  // namespace copyguard
