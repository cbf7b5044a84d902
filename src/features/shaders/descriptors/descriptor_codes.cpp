#include "features/shaders/descriptors/descriptor_codes.h"

#include <utility>

namespace copyguard {
namespace {

uint64_t keyOfCode(VkDescriptorType type, DescriptorCodes::Bytes bytes) {
  return std::hash<std::string_view>()({reinterpret_cast<const char*>(bytes.data()), bytes.size()}) + type;
}

}  // namespace

Descriptor descriptorOfRange(const SegmentTree& tree, VkDeviceAddress address, uint64_t size, VkFormat format) {
  const SegmentEntry* segment = tree.find(address);
  if (!segment) return {};
  const Buffer& buffer = *segment->widest;
  return {segment->widest, address - buffer.address, std::min(size, buffer.end() - address), nullptr, format};
}

void DescriptorCodes::Generations::add(uint64_t key, Descriptor descriptor) {
  constexpr size_t kMostRecent = 1 << 18;
  if (recent.size() == kMostRecent) older = std::exchange(recent, {});
  recent.insert_or_assign(key, std::move(descriptor));
}

void DescriptorCodes::forgetDestroyedImages() {
  const auto isDestroyed = [&](const auto& each) {
    const auto& view = each.second.view;
    return view && images_.find(reinterpret_cast<VkImage>(view->image->handle)) != view->image;
  };
  std::erase_if(ofImages_.recent, isDestroyed);
  std::erase_if(ofImages_.older, isDestroyed);
  imagesAtSweep_ = ofImages_.recent.size();
}

void DescriptorCodes::add(VkDescriptorType type, Bytes bytes, Descriptor descriptor) {
  constexpr size_t kFewImages = 1024;
  const uint64_t key = keyOfCode(type, bytes);
  const std::scoped_lock lock(mutex_);
  generationsOf(type).add(key, std::move(descriptor));
  if (ofImages_.recent.size() > 2 * imagesAtSweep_ + kFewImages) forgetDestroyedImages();
}

std::optional<Descriptor> DescriptorCodes::find(VkDescriptorType type, Bytes bytes, const SegmentTree& tree) {
  const uint64_t key = keyOfCode(type, bytes);
  const std::scoped_lock lock(mutex_);
  Generations& all = generationsOf(type);
  if (!all.recent.contains(key)) {
    auto old = all.older.extract(key);
    if (!old) return std::nullopt;
    all.add(key, std::move(old.mapped()));
  }
  const Descriptor& made = all.recent.at(key);
  return made.range == 0 ? made : descriptorOfRange(tree, made.offset, made.range, made.format);
}

}  // namespace copyguard
