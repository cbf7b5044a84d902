#include "features/shaders/queue_observer.h"

#include <cstring>
#include <utility>

#include "embedded/flush_table.h"
#include "vulkan/driver/own_dispatch.h"

namespace copyguard {
namespace {

constexpr Shader kFlushShader{embedded::flush_table};

}  // namespace

QueueObserver::Flush::Flush(const QueueObserver& queue, uint32_t family)
    : status_(queue.pool_.acquire(MemoryKind::Readback, sizeof(Status))),
      commands_(queue.driver_, family),
      handle_(commands_.record([&](VkCommandBuffer commands) {
        const Driver& driver = queue.driver_;
        recordOwnDispatch(driver, queue.pipelines_, {}, commands, kFlushShader, {queue.entry_.address}, [&] {
          driver.vk.CmdDispatch(commands, gpu::kBuckets / gpu::kFlushRounds / gpu::kGroupSize, 1, 1);
        });
        const VkBufferCopy ends[] = {
            {sizeof(uint32_t) * gpu::kTouchCounter, offsetof(Status, touchesEnd), sizeof(uint32_t)},
            {sizeof(uint32_t) * gpu::kStoreCounter, offsetof(Status, storesEnd), sizeof(uint32_t)}};
        driver.vk.CmdCopyBuffer(commands, queue.table_->buffer, status_->buffer, std::size(ends), ends);
        fullBarrier(driver, commands);
        checkpoint().record(driver, commands);
        // It has to be set before the application's signal, whichever stage that comes from.
        fullBarrier(driver, commands);
      })) {}

QueueObserver::QueueObserver(const Driver& driver, Pipelines& pipelines, BlockPool& pool, Directory& directory,
                             uint32_t number)
    : driver_(driver),
      pipelines_(pipelines),
      pool_(pool),
      number_(number),
      entry_(directory.memory().part(number * sizeof(gpu::QueueMemory), sizeof(gpu::QueueMemory))),
      table_(pool.acquire(MemoryKind::Upload, gpu::kTableBytes)),
      rings_(pool.acquire(MemoryKind::Readback, gpu::kRingsBytes)) {
  if (number >= gpu::kDirectoryQueues) throw Unavailable("the device has too many queues");
  clear();
  *reinterpret_cast<gpu::QueueMemory*>(entry_.mapped) = {table_->address, rings_->address};
}

std::shared_ptr<QueueObserver::Flush> QueueObserver::takeFlush(uint32_t family) {
  const std::shared_ptr<Flush>& flush = flushs_.take(*this, family);
  flush->status() = {};
  return flush;
}

// To a new pass through the ring, so that no older entry passes for a new one.
void QueueObserver::rewind() {
  auto* counters = reinterpret_cast<uint32_t*>(table_->mapped);
  counters[gpu::kTouchCounter] = nextTouch_ = 0;
  counters[gpu::kStoreCounter] = nextStore_ = (nextStore_ | (gpu::kStoreRingEntries - 1)) + 1;
}

void QueueObserver::clear() {
  std::memset(table_->mapped, 0, gpu::kTableBytes);
  rewind();
}

uint32_t QueueObserver::counter(uint32_t index) const {
  std::atomic_thread_fence(std::memory_order_acquire);
  return std::atomic_ref(reinterpret_cast<uint32_t*>(table_->mapped)[index]).load(std::memory_order_acquire);
}

bool QueueObserver::readTouches(const Flush& finished, const std::function<void(const gpu::Touch&)>& visit) {
  const uint32_t first = std::exchange(nextTouch_, finished.status().touchesEnd);
  const auto isIntact = [&] { return counter(gpu::kTouchCounter) - first <= gpu::kTouchRingEntries; };
  if (nextTouch_ == first) return true;
  if (nextTouch_ - first > gpu::kTouchRingEntries || !isIntact()) return false;
  const auto* ring = reinterpret_cast<const gpu::Touch*>(rings_->mapped);
  for (uint32_t count = first; count != nextTouch_; ++count) visit(gpu::Touch(ring[count % gpu::kTouchRingEntries]));
  return isIntact();
}

bool QueueObserver::readStores(const Flush& flush, uint32_t dispatches,
                               const std::function<void(std::span<const gpu::Store>)>& visit) {
  // In this order: while the flag is not set, no later batch has added to the counter.
  uint32_t end = counter(gpu::kStoreCounter);
  if (flush.isFinished()) end = flush.status().storesEnd;
  const uint32_t first = nextStore_;
  if (end == first) return true;
  const auto isIntact = [&] { return counter(gpu::kStoreCounter) - first <= gpu::kStoreRingEntries; };
  const auto* ring = reinterpret_cast<const gpu::Store*>(rings_->mapped + gpu::kStoreRingOffset);
  // A part at a time, copied out so that it cannot change while it is read.
  std::array<gpu::Store, 256> part;
  for (bool hasMore = isIntact(); hasMore && nextStore_ != end;) {
    const uint32_t start = nextStore_ % gpu::kStoreRingEntries;
    const auto size = std::min<size_t>({part.size(), end - nextStore_, gpu::kStoreRingEntries - start});
    std::memcpy(part.data(), ring + start, size * sizeof(gpu::Store));
    // An entry that a later dispatch has taken may not have been written yet.
    const auto later = std::find_if(part.begin(), part.begin() + size, [&](const gpu::Store& store) {
      return store.passAndDispatch >> 16 != nextStore_ / gpu::kStoreRingEntries ||
             (store.passAndDispatch & 0xffff) > dispatches;
    });
    visit({part.begin(), later});
    nextStore_ += static_cast<uint32_t>(later - part.begin());
    hasMore = later == part.begin() + size;
  }
  const bool isWhole = isIntact();
  if (!isWhole || dispatches == UINT32_MAX) nextStore_ = end;
  return isWhole;
}

}  // namespace copyguard
