#include "features/shaders/descriptors/descriptor_set.h"

#include <utility>

namespace copyguard {

const Descriptor* SetContents::find(uint64_t index) const {
  const Chunk* chunk = index < end() ? chunks_[index / kChunkSize].get() : nullptr;
  return chunk && index % kChunkSize < chunk->descriptors.size() ? &chunk->descriptors[index % kChunkSize] : nullptr;
}

DescriptorSet::DescriptorSet(std::shared_ptr<const SetLayout> setLayout, DescriptorSet& earlier)
    : layout(std::move(setLayout)) {
  *contents_ = *earlier.snapshot();
  const std::scoped_lock lock(earlier.mutex_);
  version_ = earlier.version_ + 1;
}

void DescriptorSet::write(uint32_t binding, uint64_t element, Descriptor descriptor) {
  const SetLayout::Binding* start = layout->find(binding);
  if (!start || start->first + element >= layout->bindings.back().first + layout->bindings.back().count) return;
  const uint64_t index = start->first + element;
  const std::scoped_lock lock(mutex_);
  const Descriptor* old = contents_->find(index);
  if (descriptor == (old ? *old : Descriptor{})) return;
  if (isShared_) {
    contents_ = std::make_shared<SetContents>(*contents_);
    isShared_ = false;
    ++version_;
  }
  using Chunk = SetContents::Chunk;
  const auto [outer, inner] = std::pair(index / SetContents::kChunkSize, index % SetContents::kChunkSize);
  if (contents_->chunks_.size() <= outer) contents_->chunks_.resize(outer + 1);
  std::shared_ptr<Chunk>& chunk = contents_->chunks_[outer];
  if (!chunk || chunk->version != version_) {
    chunk = std::make_shared<Chunk>(Chunk{version_, chunk ? chunk->descriptors : std::vector<Descriptor>()});
  }
  if (chunk->descriptors.size() <= inner) chunk->descriptors.resize(inner + 1);
  chunk->descriptors[inner] = std::move(descriptor);
}

Descriptor DescriptorSet::read(uint32_t binding, uint64_t element) const {
  const SetLayout::Binding* start = layout->find(binding);
  const std::scoped_lock lock(mutex_);
  const Descriptor* found = start ? contents_->find(start->first + element) : nullptr;
  return found ? *found : Descriptor{};
}

std::shared_ptr<const SetContents> DescriptorSet::snapshot() {
  const std::scoped_lock lock(mutex_);
  isShared_ = true;
  return contents_;
}

}  // namespace copyguard
