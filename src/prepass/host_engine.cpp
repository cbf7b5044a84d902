#include "prepass/host_engine.h"

#include "prepass/driver.h"
#include "prepass/host_stages.h"

namespace copyguard {
namespace {

using namespace gpu;  // NOLINT(google-build-using-namespace): the stages' macros name these types bare

constexpr size_t kMostPieces = 1 << 25;

std::vector<uint64_t> words(uint64_t bytes) { return std::vector<uint64_t>((bytes + 7) / 8); }

struct Piece {
  Footprint item;
  uint32_t owner;
};

void addPiece(std::vector<Piece>& pieces, const Piece& piece) {
  if (pieces.size() == kMostPieces) {
    throw Unavailable(fmt::format("their ranges fall into more than {} separate pieces of memory", kMostPieces));
  }
  pieces.push_back(piece);
}

// The backing locations of a range that lies inside one allocation or sparse buffer.
void addPieces(std::vector<Piece>& pieces, const SegmentTree& addresses, uint64_t address, uint64_t size,
               uint32_t owner) {
  for (const uint64_t end = address + size; address < end;) {
    const SegmentEntry* entry = addresses.find(address);
    if (!entry) return;
    const Segment& segment = entry->segment;
    const uint64_t pieceEnd = segment.boundEnd == kNoAddress ? end : min(end, segment.end);
    if (segment.boundEnd > segment.start) {
      addPiece(pieces, {{address + segment.toBacking, pieceEnd + segment.toBacking}, owner});
    }
    address = pieceEnd;
  }
}

template <typename Stages>
class HostRun : public Stages {
 public:
  using Stages::params;

  HostRun(const RecordedCall& recorded, const SegmentTree& tree, const std::byte* records) : recorded_(recorded) {
    this->addresses = &tree;
    params.records = handleValue(records);
    params.stride = recorded.exportStride;
  }

  // Calls `refine` once, before the first step of `stage` would run.
  template <typename Refine>
  std::vector<uint64_t> run(uint32_t extraItems, uint32_t stage, Refine refine) {
    const ScratchPlan plan = planScratch(recorded_.call, recorded_.call.recordSize(), extraItems);
    std::vector<uint64_t> scratch = words(plan.bytes);
    std::vector<uint64_t> constants = words(imageConstantsBytes(recorded_));
    std::vector<uint64_t> results = words(recorded_.resultsEnd());
    const Params given = std::exchange(params, plan.params);
    params.records = given.records;
    params.stride = given.stride;
    params.results = handleValue(results.data());
    params.scratch = handleValue(scratch.data());
    params.checked += params.scratch;
    if (recorded_.tellsAll) params.flags |= kTellsAll;
    if (recorded_.image) {
      writeImageConstants(recorded_, reinterpret_cast<std::byte*>(constants.data()), handleValue(constants.data()),
                          params);
    }
    for (Step step = firstStep(params.count); step.stage != kStageDone;
         step = nextStep(step, params.count, params.itemCapacity)) {
      if (step.stage == stage) refine();
      if (!this->isOpen(step.gate)) continue;
      for (uint32_t thread = 0; thread < step.threads; ++thread) this->runThread(step, thread);
    }
    return results;
  }

 private:
  const RecordedCall& recorded_;
};

std::vector<uint64_t> checkMemory(const RecordedCall& recorded, const SegmentTree& addresses,
                                  const std::byte* records) {
  HostRun<MemoryStages> stages(recorded, addresses, records);
  const Params& params = stages.params;
  const uint32_t count = recorded.call.count;
  std::vector<Piece> pieces;
  std::array<Segment, 2> last{};
  for (uint32_t i = 0; i < count; ++i) {
    const MemoryRecord record = stages.loadRecord(stages.recordAddress(i));
    if (stages.reachOf(last[0], 0, record.destination, record.size, true).scattered) {
      addPieces(pieces, addresses, record.destination, record.size, i);
    }
    if (stages.reachOf(last[1], 0, record.source, record.size, false).scattered) {
      addPieces(pieces, addresses, record.source, record.size, count + i);
    }
  }
  return stages.run(static_cast<uint32_t>(pieces.size()), kStageOrder, [&] {
    if (pieces.empty()) return;
    for (const Piece& piece : pieces) {
      SCRATCH(Footprint, items, 2 * size_t{count} + stages.pieceOwners.size()) = piece.item;
      stages.pieceOwners.push_back(piece.owner);
    }
    CONTROL.itemCount = params.itemCapacity;
    stages.openGate(kGateSort);
  });
}

// Every row that the call writes to a linear image, sorted; each `high` and owner is that of the row so far that ends
// last.
std::vector<Piece> writtenRows(const RecordedCall& recorded, ImageStages& stages) {
  const Params& params = stages.params;
  std::vector<Piece> rows;
  for (uint32_t i = 0; i < params.count; ++i) {
    const Footprint box = SCRATCH(Footprint, items, i);
    if (stages.isEmpty(box)) continue;
    const ImageTarget& target = recorded.targets.of(i);
    const LinearLayout& layout = recorded.linearLayouts[&target - recorded.targets.distinct.data()];
    for (uint64_t slab = 0; slab < target.slabCount; ++slab) {
      for (uint64_t y = cornerY(box.low); y < cornerY(box.high); ++y) {
        const uint64_t row = layout.start + slab * layout.slabPitch + y * layout.rowPitch;
        const uint64_t size = target.blockSize;
        addPiece(rows, {{row + cornerX(box.low) * size, row + cornerX(box.high) * size}, i});
      }
    }
  }
  std::ranges::stable_sort(rows, {}, [](const Piece& row) { return row.item.low; });
  for (size_t i = 1; i < rows.size(); ++i) {
    if (rows[i - 1].item.high > rows[i].item.high) {
      rows[i] = {{rows[i].item.low, rows[i - 1].item.high}, rows[i - 1].owner};
    }
  }
  return rows;
}

// A linear image's layout is known, so "may alias" becomes an overlap or nothing.
void settleLinearAliases(const RecordedCall& recorded, ImageStages& stages) {
  const Params& params = stages.params;
  std::optional<std::vector<Piece>> written;
  std::vector<Piece> read;
  for (uint32_t i = 0; i < params.count; ++i) {
    if (!(SCRATCH(uint32_t, masks, i) & kFaultSourceMayAliasImage)) continue;
    SCRATCH(uint32_t, masks, i) &= ~kFaultSourceMayAliasImage;
    if (!written) written = writtenRows(recorded, stages);
    const ImageRecord record = stages.loadRecord(stages.recordAddress(i));
    const SourceShape shape = sourceShape(record, recorded.targets.of(i));
    read.clear();
    for (uint64_t slab = 0; slab < shape.slabs; ++slab) {
      for (uint64_t row = 0; row < shape.rows; ++row) {
        addPieces(read, *stages.addresses, record.source + slab * shape.slabPitch + row * shape.rowPitch,
                  shape.rowBytes, i);
      }
    }
    for (const Piece& piece : read) {
      const auto after =
          std::ranges::lower_bound(*written, piece.item.high, {}, [](auto& row) { return row.item.low; });
      if (after == written->begin() || std::prev(after)->item.high <= piece.item.low) continue;
      if (!(SCRATCH(uint32_t, masks, i) & kHasPartner)) SCRATCH(uint32_t, partners, i) = kNone;
      stages.notePartner(i, true, std::prev(after)->owner, false);
      break;
    }
  }
}

}  // namespace

std::vector<uint64_t> checkOnHost(const RecordedCall& recorded, const SegmentTree& addresses,
                                  const std::byte* records) {
  if (!recorded.image) return checkMemory(recorded, addresses, records);
  HostRun<ImageStages> stages(recorded, addresses, records);
  return stages.run(0, kStageReset, [&] {
    if (recorded.shape.isLinear) settleLinearAliases(recorded, stages);
  });
}

}  // namespace copyguard
