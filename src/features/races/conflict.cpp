#include "features/races/conflict.h"

#include "copies/results/decode.h"

namespace copyguard {
namespace {

struct Touched {
  std::optional<uint32_t> record;
  std::optional<Span> span;
  std::optional<Region> region;
};

Touched touchedBy(const AccessRef& ref, const Extent& shared) {
  const Access& access = ref.access();
  const Usage usage = ref.list->usage;
  if (access.texels) return {.region = access.texels->region};
  if (access.shader) {
    const ShaderPart& part = access.shader->parts()[ref.record];
    if (!part.buffer) return {.region = access.shader->texelAt(ref.record, shared.low)};
    return {.span = Span{part.address, part.extent.high - part.extent.low, isWrite(usage), part.buffer}};
  }
  if (access.buffer) {
    const auto& owner = ref.list->batch->buffers.at(access.buffer->handle);
    return {.span = Span{access.address, access.bounds.high - access.bounds.low, isWrite(usage), owner}};
  }
  if (!access.call) return {};
  const std::optional<SegmentTree>& tree = access.call->tree;
  if (!tree) return {};
  const CopyCall& call = access.call->recorded->call;
  if (readsRecords(usage)) {
    const uint64_t address = call.records.address + ref.record * call.records.stride;
    return {ref.record, Span{address, call.recordSize(), false, tree->floor(address).widest}};
  }
  const Finding sides = resolveRecord(*access.call->recorded, *tree, *access.call->results(), ref.record);
  return isWrite(usage) ? Touched{ref.record, sides.otherSpan, sides.region} : Touched{ref.record, sides.span};
}

Rule ruleFor(Usage earlier, Usage later) {
  if (!isWrite(later)) return Rule::ReadAfterWrite;
  return isWrite(earlier) ? Rule::WriteAfterWrite : Rule::WriteAfterRead;
}

}  // namespace

FoundHazard describeConflict(const Conflict& conflict, std::optional<NearMiss> nearMiss) {
  const auto& [earlier, later, shared, whyAssumedOrdered, mayHaveBeenPolled, coversAllPossible] = conflict;
  const bool ownIsLater = later.list->isIndirect;
  const AccessRef& own = ownIsLater ? later : earlier;
  const AccessRef& other = ownIsLater ? earlier : later;
  const Access& access = other.access();
  const BatchContents& otherBatch = *other.list->batch;
  const RecordedCall* otherCall = access.call ? access.call->recorded.get() : nullptr;
  const auto made = std::make_shared<Hazard>();
  Hazard& hazard = *made;
  hazard.ownIsLater = ownIsLater;
  hazard.earlier = earlier.list->usage;
  hazard.later = later.list->usage;
  hazard.otherCommand = otherCall ? commandName(otherCall->call.command) : access.command->name;
  hazard.otherOperation = access.texels ? access.texels->operation : nullptr;
  hazard.transition = access.transition ? access.transition->transition : nullptr;
  hazard.otherStack = otherCall ? otherCall->stack : access.command->copyOfStack();
  hazard.otherQueue = own.list->batch->id.queue == otherBatch.id.queue ? nullptr : otherBatch.queue;
  hazard.nearMiss = std::move(nearMiss);
  hazard.certainty = conflict.certainty();
  if (access.shader) hazard.otherStack = access.shader->execution->command->stack;
  const Touched mine = touchedBy(own, shared);
  const Touched theirs = touchedBy(other, shared);
  if (const std::optional<SegmentTree>& tree = own.access().call->tree; tree && mine.span) {
    tree->forEachBacking(mine.span->address, mine.span->size, [&](const gpu::Footprint& part, uint64_t address) {
      if (shared.low < part.low || shared.low >= part.high) return;
      hazard.sharedAddress = address + (shared.low - part.low);
      hazard.sharedSize = std::min(shared.high, part.high) - shared.low;
    });
  }
  Finding finding{
      .rule = hazard.certainty == Certainty::Certain ? ruleFor(hazard.earlier, hazard.later) : Rule::PossibleHazard,
      .record = mine.record,
      .span = mine.span,
      .region = mine.region,
      .otherRecord = theirs.record,
      .otherSpan = theirs.span,
      .otherRegion = theirs.region,
      .action = Action::CallPassed,
      .evidence = {made}};
  if (access.shader) {
    const auto shaders = std::make_shared<ShaderEvidence>();
    shaders->instructions = {access.shader->instructionOf(other.record)};
    finding.evidence.push_back(shaders);
  }
  return {std::move(finding), later.list->batch->id, own, access.shader, whyAssumedOrdered, mayHaveBeenPolled};
}

}  // namespace copyguard
