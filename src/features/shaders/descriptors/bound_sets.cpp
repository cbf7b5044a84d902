#include "features/shaders/descriptors/bound_sets.h"

namespace copyguard {
namespace {

// Far more than any device has. It keeps an invalid number from taking all memory.
constexpr uint32_t kMostSets = 1024;

std::span<const uint32_t> partOf(std::span<const uint32_t> all, size_t first, size_t count) {
  all = all.subspan(std::min(first, all.size()));
  return all.first(std::min(count, all.size()));
}

}  // namespace

BoundSets::Entry& BoundSets::entryAt(uint32_t index) {
  index = std::min(index, kMostSets);
  if (entries_.size() <= index) entries_.resize(index + 1);
  return entries_[index];
}

void BoundSets::bind(const Descriptors& descriptors, const VkBindDescriptorSetsInfo& info) {
  size_t used = 0;
  for (uint32_t i = 0; i < info.descriptorSetCount; ++i) {
    auto set = descriptors.sets.find(info.pDescriptorSets[i]);
    const auto offsets =
        partOf({info.pDynamicOffsets, info.dynamicOffsetCount}, used, set ? set->layout->dynamicOffsets : 0);
    used += offsets.size();
    entryAt(info.firstSet + i) = {std::move(set), {offsets.begin(), offsets.end()}};
  }
}

DescriptorSet* BoundSets::push(const SetLayouts& layouts, uint32_t index) {
  if (index >= layouts.size() || !layouts[index]) return nullptr;
  Entry& entry = entryAt(index);
  const bool addsToEarlier = entry.isPushed && *entry.set->layout == *layouts[index];
  entry = {addsToEarlier ? std::make_shared<DescriptorSet>(layouts[index], *entry.set)
                         : std::make_shared<DescriptorSet>(layouts[index]),
           {},
           true};
  return entry.set.get();
}

BoundArray::BoundArray(const BoundSets::Entry& entry, const SetContents& contents, uint32_t binding) {
  const SetLayout::Binding* found = entry.set->layout->find(binding);
  if (!found || found->first >= contents.end()) return;
  contents_ = &contents;
  first_ = found->first;
  size_ = static_cast<uint32_t>(std::min<uint64_t>(found->count, contents.end() - first_));
  if (const auto first = found->firstDynamicOffset) offsets_ = partOf(entry.dynamicOffsets, *first, found->count);
}

void BoundArray::forEachMeeting(const RangeSet& locations, uint64_t version,
                                const std::function<void(uint32_t)>& visit) const {
  for (uint32_t element = 0; element < offsets_.size(); ++element) visit(element);
  if (!contents_ || !offsets_.empty()) return;
  contents_->forEachMeeting({first_, first_ + size_}, locations, version,
                            [&](uint64_t index) { visit(static_cast<uint32_t>(index - first_)); });
}

Descriptor BoundArray::operator[](uint32_t element) const {
  const Descriptor* written = element < size_ ? contents_->find(first_ + element) : nullptr;
  Descriptor descriptor = written ? *written : Descriptor{};
  if (!descriptor.buffer) return descriptor;
  const uint64_t size = descriptor.buffer->size;
  descriptor.offset = std::min(size, descriptor.offset + (element < offsets_.size() ? offsets_[element] : 0));
  descriptor.range = std::min(descriptor.range, size - descriptor.offset);
  return descriptor;
}

}  // namespace copyguard
