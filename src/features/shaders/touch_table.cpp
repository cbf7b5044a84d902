#include "features/shaders/touch_table.h"

#include <utility>

#include "embedded/flush_table.h"
#include "vulkan/driver/own_dispatch.h"

namespace copyguard {
namespace {

constexpr Shader kFlushShader{embedded::flush_table};
constexpr uint64_t kWordBytes = sizeof(uint32_t);

}  // namespace

void recordFlush(const Driver& driver, Pipelines& pipelines, const ComputeState& state, VkCommandBuffer commands,
                 VkDeviceAddress info) {
  const uint32_t groups = driver.traits.isCpu ? 32 : 512;
  const Launcher launcher{driver, commands, pipelines.prepareFor(state)};
  recordOwnDispatch(driver, pipelines, state, commands, kFlushShader, {info}, [&] {
    driver.vk.CmdDispatch(commands, groups, 1, 1);
    stageBarrier(driver, commands);
    launcher.push({info, 1});
    driver.vk.CmdDispatch(commands, groups, 1, 1);
  });
}

TouchTable::End::End(const TouchTable& table, bool flushes)
    : status_(table.pool_.acquire(MemoryKind::Readback, sizeof(Status))),
      commands_(table.driver_, table.family_),
      handle_(commands_.record([&](VkCommandBuffer commands) {
        const Driver& driver = table.driver_;
        flushes ? recordFlush(driver, table.pipelines_, {}, commands, status_->address) : fullBarrier(driver, commands);
        const VkBufferCopy counters{kWordBytes * gpu::kTouchCounter, offsetof(Status, touchesEnd), 2 * kWordBytes};
        driver.vk.CmdCopyBuffer(commands, table.table_->buffer, status_->buffer, 1, &counters);
        fullBarrier(driver, commands);
        driver.vk.CmdFillBuffer(commands, table.table_->buffer, kWordBytes * gpu::kRingWasFull, 2 * kWordBytes, 0);
        checkpoint().record(driver, commands);
        // It has to be set before the application's signal, whichever stage that comes from.
        fullBarrier(driver, commands);
      })) {
  static_assert(gpu::kRingWasFull == gpu::kTouchCounter + 1 && gpu::kStoreCounter == gpu::kRingWasFull + 1);
}

TouchTable::TouchTable(const Driver& driver, Pipelines& pipelines, BlockPool& pool, uint32_t family, uint32_t slots)
    : driver_(driver),
      pipelines_(pipelines),
      pool_(pool),
      family_(family),
      slots_(slots),
      ring_(pool.acquire(MemoryKind::Readback, sizeof(gpu::Touch) * (gpu::kTouchRingEntries + 1))),
      table_(pool.acquire(MemoryKind::Device, kWordBytes * gpu::tableWordsOf(slots - 1))),
      commands_(driver, family),
      clearing_(commands_.record([&](VkCommandBuffer commands) {
        fullBarrier(driver, commands);
        driver.vk.CmdFillBuffer(commands, table_->buffer, 0, kWordBytes * gpu::tableWordsOf(slots - 1), 0);
        fullBarrier(driver, commands);
      })) {
  *reinterpret_cast<uint32_t*>(ring_->mapped) = 0;
}

gpu::DispatchInfo TouchTable::info() const {
  return {.wanted = gpu::kFlush,
          .firstTag = UINT32_MAX,
          .slotMask = slots_ - 1,
          .table = table_->address,
          .ring = ring_->address};
}

std::shared_ptr<TouchTable::End> TouchTable::takeEnd(bool flushes) {
  const std::shared_ptr<End>& end = ends_[flushes ? 1 : 0].take(*this, flushes);
  end->status() = {info()};
  return end;
}

bool TouchTable::readTouches(const End& finished, const std::function<void(const gpu::Touch&)>& visit) {
  const uint32_t first = std::exchange(nextTouch_, finished.status().touchesEnd);
  const bool isWhole = finished.status().ringWasFull == 0 && nextTouch_ - first <= gpu::kTouchRingEntries;
  const auto* ring = reinterpret_cast<const gpu::Touch*>(ring_->mapped) + 1;
  for (uint32_t count = first; isWhole && count != nextTouch_; ++count) visit(ring[count % gpu::kTouchRingEntries]);
  // A device that still sees an older value only has less room.
  std::atomic_ref(*reinterpret_cast<uint32_t*>(ring_->mapped)).store(nextTouch_, std::memory_order_release);
  return isWhole;
}

}  // namespace copyguard
