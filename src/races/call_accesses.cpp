#include "races/call_accesses.h"

#include "races/geometry.h"
#include "races/resolve.h"
#include "results/host_rules.h"

namespace copyguard {
namespace {

using VisitPart = std::function<void(const Extent&, uint32_t)>;

void visitBacking(const SegmentTree& tree, uint64_t address, uint64_t size, uint32_t record, const VisitPart& visit) {
  tree.forEachBacking(address, size,
                      [&](const gpu::Footprint& part, uint64_t) { visit({part.low, part.high}, record); });
}

template <typename Rules>
void forEachExecuted(PastCall& call, const SegmentTree& tree, auto visit) {
  const CallResults* results = call.results();
  if (!results) return;
  HostRules<Rules> rules(*call.recorded, tree, *results);
  rules.forEachVerdict([&](uint32_t index, const auto& record, const auto& verdict) {
    if (!verdict.skipped && !gpu::isDangerous(verdict.faults)) visit(index, record, verdict);
  });
}

Extent boundsOfCopiedBytes(const Access& access, const std::optional<gpu::Summary>& summary) {
  const RecordedCall& recorded = *access.call->recorded;
  Extent bounds;
  if (recorded.image) {
    // The device does not sum up where the sources of regions lie.
    if (!isWrite(access.usage)) return {0, Image::kFirstRowOfAll};
    for (const gpu::ImageTarget& target : recorded.targets.distinct) {
      bounds.cover(
          {recorded.image->rowAt(target.firstSlab), recorded.image->rowAt(target.firstSlab + target.slabCount)});
    }
  } else if (summary) {
    const gpu::Footprint& side = isWrite(access.usage) ? summary->written : summary->read;
    bounds = {side.low, side.high};
  } else {
    forEachPart(access, [&](const Extent& part, uint32_t) { bounds.cover(part); });
  }
  return bounds;
}

}  // namespace

void setIndirectBounds(PastBatch& batch) {
  std::optional<gpu::Summary> summary;
  for (BarrierInterval& interval : batch.indirect.intervals) {
    for (Access& access : batch.indirect.of(interval)) {
      const PastCall& call = *access.call;
      if (!call.tree) continue;
      // A call reads its records before it touches its sources and destinations.
      if (readsRecords(access.usage)) {
        access.extent = extentOfRecords(call.recorded->call, *call.tree);
        summary = call.mapped ? summaryOf(*call.recorded, call.mapped) : std::nullopt;
      } else if (call.isKnown()) {
        access.extent = boundsOfCopiedBytes(access, summary);
      }
      interval.bounds.cover(access);
    }
  }
}

void forEachPart(const Access& access, const VisitPart& visit) {
  PastCall& call = *access.call;
  if (!call.tree) return;
  const SegmentTree& tree = *call.tree;
  const RecordedCall& recorded = *call.recorded;
  const bool writes = isWrite(access.usage);
  if (readsRecords(access.usage)) {
    const CopyCall& copy = recorded.call;
    for (uint32_t index = 0; index < copy.count; ++index) {
      visitBacking(tree, copy.records.address + index * copy.records.stride, copy.recordSize(), index, visit);
    }
  } else if (recorded.image) {
    forEachExecuted<gpu::ImageRules>(
        call, tree, [&](uint32_t index, const gpu::ImageRecord& record, const auto& verdict) {
          if (verdict.written.high == 0) return;
          const Region region{record, recorded.targets.of(index)};
          if (writes) return forEachSlab(*recorded.image, region, [&](const Extent& slab) { visit(slab, index); });
          forEachStretch(region,
                         [&](uint64_t address, uint64_t size) { visitBacking(tree, address, size, index, visit); });
        });
  } else {
    forEachExecuted<gpu::MemoryRules>(
        call, tree, [&](uint32_t index, const gpu::MemoryRecord& record, const auto& verdict) {
          const gpu::Footprint& side = writes ? verdict.written : verdict.read;
          if (side.high != 0) return visit({side.low, side.high}, index);
          visitBacking(tree, writes ? record.destination : record.source, record.size, index, visit);
        });
  }
}

}  // namespace copyguard
