// Decides what a batch's instrumented shaders are to do, and gives them the memory for that.
#include <bit>

#include "features/shaders/batch_planner.h"
#include "features/shaders/shader_watch.h"

namespace copyguard {
namespace {

constexpr const char* kOnTwoQueues = "a command buffer for simultaneous use has been submitted to two queues";

bool notesTouches(const ShaderExecution& execution) { return execution.wanted & (gpu::kNoteReads | gpu::kNoteWrites); }

// Between two flushes. A loop may touch far more, but hardly more than the largest buffers have.
uint64_t expectedBlocks(const BatchShaders& shaders, uint64_t largestBuffer) {
  // How much of an image a draw samples is not known, and may be many screens full.
  constexpr uint64_t kBlocksOfImages = 1 << 17;
  uint64_t most = 0;
  uint64_t blocks = 0;
  for (const uint32_t index : shaders.instrumented) {
    const ShaderExecution& execution = shaders.executions[index];
    if (notesTouches(execution)) blocks += execution.command->expectedBlocks;
    const bool notesTexels = notesTouches(execution) && execution.command->sites->hasImages;
    most = std::max({most, blocks, notesTexels ? kBlocksOfImages : 0});
    if (execution.command->flushesAfter) blocks = 0;
  }
  return most == 0 ? 0 : std::max(most, largestBuffer / 256);
}

}  // namespace

void ShaderWatch::onSubmit(Batch& batch) {
  if (batch.commands.empty()) return;
  const SegmentTree tree = tracker_.addresses.snapshot();
  for (const Execution& execution : callsOf(batch).executions) watched_.noteRecords(execution.recorded().call, tree);
  for (const SubmittedCommands& commands : batch.commands) {
    if (commands.recording && commands.recording->needsWrapper) noteQueue(batch, *commands.recording);
  }
  batch.slots.set(planShaders(batch, tree));
  auto& shaders = batch.slots.at<BatchShaders>();
  shaders.anySampler = descriptors.samplers.any();
  gpu::DispatchInfo common{};
  try {
    if (tracker_.lostTrack) throw Unavailable("Copyguard has lost track of the device");
    for (const auto& ask : askers) ask(batch, shaders);
    const bool listsStores = planStores(batch, shaders);
    if (listsStores || std::ranges::any_of(shaders.executions, notesTouches)) {
      common = observe(batch, shaders, listsStores);
    }
  } catch (const Unavailable& failure) {
    common = {};
    loseTouches(shaders, "its batch could not be observed");
    loseWriters("a batch could not be observed");
    if (!tracker_.lostTrack) sayIncomplete(batch, failure.what());
  }
  tellDispatches(batch, shaders, common);
}

void ShaderWatch::noteQueue(const Batch& batch, Recording& recording) {
  const auto isInstrumented = [&](const Exchange& each) {
    return recording.commands[each.id].type() == typeid(ShaderOccurrence);
  };
  if (std::ranges::none_of(recording.exchanges, isInstrumented)) return;
  auto& queues = recording.slots.get<QueuesOfRecording>();
  if (!queues.first) queues.first = batch.queue;
  if (queues.first == batch.queue || std::exchange(queues.hasSeveral, true)) return;
  // This execution may yet use the memory of those that are running, and they may stop short.
  for (const auto& other : queues.first->unfinished()) {
    const auto observed = other->slots.share<ObservedBatch>();
    if (!observed) continue;
    queues.memory.push_back(observed);
    loseTouches(other->slots.at<BatchShaders>(), kOnTwoQueues);
  }
  if (!queues.memory.empty()) queues.first->slots.get<QueueTable>().retire(queues.first->last);
  loseWriters(kOnTwoQueues);
  sayIncomplete(batch, fmt::format("{}, so its shaders are no longer observed", kOnTwoQueues));
}

bool ShaderWatch::planStores(const Batch& batch, BatchShaders& shaders) {
  const auto stores = [&](uint32_t index) { return shaders.executions[index].command->stage->storesToBuffers(); };
  const auto isMissed = [](const ShaderExecution& each) {
    return each.command->sites && !each.isInstrumented && each.command->stage->storesToBuffers();
  };
  if (std::ranges::any_of(shaders.executions, isMissed)) {
    programs.whyWritersUnknown = "a shader could not be observed";
  }
  if (std::ranges::none_of(shaders.instrumented, stores)) return false;
  watched_.noteStores();
  for (const Extent& removed : watched_.update(shaders.tree)) words_.forget(removed);
  const bool listsAny = filter_.plan(shaders, descriptors, watched_);
  if (filter_.hasMissedDescriptors()) {
    programs.whyWritersUnknown = "a shader has stored through descriptors that the host cannot read";
    sayIncomplete(batch, fmt::format("a shader may store to records, and {}", kUnreadableDescriptors));
  }
  return listsAny;
}

// The queue's, or a larger one.
std::shared_ptr<TouchTable> ShaderWatch::tableFor(const Batch& batch, const BatchShaders& shaders) {
  constexpr uint64_t kSlotsPerBlock = 4;
  auto& [table, retired, fewestSlots, mostSlots] = batch.queue->slots.get<QueueTable>();
  const uint64_t wanted = std::bit_ceil(kSlotsPerBlock * expectedBlocks(shaders, reach_.largestBuffer()));
  const auto slots = static_cast<uint32_t>(std::clamp<uint64_t>(wanted, std::min(fewestSlots, mostSlots), mostSlots));
  if (table && table->slots() >= slots) return table;
  const auto first = std::ranges::find_if(batch.commands, [](const auto& each) { return each.recording != nullptr; });
  try {
    return std::make_shared<TouchTable>(tracker_.driver, tracker_.pipelines, tracker_.pool, first->recording->family,
                                        slots);
  } catch (const Unavailable&) {
    if (slots <= QueueTable().fewestSlots) throw;
  }
  mostSlots = slots / 2;
  return tableFor(batch, shaders);
}

gpu::DispatchInfo ShaderWatch::observe(Batch& batch, const BatchShaders& shaders, bool listsStores) {
  batch.injector.require();
  const std::shared_ptr<TouchTable> table = tableFor(batch, shaders);
  const auto observed = std::make_shared<ObservedBatch>(table);
  gpu::DispatchInfo common = table->info();
  if (listsStores) {
    uint64_t recordBytes = 0;
    for (const Execution& execution : callsOf(batch).executions) {
      recordBytes += uint64_t{execution.recorded().call.count} * execution.recorded().call.recordSize();
    }
    observed->stores.emplace(tracker_.pool, budget_, budget_->capacityFor(watched_.bytes() / 4, recordBytes / 4))
        .addTo(common);
    observed->filter = filter_.addTo(common);
  }
  // A dispatch of ours at the end would leave its pipeline to the next batch, so each dispatch has had its own flush.
  observed->end =
      table->takeEnd(!tracker_.driver.traits.inheritsState && std::ranges::any_of(shaders.executions, notesTouches));
  if (auto& own = batch.queue->slots.at<QueueTable>(); own.table != table) {
    own.retire(batch.queue->last);
    own.table = table;
    batch.injector.putBefore(0, table->clearing());
  }
  batch.injector.putAfter(batch.commands.size() - 1, observed->end->handle());
  batch.checkpoints.push_back({kEndOfBatch, observed->end->checkpoint()});
  batch.slots.set(observed);
  return common;
}

}  // namespace copyguard
