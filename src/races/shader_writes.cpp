#include "races/shader_writes.h"

#include <bit>
#include <cstring>

#include "races/access_parts.h"
#include "races/range_map.h"
#include "races/resolve.h"

namespace copyguard {
namespace {

// Follows the barriers of a batch, to tell up to where a write that is in no log may be visible to a call.
class VisibleWrites {
 public:
  void pass(const Step& step) {
    const std::array<Position, 64> before = available_;
    for (const auto& [dependency, range] : step.dependencies) {
      const Usages unlogged = bitOf(Usage::ComputeWrite) | bitOf(Usage::OtherWrite);
      Position end = (usagesIn(dependency->source) & unlogged) ? step.position : 0;
      forEachStage(firstScope(dependency->source.stages), [&](int stage) { end = std::max(end, before[stage]); });
      // The host may have written the records before it set the event.
      if (isSetByHost(*dependency)) end = step.position;
      if (end == 0) continue;
      forEachStage(secondScope(dependency->destination.stages),
                   [&](int stage) { available_[stage] = std::max(available_[stage], end); });
      const Usages visible = usagesIn(dependency->destination);
      for (const Usage usage : {Usage::RecordsRead, Usage::NvRecordsRead}) {
        if (visible & bitOf(usage)) mapOf(usage).add({range, end, {}});
      }
    }
  }

  // Writes from here on are visible to no part of the records.
  Position end(Usage usage, const Extent& records) {
    Position end = 0;
    mapOf(usage).find(records, 0, [&](const RangeMap::Entry& entry) {
      end = std::max(end, entry.position);
      return false;
    });
    return end;
  }

 private:
  static void forEachStage(Stages stages, auto visit) {
    for (; stages != 0; stages &= stages - 1) visit(std::countr_zero(stages));
  }

  RangeMap& mapOf(Usage usage) { return visible_[usage == Usage::RecordsRead ? 0 : 1]; }

  std::array<Position, 64> available_{};  // by stage: the writes before this may be available to it
  std::array<RangeMap, 2> visible_;
};

struct OpenSlot {
  SnapshotSlot* slot;
  Position position;
  Position firstWriter;  // no write that is in no log comes between the slot and this
  std::vector<PastCall*> calls;
};

void fill(const OpenSlot& open, BlockPool& pool) {
  std::vector<const CopyCall*> copies;
  for (const PastCall* call : open.calls) copies.push_back(&call->recorded->call);
  const std::vector<uint64_t> offsets = open.slot->fill(pool, copies);
  for (size_t i = 0; i < offsets.size(); ++i) {
    open.calls[i]->snapshot->memory = open.slot->memory;
    open.calls[i]->snapshot->offset = offsets[i];
  }
}

}  // namespace

void planSnapshots(PastBatch& batch, const SegmentTree& tree, BlockPool& pool, bool logsAllWriters) {
  using Kind = LoggedCommand::Kind;
  BatchContents& contents = *batch.contents;
  const auto hasSlots = [](const auto& log) { return !log->snapshots.empty(); };
  if (!batch.frontSnapshot && std::ranges::none_of(contents.logs, hasSlots)) return;
  std::vector<OpenSlot> slots;
  Position position = batch.start();
  Position firstWriter = logsAllWriters ? 0 : position;
  VisibleWrites visible;
  Snapshot next;
  auto step = batch.steps.begin();
  auto call = contents.calls.begin();
  const auto noteWriter = [&] {
    if (firstWriter == 0) firstWriter = position;
  };
  for (const auto& log : contents.logs) {
    auto slot = log->snapshots.begin();
    for (const LoggedCommand& command : log->commands) {
      if (++position == step->position) visible.pass(*step++);
      if (command.kind == Kind::Rendering || command.kind == Kind::WaitEvents) noteWriter();
      if (command.kind == Kind::Snapshot || command.kind == Kind::Dispatch) {
        noteWriter();
        if (slots.empty() && batch.frontSnapshot) {
          slots.push_back({batch.frontSnapshot.get(), batch.start(), firstWriter});
        }
      }
      if (command.kind == Kind::Snapshot) {
        if (const auto& own = *slot++; own && own->isExclusive) slots.push_back({own.get(), position, position});
      }
      if (command.kind == Kind::Dispatch) {
        std::tie(next.dispatch, next.dispatchPosition) = std::pair(&command, position);
      }
      if (command.kind != Kind::IndirectCopy || call == contents.calls.end()) continue;
      PastCall& own = *call++;
      const CopyCall& copy = own.recorded->call;
      if (!own.tree || own.recorded->layout.bytes == 0 || slots.empty()) continue;
      // The earliest that will do sees the most.
      const Position end = visible.end(usageOfRecords(copy), extentOfRecords(copy, tree));
      const auto chosen = std::ranges::upper_bound(slots, end, {}, &OpenSlot::firstWriter);
      if (chosen == slots.end()) continue;
      next.position = chosen->position;
      own.snapshot = std::make_unique<Snapshot>(next);
      chosen->calls.push_back(&own);
    }
  }
  for (const OpenSlot& open : slots) {
    if (!open.calls.empty()) fill(open, pool);
  }
}

std::optional<uint32_t> firstChangedRecord(PastCall& call) {
  if (!call.snapshot) return std::nullopt;
  const Snapshot& snapshot = *call.snapshot;
  const CallResults* now = snapshot.memory && SnapshotSlot::wasTaken(*snapshot.memory) ? call.results() : nullptr;
  if (!now) return std::nullopt;
  const std::byte* before = snapshot.memory->mapped + snapshot.offset;
  if (std::memcmp(before, now->records.data(), now->records.size()) == 0) return std::nullopt;
  const auto differs = std::mismatch(now->records.begin(), now->records.end(), before).first;
  return (differs - now->records.begin()) / now->recordSize;
}

}  // namespace copyguard
