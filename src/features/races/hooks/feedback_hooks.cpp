// Transform feedback.
#include "features/races/hooks/hooks.h"

namespace copyguard {
namespace {

using FeedbackRange = VkBindTransformFeedbackBuffer2InfoEXT;

void onBindFeedback(CommandBuffer& commands, uint32_t first, uint32_t count, const VkBuffer* buffers,
                    const VkDeviceSize* offsets, const VkDeviceSize* sizes) {
  for (uint32_t i = 0; i < count; ++i) {
    drawBindingsOf(commands).bindFeedback(first + i,
                                          inBuffer(buffers[i], offsets[i], sizes ? sizes[i] : VK_WHOLE_SIZE));
  }
}

void onBindFeedback2(CommandBuffer& commands, uint32_t first, uint32_t count, const FeedbackRange* ranges) {
  for (uint32_t i = 0; i < count; ++i) {
    drawBindingsOf(commands).bindFeedback(
        first + i, ranges ? atAddress(ranges[i].addressRange) : Place{.kind = Place::Kind::Nowhere});
  }
}

// The start stands for the draws until the end, since the host cannot know how much they write.
AccessLog beginCounters(CommandBuffer& commands, const char* name, Usage ofCounters) {
  AccessLog log(writerOf(commands), name);
  if (isWrite(ofCounters)) return log;
  for (const Place& place : drawBindingsOf(commands).feedbackBuffers()) {
    log.touch(Usage::FeedbackWrite, place, Certainty::Possible);
  }
  return log;
}

template <CommandName Name, Usage OfCounters>
void onCounters(CommandBuffer& commands, uint32_t, uint32_t count, const VkBuffer* buffers,
                const VkDeviceSize* offsets) {
  AccessLog log = beginCounters(commands, Name.text, OfCounters);
  for (uint32_t i = 0; buffers && i < count; ++i) {
    if (buffers[i]) log.touch(OfCounters, inBuffer(buffers[i], offsets ? offsets[i] : 0, sizeof(uint32_t)));
  }
}

template <CommandName Name, Usage OfCounters>
void onCounters2(CommandBuffer& commands, uint32_t, uint32_t count, const FeedbackRange* ranges) {
  AccessLog log = beginCounters(commands, Name.text, OfCounters);
  for (uint32_t i = 0; ranges && i < count; ++i) {
    log.touchEach(OfCounters, atAddress(ranges[i].addressRange), sizeof(uint32_t));
  }
}

}  // namespace

std::span<const Hook> feedbackHooks() {
  static const std::array hooks{
      COPYGUARD_OBSERVE(after, CmdBindTransformFeedbackBuffersEXT, onBindFeedback),
      COPYGUARD_OBSERVE(after, CmdBindTransformFeedbackBuffers2EXT, onBindFeedback2),
      COPYGUARD_OBSERVE(after, CmdBeginTransformFeedbackEXT,
                        onCounters<"vkCmdBeginTransformFeedbackEXT", Usage::FeedbackCounterRead>),
      COPYGUARD_OBSERVE(after, CmdEndTransformFeedbackEXT,
                        onCounters<"vkCmdEndTransformFeedbackEXT", Usage::FeedbackCounterWrite>),
      COPYGUARD_OBSERVE(after, CmdBeginTransformFeedback2EXT,
                        onCounters2<"vkCmdBeginTransformFeedback2EXT", Usage::FeedbackCounterRead>),
      COPYGUARD_OBSERVE(after, CmdEndTransformFeedback2EXT,
                        onCounters2<"vkCmdEndTransformFeedback2EXT", Usage::FeedbackCounterWrite>)};
  return hooks;
}

}  // namespace copyguard
