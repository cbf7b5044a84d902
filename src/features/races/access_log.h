// Puts one command into its command buffer's log, if it touches something.
#pragma once

#include "features/races/image_places.h"
#include "features/races/log_writer.h"

namespace copyguard {

inline Place after(Place place, uint64_t bytes) {
  place.start += bytes;
  place.size -= std::min(place.size, bytes);
  return place;
}

inline uint32_t sizeOfIndex(VkIndexType type) {
  return type == VK_INDEX_TYPE_UINT32 ? 4 : (type == VK_INDEX_TYPE_UINT16 ? 2 : 1);
}

class AccessLog {
 public:
  AccessLog(const LogWriter& writer, const char* name) : writer_(writer), name_(name) {}

  void touch(Usage usage, const Place& place, Certainty certainty = Certainty::Certain) {
    if (place.kind != Place::Kind::Nowhere) add(usage, place).certainty = certainty;
  }

  // `size` bytes at each of `count` strides, as far as they lie in `place`.
  void touchEach(Usage usage, Place place, uint32_t size, uint64_t count = 1, uint64_t stride = 0) {
    if (count == 0 || place.kind == Place::Kind::Nowhere) return;
    place.size = std::min(place.size, (count - 1) * stride + size);
    MemoryTouch& added = add(usage, place);
    if (count == 1 || stride <= size) return;
    added.width = static_cast<uint16_t>(size);
    added.stride = static_cast<uint32_t>(stride);
  }

  // Some of those strides, but which ones is not known.
  void touchSome(Usage usage, const Place& place, uint32_t size, uint64_t count, uint64_t stride) {
    if (count == 0 || place.kind == Place::Kind::Nowhere) return;
    touchEach(usage, place, size, count, stride);
    MemoryTouch& added = writer_.log.memoryTouches.back();
    added.certainty = Certainty::Possible;
    added.touchesSome = true;
  }

  // For an image that steers draws or traces, which may use any part of it.
  void mayRead(Usage usage, const ImageView& view) {
    if (!view.image) return;
    for (const Place& place : placesOf(*view.image, view.range)) touch(usage, place, Certainty::Possible);
  }

  // For a command that may touch more than we can tell. `usage` comes from unfollowedAt().
  void mayTouchAnything(Usage usage) { touch(usage, {}, Certainty::Unobserved); }

 private:
  MemoryTouch& add(Usage usage, const Place& place) {
    if (name_) writer_.note(LoggedCommand::Kind::Access, std::exchange(name_, nullptr));
    // So that a program which lacks the barrier gets the records that it would get from a driver that runs in order.
    if (isWrite(usage)) writer_.recording.endCallGroups();
    return writer_.log.add(usage, place);
  }

  const LogWriter writer_;
  const char* name_;  // null once the command is in the log
};

}  // namespace copyguard
