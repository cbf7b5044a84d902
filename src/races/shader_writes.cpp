#include "races/shader_writes.h"

#include <cstring>
#include <ranges>

#include "races/resolve.h"
#include "races/tracer.h"

namespace copyguard {
namespace {

struct OpenSlot {
  SnapshotSlot* slot;
  Position position;
  std::vector<PastCall*> calls;
};

// Whether whatever wrote the records after the slot would be racing with the call.
bool isUncovered(const Past& past, const Moment& read, const Extent& records, Position slot, Budget& budget) {
  return std::ranges::none_of(std::array{Usage::ComputeWrite, Usage::OtherWrite}, [&](Usage usage) {
    return Tracer({read.queue, slot, usage}, records, true).isBefore(past, read, budget);
  });
}

// The earliest that will do sees the most. It is never far back.
OpenSlot* slotFor(const Past& past, const Moment& read, const Extent& records, std::span<OpenSlot> slots,
                  Budget& budget) {
  constexpr size_t kMostTried = 8;
  OpenSlot* chosen = nullptr;
  for (OpenSlot& slot : slots | std::views::reverse | std::views::take(kMostTried)) {
    if (!isUncovered(past, read, records, slot.position, budget)) break;
    chosen = &slot;
  }
  return chosen;
}

void fill(const OpenSlot& open, BlockPool& pool) {
  std::vector<const CopyCall*> copies;
  for (const PastCall* call : open.calls) copies.push_back(&call->recorded->call);
  const std::vector<uint64_t> offsets = open.slot->fill(pool, copies);
  for (size_t i = 0; i < offsets.size(); ++i) {
    open.calls[i]->snapshot->memory = open.slot->memory;
    open.calls[i]->snapshot->offset = offsets[i];
  }
}

std::optional<uint32_t> firstChanged(PastCall& call) {
  const Snapshot& snapshot = *call.snapshot;
  const CallResults* now = snapshot.memory && SnapshotSlot::wasTaken(*snapshot.memory) ? call.results() : nullptr;
  if (!now) return std::nullopt;
  const std::byte* before = snapshot.memory->mapped + snapshot.offset;
  if (std::memcmp(before, now->records.data(), now->records.size()) == 0) return std::nullopt;
  const auto differs = std::mismatch(now->records.begin(), now->records.end(), before).first;
  return (differs - now->records.begin()) / now->recordSize;
}

// Then the change may be a transfer's, which is judged for itself.
bool isWrittenByTransfer(const PastBatch& batch, const Access& records, Position since) {
  return std::ranges::any_of(std::array{&batch.direct, &batch.indirect}, [&](const AccessList* list) {
    const auto first = std::ranges::upper_bound(list->accesses, since, {}, &Access::position);
    const auto end = std::ranges::lower_bound(list->accesses, records.position, {}, &Access::position);
    return std::any_of(first, end, [&](const Access& access) {
      const bool isUnknown = access.call && access.call->recorded->call.count != 0 && !access.call->isKnown();
      return isWrite(access.usage) && (isUnknown || access.extent.rowsMeet(records.extent));
    });
  });
}

}  // namespace

void planSnapshots(const Past& past, PastBatch& batch, const SegmentTree& tree, BlockPool& pool) {
  if (std::ranges::all_of(batch.logs, [](const auto& log) { return log->snapshots.empty(); })) return;
  Budget budget;
  std::vector<OpenSlot> slots;
  size_t firstUsable = 0;
  Snapshot next;
  Position position = batch.first;
  auto call = batch.calls.begin();
  for (const auto& log : batch.logs) {
    auto slot = log->snapshots.begin();
    for (const LoggedCommand& command : log->commands) {
      ++position;
      using Kind = LoggedCommand::Kind;
      if (command.kind == Kind::Snapshot) {
        if (const auto& own = *slot++; own && own->isExclusive) slots.push_back({own.get(), position});
      }
      if (command.kind == Kind::Dispatch) {
        std::tie(next.dispatch, next.dispatchPosition) = std::pair(&command, position);
      }
      // The host may have written the records before it set the event.
      if (command.kind == Kind::WaitEvents) firstUsable = slots.size();
      if (command.kind != Kind::IndirectCopy || call == batch.calls.end()) continue;
      PastCall& own = *call++;
      const CopyCall& copy = own.recorded->call;
      if (!own.tree || own.recorded->layout.bytes == 0 || firstUsable == slots.size()) continue;
      OpenSlot* chosen = slotFor(past, {batch.id.queue, position, usageOfRecords(copy)}, extentOfRecords(copy, tree),
                                 std::span(slots).subspan(firstUsable), budget);
      if (!chosen) continue;
      next.position = chosen->position;
      own.snapshot = std::make_unique<Snapshot>(next);
      chosen->calls.push_back(&own);
    }
  }
  for (const OpenSlot& open : slots) {
    if (!open.calls.empty()) fill(open, pool);
  }
}

void compareSnapshots(const Past& past, PastBatch& batch, std::vector<FoundHazard>& found) {
  Budget budget;
  for (const Access& records : batch.indirect.accesses) {
    if (!readsRecords(records.usage) || !records.call->snapshot) continue;
    const std::optional<uint32_t> changed = firstChanged(*records.call);
    const std::unique_ptr<Snapshot> snapshot = std::move(records.call->snapshot);
    if (!changed || isWrittenByTransfer(batch, records, snapshot->position)) continue;
    const Access write{
        .position = snapshot->dispatchPosition, .usage = Usage::ComputeWrite, .command = snapshot->dispatch};
    Tracer tracer({batch.id.queue, write.position, write.usage}, records.extent, true);
    tracer.isBefore(past, {batch.id.queue, records.position, records.usage}, budget);
    found.push_back(describeConflict({&batch, &write, 0}, {&batch, &records, *changed}, {}, tracer.nearMiss()));
  }
}

}  // namespace copyguard
