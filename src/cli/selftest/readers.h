// Each way in which the device can read what a copy has written. On a GPU, each may have a cache of its own.
#pragma once

#include "cli/selftest/word_target.h"

namespace copyguard {

struct Reader {
  enum class Call : uint8_t { Copy, Dispatch, DispatchIndirect, Draw, DrawIndexed, DrawIndirect };

  bool draws() const { return call >= Call::Draw; }
  bool runsOn(VkQueueFlags family) const;
  // What a target has to hold for this reader to give wordsOfVersion(version).
  std::vector<uint32_t> contentFor(uint32_t version) const;

  const char* name = "";
  BarrierScope scope;
  Call call = Call::Copy;
  VkFlags usage = 0;  // of the buffer or the image
  std::optional<ShaderInput> shader;
  VkImageLayout layout = VK_IMAGE_LAYOUT_GENERAL;  // any other is left for the copy, and entered again
};

std::span<const Reader> readersAfter(Command command);

// No word is the same in two versions.
std::vector<uint32_t> wordsOfVersion(uint32_t version);

// A reader with its pipeline.
class ReadyReader {
 public:
  ReadyReader(TestDevice& device, const Reader& reader);

  void read(VkCommandBuffer commands, const WordTarget& target, const GuardedBuffer& seen);

 private:
  void draw(VkCommandBuffer commands, const WordSource& from) const;

  const TestDevice& device_;
  const Reader::Call call_;
  std::optional<WordCopier> shader_;
};

}  // namespace copyguard
