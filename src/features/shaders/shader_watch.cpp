#include "features/shaders/shader_watch.h"

#include <ranges>
#include <utility>

#include "features/shaders/batch_planner.h"
#include "features/shaders/hooks.h"
#include "features/shaders/store_reader.h"
#include "features/shaders/written_records.h"
#include "tracking/current_call.h"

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

PFN_vkVoidFunction ShaderWatch::hookFor(const char* name, PFN_vkVoidFunction below) const {
  return hookIn({programHooks, descriptorSetHooks, shaderCommandHooks}, name, below);
}

std::shared_ptr<Object> ShaderWatch::findObject(VkObjectType type, uint64_t handle) const {
  if (type != VK_OBJECT_TYPE_PIPELINE && type != VK_OBJECT_TYPE_SHADER_EXT) return nullptr;
  const auto live = (type == VK_OBJECT_TYPE_PIPELINE ? programs.pipelines : programs.shaderObjects).find(handle);
  return live ? live->program : nullptr;
}

void ShaderWatch::beforeChecks(CurrentCall& current) { current.recorded.hostReadsRecords = true; }

ShaderWatch::ObservedBatch* ShaderWatch::findObserved(
    const std::function<bool(const Batch&, const ObservedBatch&)>& isWanted) const {
  for (const Queue& queue : tracker_.timeline.queues()) {
    for (const auto& batch : std::views::reverse(queue.unfinished())) {
      auto* observed = batch->slots.find<ObservedBatch>();
      if (observed && isWanted(*batch, *observed)) return observed;
    }
  }
  return nullptr;
}

// Waits a while for the batches that are in its way: one on another queue that needs the same info slot, or so many on
// its own that the rings could overflow.
bool ShaderWatch::hasRoomFor(const Batch& batch) {
  if (!batch.slots.find<ObservedBatch>()) {
    std::vector<uint32_t> infoSlots = infoSlotsOf(batch);
    if (infoSlots.empty()) return true;
    batch.slots.emplace<ObservedBatch>(ObservedBatch{std::move(infoSlots), Clock::now() + kLongestWait});
  }
  const auto& own = batch.slots.at<ObservedBatch>();
  size_t onOwnQueue = 0;
  ObservedBatch* obstacle = findObserved([&](const Batch& other, const ObservedBatch& each) {
    if (other.readyOrder > batch.readyBeforeCall || each.flush->isFinished()) return false;
    return isInDoubt_ || (other.queue == batch.queue ? ++onOwnQueue == kMostRunningOnQueue
                                                     : haveAnyInCommon(each.infoSlots, own.infoSlots));
  });
  if (!obstacle) return true;
  obstacle->isStuck |= Clock::now() > own.endOfWait;
  return findObserved([](const Batch&, const ObservedBatch& each) {
           return each.isStuck && !each.flush->isFinished();
         }) != nullptr;
}

QueueObserver& ShaderWatch::observerOf(const Queue& queue) {
  const auto number = static_cast<uint32_t>(observers_.size() + 1);
  return observers_.try_emplace(&queue, tracker_.driver, tracker_.pipelines, tracker_.pool, directory, number)
      .first->second;
}

void ShaderWatch::onSubmit(Batch& batch) {
  batch.slots.set<ObservedBatch>(nullptr);
  if (batch.commands.empty() || tracker_.lostTrack) return;
  const SegmentTree tree = tracker_.addresses.snapshot();
  for (const Execution& execution : callsOf(batch).executions) watched_.noteRecords(execution.recorded().call, tree);
  ObservedBatch observed{infoSlotsOf(batch)};
  try {
    if (!observed.infoSlots.empty()) {
      batch.injector.require();
      const auto first =
          std::ranges::find_if(batch.commands, [](const auto& each) { return each.recording != nullptr; });
      observed.observer = &observerOf(*batch.queue);
      const auto isOnQueue = [&](const Batch& other, const ObservedBatch&) { return other.queue == batch.queue; };
      if (!isInDoubt_ && !findObserved(isOnQueue)) observed.observer->rewind();
      observed.flush = observed.observer->takeFlush(first->recording->family);
    }
  } catch (const Unavailable& failure) {
    sayIncomplete(batch, failure.what());
  }
  if (!observers_.empty()) {
    auto* filter = reinterpret_cast<uint32_t*>(directory.memory().mapped + gpu::kFilterOffset);
    for (const Extent& removed : watched_.update(tree, filter)) words_.forget(removed);
  }
  batch.slots.set(planShaders(batch, tree, watched_, observed.flush ? observed.observer->number() : 0));
  if (!observed.flush) return;
  auto& shaders = batch.slots.at<BatchShaders>();
  if (shaders.instrumented.size() == gpu::kMostDispatches) {
    sayIncomplete(batch, fmt::format("only the first {} dispatches of a batch are observed", gpu::kMostDispatches));
  }
  if (isInDoubt_) shaders.whyIncomplete = kOnTwoQueues;
  batch.injector.putAfter(batch.commands.size() - 1, observed.flush->handle());
  batch.checkpoints.push_back({kEndOfBatch, observed.flush->checkpoint()});
  batch.slots.emplace<ObservedBatch>(std::move(observed));
}

void ShaderWatch::onReady(Batch& batch, Readiness /*readiness*/) {
  if (auto* shaders = batch.slots.find<BatchShaders>()) shaders->tree = tracker_.addresses.snapshot();
  const auto* own = batch.slots.find<ObservedBatch>();
  const auto mayRunBeside = [&](const Batch& other, const ObservedBatch& each) {
    return !other.isWaiting() && !batch.queue->progress.covers(other.id) && !each.flush->isFinished() &&
           haveAnyInCommon(each.infoSlots, own->infoSlots);
  };
  if (!own || !findObserved(mayRunBeside)) return;
  isInDoubt_ = true;
  findObserved([](const Batch& each, const ObservedBatch&) {
    each.slots.at<BatchShaders>().whyIncomplete = kOnTwoQueues;
    return false;
  });
  sayIncomplete(batch, kOnTwoQueues);
}

void ShaderWatch::onFindings(CheckedCall& call) {
  const auto* shaders = call.batch.slots.find<BatchShaders>();
  if (!shaders) return;
  // The batches before it have been read to their ends, and it must see no later store.
  const uint32_t dispatches = shaders->dispatchesBefore(call.execution.id);
  if (dispatches != 0 && call.batch.slots.find<ObservedBatch>()) readStores(call.batch, dispatches);
  const auto written = WrittenRecords::read(words_, call.recorded.call, call.tree, ++copies_, call.findings.empty());
  if (written) written->addFindings(call.recorded, call.results(), call.findings);
}

void ShaderWatch::onFinished(Batch& batch) {
  if (!batch.slots.find<ObservedBatch>()) return;
  readStores(batch, UINT32_MAX);
  readTouches(batch);
  batch.slots.set<ObservedBatch>(nullptr);
  if (!isInDoubt_ || findObserved([](const Batch&, const ObservedBatch&) { return true; })) return;
  isInDoubt_ = false;
  for (auto& [queue, observer] : observers_) observer.clear();
}

void ShaderWatch::onAbandon(Batch& batch, Ending ending) {
  // Nothing can be said of it, and it may yet run.
  if (ending != Ending::Refused && batch.slots.find<ObservedBatch>()) isInDoubt_ = true;
  batch.slots.set<ObservedBatch>(nullptr);
}

void ShaderWatch::readStores(const Batch& batch, uint32_t dispatches) {
  const auto& observed = batch.slots.at<ObservedBatch>();
  auto& shaders = batch.slots.at<BatchShaders>();
  StoreReader reader(shaders, watched_, words_, copies_);
  const bool isWhole =
      observed.observer->readStores(*observed.flush, dispatches, std::bind_front(&StoreReader::read, &reader));
  if (!isWhole || shaders.whyIncomplete) words_.forget(kAllLocations);
  if (isWhole) return;
  shaders.whyIncomplete = "its batch has made too many stores to buffers for indirect arguments";
  watched_.narrow();
  sayIncomplete(
      batch,
      fmt::format("over {} stores to buffers for indirect arguments came before the host could read them, so the "
                  "writers of records are not known for now",
                  gpu::kStoreRingEntries));
}

void ShaderWatch::readTouches(const Batch& batch) {
  const auto& observed = batch.slots.at<ObservedBatch>();
  auto& shaders = batch.slots.at<BatchShaders>();
  const bool isWhole = observed.observer->readTouches(*observed.flush, [&](const gpu::Touch& touch) {
    const auto [execution, site] = shaders.findSite(touch.dispatchAndSite >> gpu::kSiteBits, gpu::siteOf(touch));
    if (site) execution->touches.push_back(touch);
  });
  if (!isWhole) shaders.whyIncomplete = "its batch has touched more separate ranges than can be noted";
  if (!shaders.whyIncomplete) return;
  for (ShaderExecution& execution : shaders.executions) execution.touches = {};
}

void ShaderWatch::sayIncomplete(const Batch& batch, const std::string& why) {
  const Finding notice = lose(Check::Shaders, why, "the shaders of a submission are not fully checked: " + why);
  tracker_.outbox.post({batch.id}, once(tracker_.outbox.told, notice), {.queue = batch.queue->object});
}

FeatureKind shadersFeature() {
  return {[](Device& device) -> std::shared_ptr<Feature> {
    Tracker& tracker = *device.tracker;
    return tracker.settings().checkShaders ? tracker.addFeature<ShaderWatch>(tracker) : nullptr;
  }};
}

}  // namespace copyguard
