#include "features/races/access_parts.h"

#include "copies/results/host_rules.h"
#include "features/races/geometry.h"

namespace copyguard {
namespace {

// A mesh may have millions of vertices, so a longer run of elements stays one part, gaps included.
constexpr uint64_t kMostStridedParts = 16;

// Turns addresses into parts. Records in a row mostly lie in one buffer.
class PartWriter {
 public:
  PartWriter(const SegmentTree& tree, std::vector<Part>& parts) : tree_(tree), parts_(parts) {}

  void add(uint64_t address, uint64_t size, uint32_t record) {
    if (size == 0) return;
    if (!addresses_.holds({address, address + size})) {
      const gpu::Segment& segment = tree_.floor(address).segment;
      addresses_ = {segment.start, std::min(segment.end, segment.boundEnd)};
      toBacking_ = segment.toBacking;
    }
    if (addresses_.holds({address, address + size})) {
      return parts_.push_back({{address + toBacking_, address + size + toBacking_}, record});
    }
    tree_.forEachBacking(address, size, [&](const gpu::Footprint& part, uint64_t) {
      parts_.push_back({{part.low, part.high}, record});
    });
  }

 private:
  const SegmentTree& tree_;
  std::vector<Part>& parts_;
  Extent addresses_;
  uint64_t toBacking_ = 0;
};

template <typename Rules>
void forEachExecuted(PastCall& call, const SegmentTree& tree, auto visit) {
  const CallResults* results = call.results();
  if (!results) return;
  HostRules<Rules> rules(*call.recorded, tree, *results);
  rules.forEachVerdict([&](uint32_t index, const auto& record, const auto& verdict) {
    if (!verdict.skipped && !gpu::isDangerous(verdict.faults)) visit(index, record, verdict);
  });
}

void addMemoryParts(PastCall& call, const SegmentTree& tree, bool writes, std::vector<Part>& parts) {
  const RecordedCall& recorded = *call.recorded;
  PartWriter writer(tree, parts);
  const auto add = [&](uint32_t index, const gpu::MemoryRecord& record, auto&&...) {
    writer.add(writes ? record.destination : record.source, record.size, index);
  };
  if (!call.mapped || !isClean(recorded, call.mapped, true)) return forEachExecuted<gpu::MemoryRules>(call, tree, add);
  for (uint32_t index = 0; index < recorded.call.count; ++index) {
    gpu::MemoryRecord record{};
    std::memcpy(&record, call.mapped + recorded.layout.records + index * recorded.layout.stride, sizeof(record));
    add(index, record);
  }
}

void addCallParts(PastCall& call, Usage usage, std::vector<Part>& parts) {
  if (!call.tree) return;
  const SegmentTree& tree = *call.tree;
  const RecordedCall& recorded = *call.recorded;
  PartWriter writer(tree, parts);
  if (readsRecords(usage)) {
    const CopyCall& copy = recorded.call;
    for (uint32_t index = 0; index < copy.count; ++index) {
      writer.add(copy.records.address + index * copy.records.stride, copy.recordSize(), index);
    }
    return;
  }
  if (!recorded.image) return addMemoryParts(call, tree, isWrite(usage), parts);
  forEachExecuted<gpu::ImageRules>(
      call, tree, [&](uint32_t index, const gpu::ImageRecord& record, const auto& verdict) {
        if (verdict.written.high == 0) return;
        const Region region{record, recorded.targets.of(index)};
        if (isWrite(usage)) {
          forEachExtent(*recorded.image, region, [&](const Extent& extent) { parts.push_back({extent, index}); });
        } else {
          forEachStretch(region, [&](uint64_t address, uint64_t size) { writer.add(address, size, index); });
        }
      });
}

Extent boundsOfCall(const Access& access, Usage usage) {
  const PastCall& call = *access.call;
  const RecordedCall& recorded = *call.recorded;
  Extent bounds;
  if (!call.tree) return bounds;
  if (readsRecords(usage)) return extentOfRecords(recorded.call, *call.tree);
  if (!call.isKnown()) return bounds;
  if (recorded.image) {
    // The device does not sum up where the sources of regions lie.
    if (!isWrite(usage)) return {0, Image::kFirstLocationOfAll};
    for (const gpu::ImageTarget& target : recorded.targets.distinct) bounds.cover(slabsOf(*recorded.image, target));
  } else if (const auto summary = call.mapped ? summaryOf(recorded, call.mapped) : std::nullopt) {
    const gpu::Footprint& side = isWrite(usage) ? summary->written : summary->read;
    bounds = {side.low, side.high};
  } else {
    std::vector<Part> parts;
    addParts(access, usage, parts);
    for (const Part& part : parts) bounds.cover(part.extent);
  }
  return bounds;
}

}  // namespace

Extent extentOfRecords(const CopyCall& call, const SegmentTree& tree) {
  Extent bounds;
  tree.forEachBacking(call.records.address, call.recordBytes(),
                      [&](const gpu::Footprint& part, uint64_t) { bounds.cover({part.low, part.high}); });
  return bounds;
}

void setBoundsAfterRun(AccessList& list) {
  if (!list.isIndirect && !isOfShader(list.usage)) return;
  for (Access& access : list.made) {
    const Extent bounds = access.shader ? access.shader->bounds() : boundsOfCall(access, list.usage);
    if (!bounds.isEmpty()) list.bounds.cover(access.bounds = bounds);
  }
}

bool hasParts(const Access& access) {
  if (!access.bytes) return access.call || access.texels || access.shader;
  return access.bytes->stride != 0 && access.bytes->size <= kMostStridedParts * access.bytes->stride;
}

void addParts(const Access& access, Usage usage, std::vector<Part>& parts) {
  if (access.call) return addCallParts(*access.call, usage, parts);
  if (access.shader) {
    uint32_t index = 0;
    if (access.bounds.isEmpty()) return;
    for (const ShaderPart& part : access.shader->parts()) parts.push_back({part.extent, index++});
    return;
  }
  if (!hasParts(access)) return parts.push_back({access.bounds});
  if (access.texels) {
    return forEachExtent(*access.texels->image, access.texels->region,
                         [&](const Extent& extent) { parts.push_back({extent}); });
  }
  for (Extent part = touchedIn(access, access.bounds); !part.isEmpty();
       part = touchedIn(access, {part.high, access.bounds.high})) {
    parts.push_back({part});
  }
}

Extent touchedIn(const Access& access, Extent extent) {
  if (!access.bytes || access.bytes->stride == 0) return extent;
  const MemoryTouch& touch = *access.bytes;
  const uint64_t firstAddress = touch.start + (touch.kind == Place::Kind::InBuffer ? access.buffer->address : 0);
  const uint64_t intoStride = (access.address - firstAddress + (extent.low - access.bounds.low)) % touch.stride;
  const uint64_t element = extent.low - intoStride + (intoStride < touch.width ? 0 : touch.stride);
  return extent.within({element, element + touch.width});
}

}  // namespace copyguard
