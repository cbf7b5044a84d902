#include "features/pools/pool_watch.h"

namespace copyguard {
namespace {

// The results of a recording still point to it.
struct LastPools {
  std::shared_ptr<const BufferRange> block;
};

}  // namespace

void PoolWatch::onBufferDestroyed(const Buffer& buffer, const Pools::Stack& stack) {
  if (!pools.hasAny()) return;
  prepareForFree();
  pools.endPoolsOf(buffer, stack);
}

void PoolWatch::onMemoryFreed(const Memory& memory, const Pools::Stack& stack) {
  if (!pools.hasAny()) return;
  prepareForFree();
  pools.endPoolsOf(memory, stack);
}

void PoolWatch::onCopy(CurrentCall& current) {
  const auto expected = current.commands.slots.share<ExpectedRanges>();
  if (!expected) return;
  current.commands.slots.set<ExpectedRanges>(nullptr);
  if (!isImage(current.call.command) || expected->destination.holds(kAllLocations)) {
    current.recorded.expected = *expected;
    return;
  }
  Origin origin = current.commands.origin();
  origin.stack = expected->stack;
  tracker_.instance.reporter.report(
      misuseOf("copyguardCmdExpect", "needs a destinationSize of 0 before a copy to an image"), origin);
}

void PoolWatch::beforeChecks(CurrentCall& current) {
  RecordedCall& recorded = current.recorded;
  recorded.prepassChecksAnnotations = !recorded.onHost && (recorded.expected || pools.hasAny());
}

void PoolWatch::onSubmit(Batch& batch) {
  if (tracker_.lostTrack) return;
  if (pools.now() != 0) batch.slots.emplace<SubmittedAt>(SubmittedAt{pools.now()});
  const std::vector<Execution>& executions = callsOf(batch).executions;
  if (executions.empty()) return;
  uint64_t recordsForDevice = 0;
  for (const Execution& execution : executions) {
    if (execution.recorded().prepassChecksAnnotations) recordsForDevice += execution.recorded().call.count;
  }
  const std::shared_ptr<PoolSnapshot> snapshot = pools.snapshot(recordsForDevice);
  const PoolMirror::Version version = snapshot ? snapshot->onDevice : PoolMirror::Version();
  for (const Execution& execution : executions) {
    gpu::ResultsHeader& header = headerOf(execution.results);
    // A free that comes later is looked up among the records.
    if (snapshot) header.hostReadsRecords = 1;
    header.pools = version.pools;
    header.poolCount = version.poolCount;
    execution.commands->recording->slots.get<LastPools>().block = version.block;
  }
  if (!snapshot) return;
  batch.slots.emplace<Watched>().pools = snapshot;
  ++batch.keepers;
  ++watchedCount_;
}

void PoolWatch::onReady(Batch& batch, Readiness readiness) {
  const Watched* watched = batch.slots.find<Watched>();
  if (watched && !readiness.late && !tracker_.timeline.startsAreHidden()) watched->pools->readyAt = pools.now();
}

void PoolWatch::onFindings(CheckedCall& call) {
  const Watched* watched = call.batch.slots.find<Watched>();
  if (mayBreakAnnotations(call.recorded, watched ? watched->pools.get() : nullptr, call.memory.mapped)) {
    addFindings(call, nullptr);
  }
}

void PoolWatch::addFindings(CheckedCall& call, const EarlyFrees* frees) try {
  const Watched* watched = call.batch.slots.find<Watched>();
  const AnnotationChecks checks{call.recorded,
                                call.tree,
                                call.results(),
                                pools,
                                watched ? watched->pools.get() : nullptr,
                                tracker_.instance.reporter.stream().isOpen()};
  std::ranges::move(frees ? checks.findFreedInUse(*frees, reportedResets_) : checks.findMisplaced(),
                    std::back_inserter(call.findings));
} catch (const std::exception& error) {
  call.findings.push_back(lose(Check::Pools, error.what(),
                               fmt::format("its records were not checked against the pools: {}", error.what())));
}

FeatureKind poolsFeature() {
  return {[](Device& device) -> std::shared_ptr<Feature> {
    return device.tracker->addFeature<PoolWatch>(*device.tracker);
  }};
}

}  // namespace copyguard
