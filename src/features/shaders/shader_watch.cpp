#include "features/shaders/shader_watch.h"

#include <fmt/ranges.h>

#include <ranges>

#include "features/shaders/batch_planner.h"
#include "features/shaders/hooks.h"
#include "features/shaders/store_reader.h"
#include "features/shaders/written_records.h"
#include "tracking/current_call.h"

namespace copyguard {
namespace {

constexpr const char* kTooManyTouches = "it has touched more separate ranges than can be noted";

// Those since the last flush before this one's.
void loseUpTo(BatchShaders& shaders, const ShaderExecution& last) {
  for (ShaderExecution& each :
       std::views::reverse(std::span(shaders.executions).first(&last - shaders.executions.data() + 1))) {
    if (&each != &last && each.isInstrumented && each.command->flushesAfter) return;
    each.whyIncomplete = kTooManyTouches;
  }
}

}  // namespace

PFN_vkVoidFunction ShaderWatch::hookFor(const char* name, PFN_vkVoidFunction below) const {
  return hookIn({programHooks, descriptorSetHooks, descriptorMemoryHooks, shaderCommandHooks}, name, below);
}

void ShaderWatch::beforeChecks(CurrentCall& current) { current.recorded.hostReadsRecords = true; }

void ShaderWatch::onReady(Batch& batch, Readiness /*readiness*/) {
  if (auto* shaders = batch.slots.find<BatchShaders>()) shaders->tree = tracker_.addresses.snapshot();
}

void ShaderWatch::onFindings(CheckedCall& call) {
  const auto* shaders = call.batch.slots.find<BatchShaders>();
  if (!shaders) return;
  // The batches before it have been read to their ends, and it must see no later store.
  readStores(call.batch, shaders->firstTagAfter(call.execution.id));
  const auto written = WrittenRecords::read(words_, call.recorded.call, call.tree, ++copies_, call.findings.empty());
  if (!written) return;
  const char* whyUnknown = programs.whyWritersUnknown;
  if (watched_.hasMissedStoresTo(call.recorded.call, call.tree)) {
    whyUnknown =
        "shaders ran before a copy first took records from that part of the buffer, and Copyguard did not watch it "
        "then";
  }
  written->addFindings(call.recorded, call.results(), whyUnknown, call.findings);
}

void ShaderWatch::onFinished(Batch& batch) {
  if (!batch.slots.find<ObservedBatch>()) return;
  readStores(batch, UINT32_MAX);
  readTouches(batch);
  // Its command buffers must not keep pointing to the memory that goes now.
  tellDispatches(batch, batch.slots.at<BatchShaders>(), {});
  batch.slots.set<ObservedBatch>(nullptr);
}

void ShaderWatch::onAbandon(Batch& batch, Ending ending) {
  if (!batch.slots.find<ObservedBatch>()) return;
  loseTouches(batch.slots.at<BatchShaders>(), "its batch has not finished");
  // It may not have been cleared. The memory stays with the batch, which may yet run.
  batch.queue->slots.at<QueueTable>().retire(batch.queue->last);
  if (ending == Ending::Refused) batch.slots.set<ObservedBatch>(nullptr);
}

void ShaderWatch::onSeen(const Seen& seen) {
  if (seen.signal || seen.possibleFrom || seen.isOverstated) return;
  for (const Queue& queue : tracker_.timeline.queues()) {
    if (auto* own = queue.slots.find<QueueTable>()) {
      std::erase_if(own->retired, [&](const auto& each) { return seen.batches.covers(each.first); });
    }
  }
}

// It is no warning, because one pattern may serve many programs.
void ShaderWatch::onEnd() {
  if (programs.hasChosenAny || !programs.hasLeftOutAny.exchange(false)) return;
  tracker_.instance.reporter.inform(
      fmt::format("no shader was followed: none that ran has a debug name or a source file that matches '{}'",
                  fmt::join(tracker_.settings().shaderFilter, ",")));
}

void ShaderWatch::readStores(const Batch& batch, uint32_t endTag) {
  auto* observed = batch.slots.find<ObservedBatch>();
  if (!observed || !observed->stores) return;
  StoreList& stores = *observed->stores;
  const bool hadOverflowed = stores.hasOverflowed();
  StoreReader(batch.slots.at<BatchShaders>(), descriptors, watched_, words_, copies_).read(stores.takeUpTo(endTag));
  if (!stores.hasOverflowed()) return;
  loseWriters("a batch made more stores to records than Copyguard had room to list");
  if (hadOverflowed) return;
  budget_->slack = std::min(budget_->slack * 4, StoreBudget::kMostInBatch);
  watched_.narrow();
  // With no records yet, none can be stale. A later finding says that its writer is not known.
  if (watched_.records().size() == 0) return;
  sayIncomplete(batch,
                "it made more stores to records, or beside them, than Copyguard had room to list, so their writers are "
                "not known for now");
}

void ShaderWatch::readTouches(const Batch& batch) {
  const auto& observed = batch.slots.at<ObservedBatch>();
  auto& shaders = batch.slots.at<BatchShaders>();
  ShaderExecution* execution = nullptr;
  const bool isWhole = observed.table->readTouches(*observed.end, [&](const gpu::Touch& touch) {
    if (!execution || !execution->hasTag(touch.tag)) execution = shaders.findByTag(touch.tag);
    if (!execution) return;
    if (touch.units == 0) {
      loseUpTo(shaders, *execution);
      auto& own = batch.queue->slots.at<QueueTable>();
      own.fewestSlots = std::min(4 * observed.table->slots(), own.mostSlots);
    } else if (execution->hasTag(touch.tag) && !execution->whyIncomplete) {
      execution->touches.push_back(touch);
      const ShaderCommand& command = *execution->command;
      if (!command.inMemory.empty() &&
          command.sites->operationOf(spirv::siteOfTag(touch.tag - execution->firstTag)).isBound) {
        execution->whyIncomplete = shaders.readDescriptorAt(descriptors, command, touch.place);
      }
    }
  });
  if (!isWhole) loseTouches(shaders, "its batch has touched more separate ranges than can be noted");
}

void ShaderWatch::loseTouches(BatchShaders& shaders, const char* why) {
  for (ShaderExecution& execution : shaders.executions) execution.whyIncomplete = why;
}

void ShaderWatch::loseWriters(const char* why) {
  words_.forget(kAllLocations);
  programs.whyWritersUnknown = why;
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
