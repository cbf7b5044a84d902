// Puts a render pass instance into its command buffer's log, step by step. The application's own synchronization of the
// command buffer covers it.
#pragma once

#include "features/races/attachment_plan.h"
#include "features/races/log_writer.h"

namespace copyguard {

class RenderPassLog {
 public:
  void begin(const LogWriter& writer, const char* name, AttachmentPlan plan);
  // For a pass that is not known, whose dependencies may be any.
  void beginUnknown(const LogWriter& writer, const char* name);

  // Ends a subpass. After the last one this ends the pass.
  void next(const LogWriter& writer, const char* name);
  void clear(const LogWriter& writer, std::span<const VkClearAttachment> attachments,
             std::span<const VkClearRect> rectangles) const;

 private:
  void enterSubpass(const LogWriter& writer, const char* name) const;

  AttachmentPlan plan_;
  size_t subpass_ = 0;
  bool isUnknown_ = false;
};

}  // namespace copyguard
