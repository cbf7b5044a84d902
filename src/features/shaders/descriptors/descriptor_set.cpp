#include "features/shaders/descriptors/descriptor_set.h"

#include <vulkan/utility/vk_format_utils.h>

#include <utility>

namespace copyguard {

namespace {

Extent locationsOf(const Descriptor& descriptor) {
  if (!descriptor.buffer) return {};
  if (!descriptor.buffer->memory) return kAllLocations;
  const Extent whole = descriptor.buffer->locations();
  const uint64_t low = whole.low + std::min(descriptor.offset, descriptor.buffer->size);
  return {low, low + std::min(descriptor.range, whole.high - low)};
}

}  // namespace

uint32_t Descriptor::texelBytes() const { return format == VK_FORMAT_UNDEFINED ? 0 : vkuFormatTexelBlockSize(format); }

void SetContents::forEachMeeting(const Extent& indices, const RangeSet& locations, uint64_t version,
                                 const std::function<void(uint64_t)>& visit) const {
  const auto meets = [&](const Extent& extent) {
    return !extent.isEmpty() && locations.meets(extent.low, extent.high);
  };
  for (uint64_t number = indices.low / kChunkSize; number * kChunkSize < std::min(indices.high, end()); ++number) {
    Chunk* chunk = chunks_[number].get();
    if (!chunk) continue;
    if (std::exchange(chunk->askedVersion, version) != version && (!chunk->bounds || meets(*chunk->bounds))) {
      Extent bounds;
      chunk->meeting.clear();
      for (size_t index = 0; index < chunk->descriptors.size(); ++index) {
        const Extent own = locationsOf(chunk->descriptors[index]);
        if (!own.isEmpty()) bounds.cover(own);
        if (meets(own)) chunk->meeting.push_back(static_cast<uint8_t>(index));
      }
      chunk->bounds = bounds;
    }
    for (const uint8_t inner : chunk->meeting) {
      const uint64_t index = number * kChunkSize + inner;
      if (indices.meets({index, index + 1})) visit(index);
    }
  }
}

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
  if (descriptor.view && start->immutableSamplers) descriptor.sampler = start->immutableSamplers;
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
