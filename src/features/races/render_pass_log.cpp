#include "features/races/render_pass_log.h"

#include "features/races/access_log.h"
#include "features/races/dependency_log.h"

namespace copyguard {
namespace {

void logTouches(const LogWriter& writer, const char* name, std::span<const ImageTouch> touches) {
  if (touches.empty()) return;
  writer.note(LoggedCommand::Kind::Access, name);
  for (const ImageTouch& touch : touches) writer.log.add(touch);
}

void logAssumedBarrier(const LogWriter& writer, const char* name) {
  logDependencies(
      writer, name,
      std::array{assumedBarrier(
          "a render pass orders them, which is not known since the driver gave one handle to different ones")});
}

}  // namespace

void RenderPassLog::begin(const LogWriter& writer, const char* name, AttachmentPlan plan) {
  plan_ = std::move(plan);
  subpass_ = 0;
  isUnknown_ = false;
  writer.log.commands.push_back({LoggedCommand::Kind::UnloggedWriter});
  enterSubpass(writer, name);
}

void RenderPassLog::beginUnknown(const LogWriter& writer, const char* name) {
  begin(writer, name, AttachmentPlan(1));
  isUnknown_ = true;
  logAssumedBarrier(writer, name);
}

void RenderPassLog::next(const LogWriter& writer, const char* name) {
  if (isUnknown_) logAssumedBarrier(writer, name);
  if (subpass_ + 1 >= plan_.size()) return;
  logTouches(writer, name, plan_[subpass_++].stores);
  enterSubpass(writer, name);
}

void RenderPassLog::enterSubpass(const LogWriter& writer, const char* name) const {
  logDependencies(writer, name, plan_[subpass_].dependencies);
  logTouches(writer, name, plan_[subpass_].loads);
  AccessLog log(writer, name);
  for (const auto& [usage, view] : plan_[subpass_].steeringImages) log.mayRead(usage, view);
  if (plan_[subpass_].hasUnknownAttachment) log.mayTouchAnything(unfollowedAt(VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT));
}

void RenderPassLog::clear(const LogWriter& writer, std::span<const VkClearAttachment> attachments,
                          std::span<const VkClearRect> rectangles) const {
  if (subpass_ >= plan_.size()) return;
  std::vector<ImageTouch> touches;
  for (const auto& [attached, colorIndex, racesWith] : plan_[subpass_].clearTargets) {
    const bool isColor = !(attached.aspect & kDepthStencil);
    const auto isTarget = [&, index = colorIndex, aspect = attached.aspect](const VkClearAttachment& cleared) {
      return isColor ? (cleared.aspectMask & VK_IMAGE_ASPECT_COLOR_BIT) && cleared.colorAttachment == index
                     : (cleared.aspectMask & aspect) != 0;
    };
    if (std::ranges::none_of(attachments, isTarget)) continue;
    for (const auto& [area, firstLayer, layers] : rectangles) {
      attached.addTouches({.usage = isColor ? Usage::ColorWrite : Usage::DepthClear, .racesWith = racesWith},
                          attached.written(area), firstLayer, layers, touches);
    }
  }
  logTouches(writer, "vkCmdClearAttachments", touches);
}

}  // namespace copyguard
