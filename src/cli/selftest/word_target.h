// What a copy writes in the cases for barriers: a buffer or an image of WordSource::kFixedWords, as the command has it.
#pragma once

#include "cli/selftest/word_copier.h"

namespace copyguard {

// One side of a barrier.
struct BarrierScope {
  VkPipelineStageFlags2 stage = 0;
  VkAccessFlags2 access = 0;
};

inline constexpr BarrierScope kCopyWrites{VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT};
inline constexpr BarrierScope kCopyReads{VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_READ_BIT};

void bufferBarrier(const TestDevice& device, VkCommandBuffer commands, VkBuffer buffer, BarrierScope from,
                   BarrierScope to);

class WordTarget {
 public:
  // `usage` is a buffer's or an image's, besides the transfers.
  static bool isSupported(const TestDevice& device, Command command, VkFlags usage);
  WordTarget(TestDevice& device, Command command, const std::vector<uint32_t>& words, VkFlags usage = 0,
             Placement where = Placement::Device);

  // The one record that overwrites it all.
  std::vector<std::byte> recordFrom(const GuardedBuffer& source) const;
  const WordSource& source() const { return source_; }
  const GuardedBuffer& buffer() const { return buffer_; }

  // Gives an image its first words and its layout, with a barrier to every use.
  void prepare(VkCommandBuffer commands, VkImageLayout layout = VK_IMAGE_LAYOUT_GENERAL);
  // For this buffer or image alone.
  void barrier(VkCommandBuffer commands, BarrierScope from, BarrierScope to,
               VkImageLayout layout = VK_IMAGE_LAYOUT_GENERAL);
  void copyIndirectly(VkCommandBuffer commands, const GuardedBuffer& records) const;
  void copyDirectlyTo(VkCommandBuffer commands, const GuardedBuffer& other) const;

 private:
  TestDevice& device_;
  const Command command_;
  const GuardedBuffer buffer_;  // for an image, only its first words
  WordSource source_{WordSource::kFixedWords};
};

}  // namespace copyguard
