#include "features/shaders/directory.h"

#include <cstring>

namespace copyguard {

const BufferRange& Directory::memory() {
  const std::scoped_lock lock(mutex_);
  if (memory_) return *memory_;
  auto made = pool_.acquire(MemoryKind::Upload, gpu::kMailboxesOffset + gpu::kMailboxes * sizeof(gpu::Mailbox));
  std::memset(made->mapped, 0, made->size);
  freeMailboxes_.resize(gpu::kMailboxes);
  for (uint32_t i = 0; i < gpu::kMailboxes; ++i) freeMailboxes_[i] = gpu::kMailboxes - 1 - i;
  return *(memory_ = std::move(made));
}

std::shared_ptr<const uint32_t> Directory::takeMailbox() {
  memory();
  std::unique_lock lock(mutex_);
  if (freeMailboxes_.empty()) throw Unavailable(fmt::format("over {} compute shaders exist at once", gpu::kMailboxes));
  const uint32_t number = freeMailboxes_.back();
  freeMailboxes_.pop_back();
  lock.unlock();
  return {new uint32_t(number), [this](const uint32_t* done) {
            const std::scoped_lock relock(mutex_);
            freeMailboxes_.push_back(*done);
            delete done;
          }};
}

}  // namespace copyguard
