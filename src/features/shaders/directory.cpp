#include "features/shaders/directory.h"

#include <cstring>

namespace copyguard {

const BufferRange& Directory::memory() {
  const std::scoped_lock lock(mutex_);
  if (memory_) return *memory_;
  auto made = pool_.acquire(MemoryKind::Upload, gpu::kInfoSlotsOffset + gpu::kInfoSlots * sizeof(gpu::DispatchInfo));
  std::memset(made->mapped, 0, made->size);
  freeInfoSlots_.resize(gpu::kInfoSlots);
  for (uint32_t i = 0; i < gpu::kInfoSlots; ++i) freeInfoSlots_[i] = gpu::kInfoSlots - 1 - i;
  return *(memory_ = std::move(made));
}

std::shared_ptr<const uint32_t> Directory::takeInfoSlot() {
  memory();
  std::unique_lock lock(mutex_);
  if (freeInfoSlots_.empty()) throw Unavailable(fmt::format("over {} compute shaders exist at once", gpu::kInfoSlots));
  const uint32_t number = freeInfoSlots_.back();
  freeInfoSlots_.pop_back();
  lock.unlock();
  return {new uint32_t(number), [this](const uint32_t* done) {
            const std::scoped_lock relock(mutex_);
            freeInfoSlots_.push_back(*done);
            delete done;
          }};
}

}  // namespace copyguard
