#include "races/conflict.h"

#include "results/decode.h"

namespace copyguard {
namespace {

struct Touched {
  std::optional<uint32_t> record;
  std::optional<Span> span;
  std::optional<Region> region;
};

Touched touchedBy(const Party& party) {
  const Access& access = *party.access;
  if (access.texels) return {.region = access.texels->region};
  if (access.buffer) {
    const auto owner = std::ranges::find(party.batch->buffers, access.buffer, &std::shared_ptr<const Buffer>::get);
    return {.span = Span{access.address, access.extent.high - access.extent.low, isWrite(access.usage), *owner}};
  }
  if (!access.call || !access.call->tree) return {};
  const CopyCall& call = access.call->recorded->call;
  const SegmentTree& tree = *access.call->tree;
  if (readsRecords(access.usage)) {
    const uint64_t address = call.records.address + party.record * call.records.stride;
    return {party.record, Span{address, call.recordSize(), false, tree.floor(address).widest}};
  }
  const Finding sides = resolveRecord(*access.call->recorded, tree, *access.call->results(), party.record);
  return isWrite(access.usage) ? Touched{party.record, sides.otherSpan, sides.region}
                               : Touched{party.record, sides.span};
}

Rule ruleFor(Usage earlier, Usage later) {
  if (!isWrite(later)) return Rule::ReadAfterWrite;
  return isWrite(earlier) ? Rule::WriteAfterWrite : Rule::WriteAfterRead;
}

}  // namespace

FoundHazard describeConflict(const Party& earlier, const Party& later, const Extent& shared,
                             std::optional<NearMiss> nearMiss) {
  const bool ownIsLater = later.access->call != nullptr;
  const Party& own = ownIsLater ? later : earlier;
  const Party& other = ownIsLater ? earlier : later;
  const RecordedCall* otherCall = other.access->call ? other.access->call->recorded.get() : nullptr;
  Hazard hazard{
      .ownIsLater = ownIsLater,
      .earlier = earlier.access->usage,
      .later = later.access->usage,
      .otherCommand = std::string(otherCall ? commandName(otherCall->call.command) : other.access->command->name),
      .otherStack = otherCall ? otherCall->stack : other.access->command->copyOfStack(),
      .otherQueue = own.batch->id.queue == other.batch->id.queue ? nullptr : other.batch->queue,
      .nearMiss = std::move(nearMiss)};
  const Touched mine = touchedBy(own);
  const Touched theirs = touchedBy(other);
  if (const std::optional<SegmentTree>& tree = own.access->call->tree; tree && mine.span) {
    tree->forEachBacking(mine.span->address, mine.span->size, [&](const gpu::Footprint& part, uint64_t address) {
      if (shared.low < part.low || shared.low >= part.high) return;
      hazard.sharedAddress = address + (shared.low - part.low);
      hazard.sharedSize = std::min(shared.high, part.high) - shared.low;
    });
  }
  return {{.rule = ruleFor(hazard.earlier, hazard.later),
           .record = mine.record,
           .span = mine.span,
           .region = mine.region,
           .otherRecord = theirs.record,
           .otherSpan = theirs.span,
           .otherRegion = theirs.region,
           .action = Action::CallPassed,
           .hazard = std::make_shared<const Hazard>(std::move(hazard))},
          later.batch->id,
          own};
}

}  // namespace copyguard
