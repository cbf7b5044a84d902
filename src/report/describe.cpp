#include "report/describe.h"

#include <fmt/format.h>
#include <vulkan/vk_enum_string_helper.h>

#include <algorithm>

#include "base/messages/stack_and_process.h"
#include "base/system/process.h"
#include "report/describe_device_fault.h"
#include "report/describe_guesses.h"
#include "report/describe_nearby.h"
#include "report/phrases.h"

namespace copyguard {
namespace {

std::string overrunText(const Span& span, uint64_t end, const std::string& what, uint64_t size) {
  const uint64_t room = end - span.address;
  if (span.size <= room) return {};
  if (span.size > gpu::kNoAddress - span.address) {
    return fmt::format(", which wraps around 2^64, past the end of {} ({} bytes)", what, size);
  }
  return fmt::format(", which is {} bytes past the end of {} ({} bytes)", span.size - room, what, size);
}

std::string pastBuffer(const Span& span) {
  return span.buffer ? overrunText(span, span.buffer->end(), "the buffer", span.buffer->size) : "";
}

std::string pastAllocation(const Span& span) {
  if (!span.buffer || !span.buffer->memory) return pastBuffer(span);
  const Memory& memory = *span.buffer->memory;
  const std::string what = memory.name().empty() ? "its VkDeviceMemory" : nameOf("its VkDeviceMemory", &memory);
  return overrunText(span, span.buffer->allocationEnd(), what, memory.size);
}

// Of an element that is known to be invalid.
std::string invalidSubresourceText(const gpu::Subresource& layers) {
  const bool lacksFeature = gpu::isValidSubresource(layers, true);
  return subresourceText(layers) + (lacksFeature ? ", and that layerCount needs the maintenance5 feature" : "");
}

std::string conflictText(const Finding& finding, const std::string& image) {
  const Span span = finding.span.value_or(Span{});
  const std::string other = finding.otherRecord == finding.record
                                ? "the same record"
                                : fmt::format("record {}", finding.otherRecord.value_or(0));
  const auto verb = [](const Span& side) { return side.written ? "writes" : "reads"; };
  if (finding.otherSpan) {
    return fmt::format("{} {}, and {} {} some of the same memory: {}", verb(span), spanText(span), other,
                       verb(*finding.otherSpan), spanText(*finding.otherSpan));
  }
  if (!finding.region) return {};
  if (!finding.otherRegion) {
    return fmt::format("reads {}, which covers all the memory of the image it writes: {}", spanText(span),
                       regionText(*finding.region, image));
  }
  if (finding.conflictReads) {
    return fmt::format("reads {}, and {} writes some of the same memory: {}", spanText(span), other,
                       regionText(*finding.otherRegion, image));
  }
  return fmt::format("writes {}, and {} writes some of the same texels: {} {}", regionText(*finding.region, image),
                     other, boxText(finding.otherRegion->record),
                     subresourceText(finding.otherRegion->target.subresource));
}

std::string wrongRangeText(const Finding& finding) {
  if (!finding.wrongLayout) return {};
  const VkImageSubresourceRange& range = finding.wrongLayout->range;
  if (range.levelCount == 1) {
    return subresourceText({range.aspectMask, range.baseMipLevel, range.baseArrayLayer, range.layerCount});
  }
  return fmt::format("({}, baseMipLevel {}, levelCount {}, baseArrayLayer {}, layerCount {})",
                     string_VkImageAspectFlags(range.aspectMask), range.baseMipLevel, range.levelCount,
                     range.baseArrayLayer, range.layerCount);
}

std::string layoutSourceText(const Finding& finding) {
  const char* command = finding.wrongLayout ? finding.wrongLayout->source.command : nullptr;
  if (!command) return "No barrier or render pass has changed that since the image was created";
  const bool isPass = std::string_view(command).starts_with("vkCmdBeginRenderPass");
  return fmt::format(
      fmt::runtime(isPass ? "That is the finalLayout of a render pass that {} began" : "A {} left it so"), command);
}

// The arguments of a call of <copyguard/annotations.h>, if it has an address.
std::string givenText(const Finding& finding) {
  if (!finding.span) return {};
  const Span& span = *finding.span;
  if (span.size != 0) return ". It was given " + spanText(span);
  return span.buffer ? fmt::format(". It was given {} + {}", nameOf("VkBuffer", span.buffer.get()),
                                   span.address - span.buffer->address)
                     : fmt::format(". It was given address {:#x}, which is in no live, bound buffer", span.address);
}

std::string problemText(Rule rule, const Finding& finding, const Origin& origin) {
  const std::string image = nameOf("VkImage", origin.image.get());
  const Span span = finding.span.value_or(Span{});
  const Region region = finding.region.value_or(Region{});
  const gpu::ImageTarget& target = region.target;
  const std::string subresource = subresourceText(finding.subresource.value_or(gpu::Subresource{}));
  const char* access = span.written ? "writes" : "reads";
  const bool isLayout = finding.rule == Rule::LayoutUnsuitable || finding.rule == Rule::LayoutMismatch;
  const auto layout = [&](uint64_t value) { return isLayout ? string_VkImageLayout(VkImageLayout(value)) : ""; };
  const auto queues = [](uint64_t value) { return string_VkQueueFlags(static_cast<VkQueueFlags>(value)); };
  std::string reason = printable(finding.reason);
  std::string evidence;
  for (const auto& each : finding.evidence) {
    each->extendReason(finding, reason);
    evidence += each->text(finding, origin);
  }
  return fmt::format(
      fmt::runtime(infoOf(rule).message), fmt::arg("got", finding.got), fmt::arg("limit", finding.limit),
      fmt::arg("reason", reason), fmt::arg("got_layout", layout(finding.got)),
      fmt::arg("limit_layout", layout(finding.limit)), fmt::arg("got_queues", queues(finding.got)),
      fmt::arg("limit_queues", queues(finding.limit)),
      fmt::arg("records_address",
               origin.command && isNv(*origin.command) ? "copyBufferAddress" : "copyAddressRange.address"),
      fmt::arg("span", spanText(span)), fmt::arg("past_buffer", pastBuffer(span)),
      fmt::arg("past_allocation", pastAllocation(span)), fmt::arg("image", image), fmt::arg("subresource", subresource),
      fmt::arg("entry", finding.record
                            ? fmt::format(": pImageSubresources[{}] is {}", *finding.record,
                                          invalidSubresourceText(finding.subresource.value_or(gpu::Subresource{})))
                            : ""),
      fmt::arg("record_subresource", subresourceText(region.record.subresource)),
      fmt::arg("invalid_record_subresource", invalidSubresourceText(region.record.subresource)),
      fmt::arg("region", regionText(region, image)),
      fmt::arg("subresource_size", fmt::format("{}x{}x{}", target.width, target.height, target.depth)),
      fmt::arg("granularity", target.unitWidth == 0
                                  ? "whole mip levels"
                                  : fmt::format("{}x{} texels{}", target.unitWidth, target.unitHeight,
                                                target.slicesBreakGranularity ? " and several slices" : "")),
      fmt::arg("conflict", conflictText(finding, image)), fmt::arg("evidence", evidence),
      fmt::arg("device_fault", deviceFaultText(finding)), fmt::arg("wrong_range", wrongRangeText(finding)),
      fmt::arg("layout_source", layoutSourceText(finding)),
      fmt::arg("access", finding.record ? access : "the call reads its records from"),
      fmt::arg("expected", expectedText(span)), fmt::arg("given", givenText(finding)),
      fmt::arg("certain_id", infoOf(finding.ifCertain.value_or(rule)).on(Command::MemoryKhr).vuid));
}

struct Words {
  const char* key;
  const char* sentence;
};

Words wordsFor(const AddressHint& hint) {
  constexpr std::array<Words, 9> kWords{
      {{"destroyed", " It was {buffer} + {distance}, which was destroyed before the copy could run."},
       {"memory_freed", " It was {buffer} + {distance}, whose memory was freed before the copy could run."},
       {"past_end", " It is {distance} bytes past the end of {buffer}."},
       {"before_start", " It is {distance} bytes before the start of {buffer}."},
       {"cut_to_32_bits", " It equals the address of {buffer} + {distance} cut to 32 bits."},
       {"cut_to_48_bits",
        " It equals the address of {buffer} + {distance} cut to 48 bits. This is a guess: it was packed, and its upper "
        "16 bits were not put back."},
       {"halves_swapped", " It equals the address of {buffer} + {distance} with its two halves swapped."},
       {"null", " It is null, so it may never have been written."},
       {"small", " It is small enough to be an offset that lacks its buffer's address."}}};
  return kWords[static_cast<size_t>(hint.kind)];
}

std::string hintText(const Finding& finding) {
  if (!finding.span || finding.guess || finding.rule == Rule::DeviceFault) return {};
  if (!finding.span->hint) return nearbyText(*finding.span) + rowLengthText(finding);
  const AddressHint& hint = *finding.span->hint;
  if (hint.kind == AddressHint::Kind::PastEnd && hint.distance == 0) {
    return fmt::format(" It is just past the end of {}.", nameOf("VkBuffer", hint.buffer.get()));
  }
  return fmt::format(fmt::runtime(wordsFor(hint).sentence), fmt::arg("buffer", nameOf("VkBuffer", hint.buffer.get())),
                     fmt::arg("distance", hint.distance));
}

Words wordsFor(Action action) {
  constexpr std::array<Words, 7> kWords{
      {{"none", ""},
       {"call_dropped", " The call was dropped."},
       {"call_passed", " The call was passed on."},
       {"call_passed_unchecked", " The call was passed on, and its records were not checked."},
       {"record_skipped", " The record was skipped."},
       {"record_executed", " The record was passed on."},
       {"call_dropped", " The call was dropped, with all the rest of its command buffer."}}};
  return kWords[static_cast<size_t>(action)];
}

void nameRule(Message& message, const RuleInfo& info, Command command, bool legacyNames) {
  const RuleName& name = info.on(command);
  message.id = name.vuid.empty() || (legacyNames && !name.older.empty()) ? name.older : name.vuid;
  message.sentence = name.sentence;
  message.link = name.link;
  if (name.older.empty() || name.vuid.empty()) return;
  message.text += legacyNames ? fmt::format(" Today this rule is {}.", name.vuid)
                              : fmt::format(" Older editions call this rule {}.", name.older);
}

void addPictures(Message& message, const Finding& finding) {
  if (finding.span) message.ranges.push_back(describeRange(*finding.span, finding.record));
  if (finding.otherSpan) message.ranges.push_back(describeRange(*finding.otherSpan, finding.otherRecord));
  for (const auto& [region, index] :
       {std::pair(finding.region, finding.record), {finding.otherRegion, finding.otherRecord}}) {
    if (!region) continue;
    const auto& [record, target] = *region;
    message.regions.push_back({index.value_or(0), subresourceText(target.subresource), record.x, record.y, record.width,
                               record.height, target.width, target.height});
  }
}

// Only if they could be told from the listed finding by a name or a cause.
void addUnlisted(Message& message, const Finding& finding, const Origin& origin, bool legacyNames) {
  Origin unplaced = origin;
  unplaced.stack = nullptr;
  for (const Finding& first : finding.unlisted) {
    Message part = describe(first, unplaced, legacyNames);
    message.unlisted.push_back({part.record.value_or(0), part.otherRecord, 1 + part.more, std::move(part.text),
                                std::move(part.action), std::move(part.objects), std::move(part.ranges),
                                std::move(part.regions), std::move(part.guess)});
  }
  const auto isAlike = [&](const MessageUnlisted& part) {
    return std::ranges::equal(part.objects, message.objects, {}, &MessageObject::name, &MessageObject::name) &&
           causeOf(part.ranges) == causeOf(message.ranges);
  };
  if (std::ranges::all_of(message.unlisted, isAlike)) message.unlisted.clear();
}

}  // namespace

MessageRange describeRange(const Span& span, std::optional<uint32_t> record) {
  MessageRange range{record, span.written ? "write" : "read", fmt::format("{:#x}", span.address), span.size, {}};
  if (const Buffer* buffer = span.buffer.get()) {
    range.buffer = {describeObject(buffer->type, buffer->handle, buffer->name()), span.address - buffer->address,
                    buffer->size, buffer->allocationEnd() - buffer->address};
  }
  if (const auto& hint = span.hint) {
    MessageHint& shown =
        range.hint.emplace(MessageHint{wordsFor(*hint).key, {}, hint->distance, describeStack(hint->stack)});
    if (const Object* buffer = hint->buffer.get()) {
      shown.buffer = describeObject(buffer->type, buffer->handle, buffer->name());
    }
  }
  std::ranges::transform(span.nearby, std::back_inserter(range.nearby), describeNearby);
  return range;
}

std::vector<std::shared_ptr<const Object>> objectsOf(const Finding& finding, const Origin& origin) {
  std::vector<std::shared_ptr<const Object>> objects;
  const auto add = [&](const std::shared_ptr<const Object>& object) {
    if (object && std::ranges::find(objects, object) == objects.end()) objects.push_back(object);
  };
  add(origin.commandBuffer);
  if (finding.span && !finding.hasMixedBuffers) add(finding.span->owner());
  if (finding.otherSpan && !finding.hasMixedBuffers) add(finding.otherSpan->owner());
  add(origin.image);
  add(origin.queue);
  for (const auto& evidence : finding.evidence) add(evidence->subject());
  return objects;
}

Message describe(const Finding& finding, const Origin& origin, bool legacyNames) {
  const RuleInfo& info = infoOf(finding.rule);
  Message message{.severity = info.severity == Severity::Error || finding.raisedToError ? "error" : "warning",
                  .layers = {"copyguard"},
                  .command = std::string(origin.command ? commandName(*origin.command) : ""),
                  .action = wordsFor(finding.action).key,
                  .record = finding.record,
                  .otherRecord = finding.otherRecord,
                  .more = finding.more,
                  .device = origin.device,
                  .process = processId(),
                  .stack = describeStack(origin.stack),
                  .repeatsPair = finding.repeatsPair};
  message.text = origin.command ? message.command + "(): " : "Copyguard: ";
  if (finding.guess) {
    message.guess = describeGuess(*finding.guess, kindOf(origin.command.value_or(Command::MemoryKhr)));
    message.text += message.guess->text + "\nAs it is, ";
  }
  if (finding.record && finding.rule != Rule::SubresourcesPointer) {
    message.text += fmt::format("record {} of {} ", *finding.record, origin.recordCount);
  } else if (blamesDriver(finding.rule)) {
    message.text += "the call ";
  }
  message.text += problemText(finding.ifCertain.value_or(finding.rule), finding, origin) + "." + hintText(finding) +
                  wordsFor(finding.action).sentence;
  if (finding.ifCertain) message.text += " " + problemText(finding.rule, finding, origin) + ".";
  if (finding.rule == Rule::BadAnnotation) message.text += " The call was ignored.";
  if (blamesDriver(finding.rule) && origin.emulated) {
    message.text += " The command was emulated, over the driver's other commands.";
  }
  if (finding.more == 1) message.text += " 1 more record of this call breaks the same rule.";
  if (finding.more > 1) message.text += fmt::format(" {} more records of this call break the same rule.", finding.more);
  nameRule(message, info, origin.command.value_or(Command::MemoryKhr), legacyNames);

  for (const auto& object : objectsOf(finding, origin)) {
    message.objects.push_back(describeObject(object->type, object->handle, object->name()));
  }
  const NearbyRange* allocation = finding.span ? finding.span->find(NearbyRange::Kind::Allocation) : nullptr;
  if (allocation && !finding.hasMixedBuffers) message.objects.push_back(describeAllocation(*allocation));
  for (const std::string& label : origin.queueLabels) message.labels.push_back(printableName(label));
  for (const std::string& label : origin.labels) message.labels.push_back(printableName(label));
  message.capture = printable(origin.capture);
  message.notCaptured = printable(origin.notCaptured);
  addPictures(message, finding);
  for (const auto& evidence : finding.evidence) evidence->addTo(message);
  if (finding.wrongLayout && finding.wrongLayout->source.command) {
    message.transition = {finding.wrongLayout->source.command, describeStack(finding.wrongLayout->source.stack)};
  }
  addUnlisted(message, finding, origin, legacyNames);
  return message;
}

}  // namespace copyguard
