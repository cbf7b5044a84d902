// Puts a missing barrier into words.
#include <fmt/ranges.h>
#include <vulkan/vk_enum_string_helper.h>

#include "base/messages/stack_and_process.h"
#include "features/races/hazard.h"
#include "features/shaders/shader_command.h"
#include "report/phrases.h"

namespace copyguard {
namespace {

// As the specification's own text has them: "COPY_INDIRECT" for VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR.
std::string flagNames(uint64_t flags, const char* (*nameOfFlag)(uint64_t)) {
  std::vector<std::string> names;
  for (; flags != 0; flags &= flags - 1) {
    const uint64_t flag = flags & ~(flags - 1);
    const std::string_view name = nameOfFlag(flag);
    const size_t start = name.find("_2_") + 3;
    const size_t end = name.rfind("_BIT");
    names.push_back(name.starts_with("VK_") ? std::string(name.substr(start, end - start))
                                            : fmt::format("{:#x}", flag));
  }
  return names.empty() ? "NONE" : fmt::to_string(fmt::join(names, "|"));
}

std::string scopeText(const Scope& scope) {
  const std::string stages = flagNames(scope.stages, string_VkPipelineStageFlagBits2);
  return scope.access == 0 ? stages : fmt::format("{} ({})", stages, flagNames(scope.access, string_VkAccessFlagBits2));
}

MessageBarrier neededFor(const Hazard& hazard) {
  Scope from = advised(hazard.earlier);
  Scope to = advised(hazard.later);
  // The side of a transition's barrier that faces away from the copy can stay as it is.
  const bool changesOwnBarrier = hazard.transition && hazard.nearMiss && !hazard.otherQueue;
  if (hazard.earlier == Usage::Transition) from = changesOwnBarrier ? hazard.nearMiss->source : kEverything;
  if (hazard.later == Usage::Transition) to = changesOwnBarrier ? hazard.nearMiss->destination : kEverything;
  if (!isWrite(hazard.earlier) || hazard.otherQueue) from.access = to.access = 0;
  return {.from = scopeText(from), .to = scopeText(to)};
}

struct LackWords {
  Lack lack;
  const char* key;
  const char* phrase;
};

constexpr std::array<LackWords, 6> kLacks{{{LacksSourceStage, "source_stage", "the source stage"},
                                           {LacksSourceAccess, "source_access", "the source access"},
                                           {LacksDestinationStage, "destination_stage", "the destination stage"},
                                           {LacksDestinationAccess, "destination_access", "the destination access"},
                                           {LacksRange, "range", "this range"},
                                           {LacksEvent, "event", "an event that is set after the earlier command"}}};

std::vector<std::string> lacksOf(const NearMiss& miss, const char* LackWords::* words) {
  std::vector<std::string> list;
  for (const LackWords& each : kLacks) {
    if (miss.lacks & each.lack) list.emplace_back(each.*words);
  }
  return list;
}

std::string accessText(Usage usage, const std::optional<Span>& span, const std::optional<Region>& region,
                       const std::string& image) {
  if (readsRecords(usage) && span) return "is read from " + spanText(*span);
  return fmt::format("{} {}", isWrite(usage) ? "writes" : "reads",
                     span ? spanText(*span) : regionText(region.value_or(Region{}), image));
}

std::string transitionText(const VkImageSubresourceRange& range, const std::string& image) {
  const auto count = [](uint32_t value) { return value == UINT32_MAX ? "all remaining" : fmt::to_string(value); };
  return fmt::format("{} ({}, baseMipLevel {}, levelCount {}, baseArrayLayer {}, layerCount {})", image,
                     string_VkImageAspectFlags(range.aspectMask), range.baseMipLevel, count(range.levelCount),
                     range.baseArrayLayer, count(range.layerCount));
}

// Why a command has memory that it may never touch.
std::string roleText(Usage usage, const Finding& finding) {
  if (const auto* shaders = finding.find<ShaderEvidence>(); shaders && shaders->instructions.front().resource) {
    return "bound for " + bindingText(shaders->instructions.front());
  }
  switch (usage) {
    case Usage::IndexRead:
      return "bound for its indices";
    case Usage::VertexRead:
      return "bound for its vertices";
    case Usage::FeedbackWrite:
      return "bound for transform feedback";
    case Usage::BuildInputRead:
      return "given for its geometry";
    case Usage::BindingTableRead:
      return "given for a shader binding table";
    case Usage::SerializedRead:
    case Usage::SerializedWrite:
      return "given for a serialized acceleration structure";
    default:
      return "which it was given";
  }
}

std::string otherText(const Finding& finding, const Hazard& hazard, const std::string& image) {
  std::string command = fmt::format("{} {}", hazard.ownIsLater ? "an earlier" : "a later", hazard.otherCommand);
  if (hazard.otherQueue) command += " on " + nameOf("VkQueue", hazard.otherQueue.get());
  if (hazard.isInferred(finding)) {
    return fmt::format("{}, or a dispatch before it, has changed it", command);
  }
  const Usage usage = hazard.ownIsLater ? hazard.earlier : hazard.later;
  if (hazard.certainty != Certainty::Certain) {
    return fmt::format("{} may {} {}, {}. The race is not certain, since the command may never touch those {}", command,
                       isWrite(usage) ? "write" : "read", finding.otherSpan ? spanText(*finding.otherSpan) : image,
                       roleText(usage, finding), finding.otherSpan ? "bytes" : "texels");
  }
  if (hazard.transition) {
    return fmt::format("the layout transition in {} writes {}", command,
                       transitionText(hazard.transition->range, image));
  }
  if (hazard.otherOperation) command = fmt::format("the {} operation in {}", hazard.otherOperation, command);
  if (finding.otherRecord) command = fmt::format("record {} of {}", *finding.otherRecord, command);
  std::string text = fmt::format("{} {}", command, accessText(usage, finding.otherSpan, finding.otherRegion, image));
  if (!finding.span || hazard.sharedSize == 0) return text;
  return fmt::format("{}; they race for {}", text,
                     spanText({hazard.sharedAddress, hazard.sharedSize, false, finding.span->buffer}));
}

std::string subjectOf(const Hazard& hazard, const NearMiss& miss) {
  if (!hazard.transition) return fmt::format("The {} between them", miss.command);
  if (hazard.transition->cause == Transition::Cause::Barrier) return "The transition's own barrier";
  if (hazard.transition->cause == Transition::Cause::SubpassDependency) return "The transition's subpass dependency";
  return "The transition has only the implicit subpass dependency, which";
}

std::string foundText(const Hazard& hazard) {
  if (!hazard.nearMiss) return hazard.otherQueue ? "No semaphore orders them" : "There is no barrier between them";
  const NearMiss& miss = *hazard.nearMiss;
  if (!miss.command) {
    return fmt::format("The semaphore between them is waited for at {} only", scopeText(miss.destination));
  }
  return fmt::format("{} goes from {} to {}, and lacks {}", subjectOf(hazard, miss), scopeText(miss.source),
                     scopeText(miss.destination), fmt::join(lacksOf(miss, &LackWords::phrase), " and "));
}

std::string neededText(const Hazard& hazard) {
  const MessageBarrier needed = neededFor(hazard);
  const char* orElse = hazard.later == Usage::RecordsRead
                           ? "; vkCmdPipelineBarrier has no bit for that stage, so there use ALL_COMMANDS"
                           : "";
  if (hazard.otherQueue) return fmt::format("A semaphore that is waited for at {} would do{}", needed.to, orElse);
  const bool lacksRange = hazard.nearMiss && (hazard.nearMiss->lacks & LacksRange);
  const bool isOfPass = hazard.transition && hazard.transition->cause != Transition::Cause::Barrier;
  return fmt::format("A {} from {} to {} would do{}{}", isOfPass ? "subpass dependency" : "barrier", needed.from,
                     needed.to, lacksRange ? ", if it covers all that the two share" : "", orElse);
}

}  // namespace

bool Hazard::isInferred(const Finding& finding) const {
  return earlier == Usage::ComputeWrite && !finding.find<ShaderEvidence>();
}

std::string Hazard::text(const Finding& finding, const Origin& origin) const {
  const Hazard& hazard = *this;
  const std::string image = nameOf("VkImage", origin.image.get());
  const Memory* memory = finding.span && finding.span->buffer ? finding.span->buffer->memory.get() : nullptr;
  const bool mayBeHosts = isInferred(finding) && memory && memory->hostMayWrite;
  return fmt::format(
      "{}, and {}. {}. {}{}",
      accessText(hazard.ownIsLater ? hazard.later : hazard.earlier, finding.span, finding.region, image),
      otherText(finding, hazard, image), foundText(hazard), neededText(hazard),
      mayBeHosts ? ". If no shader writes the record, the host has overwritten it while the batch was running" : "");
}

void Hazard::extendReason(const Finding& finding, std::string& reason) const {
  if (!finding.ifCertain) reason += ". " + neededText(*this);
}

void Hazard::addTo(Message& message) const {
  const Hazard& hazard = *this;
  MessageHazard& shown = message.hazard.emplace(
      MessageHazard{hazard.otherCommand, !hazard.ownIsLater, describeStack(hazard.otherStack), {}, neededFor(hazard)});
  if (const auto& miss = hazard.nearMiss) {
    shown.found = {miss->command ? miss->command : "", scopeText(miss->source), scopeText(miss->destination),
                   lacksOf(*miss, &LackWords::key), describeStack(miss->stack)};
  }
  if (message.ranges.size() == 2) message.ranges[1].command = hazard.otherCommand;
  if (message.regions.size() == 2) {
    message.regions[1].command = hazard.otherCommand;
    message.regions[1].isRead = !isWrite(hazard.ownIsLater ? hazard.earlier : hazard.later);
  }
}

}  // namespace copyguard
