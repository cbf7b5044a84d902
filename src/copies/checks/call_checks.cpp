// The rules about the command buffer, the Info structure and the place of the records.
#include "copies/checks/host_checks.h"

namespace copyguard {
namespace {

void checkCommandBuffer(const CopyCall& call, const CallContext& context, Findings& out) {
  const CommandScope& scope = context.scope;
  if (!scope.recording) out.add(Rule::NotRecording);
  if (scope.inRenderPass) out.add(Rule::InsideRenderPass);
  if (scope.suspended) out.add(Rule::RenderPassSuspended);
  if (scope.inVideoCoding) out.add(Rule::InsideVideoCoding);
  if (scope.isProtected && !isNv(call.command)) out.add(Rule::ProtectedCommandBuffer);
  if (!context.device.featureEnabled(call.command)) out.add(Rule::FeatureDisabled);

  const VkQueueFlags reported = scope.family.queueFlags;
  const VkQueueFlags queues = withImpliedTransfer(reported);
  if (!(queues & VK_QUEUE_TRANSFER_BIT)) out.add(Rule::PoolCapability, {.got = reported});
  if (!(queues & context.device.supportedQueues)) {
    out.add(Rule::QueueUnsupported, {.got = reported, .limit = context.device.supportedQueues});
  }
}

void checkInfo(const CopyCall& call, const CallContext& context, Findings& out) {
  const VkStructureType expected = kindOf(call.command).infoType;
  if (call.infoType != expected) out.add(Rule::InfoType, {.got = call.infoType, .limit = expected});
  if (call.infoChain) out.add(Rule::InfoChain, {.got = handleValue(call.infoChain)});

  constexpr VkAddressCopyFlagsKHR kKnown =
      VK_ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR | VK_ADDRESS_COPY_SPARSE_BIT_KHR | VK_ADDRESS_COPY_PROTECTED_BIT_KHR;
  if (call.sourceFlags & ~kKnown) out.add(Rule::SourceFlagBits, {.got = call.sourceFlags});
  if (isImage(call.command)) return;
  if (call.destinationFlags & ~kKnown) out.add(Rule::DestinationFlagBits, {.got = call.destinationFlags});
  if (call.sourceFlags & VK_ADDRESS_COPY_PROTECTED_BIT_KHR) out.add(Rule::SourceProtected, {.got = call.sourceFlags});
  if (call.destinationFlags & VK_ADDRESS_COPY_PROTECTED_BIT_KHR) {
    out.add(Rule::DestinationProtected, {.got = call.destinationFlags});
  }
  if (context.legacyRules && call.sourceFlags == 0) out.add(Rule::SourceFlagsZero);
  if (context.legacyRules && call.destinationFlags == 0) out.add(Rule::DestinationFlagsZero);
}

void checkAlignment(const CopyCall& call, Findings& out) {
  if (call.records.address % 4 != 0) out.add(Rule::RecordsAlignment, {.got = call.records.address});
  if (call.records.stride % 4 != 0 || call.records.stride < call.recordSize()) {
    out.add(Rule::Stride, {.got = call.records.stride, .limit = call.recordSize()});
  }
}

bool holds(const std::shared_ptr<const Buffer>& buffer, uint64_t address, uint64_t size) {
  return buffer && buffer->holds(address, size);
}

void checkBuffersOfRange(const CopyCall& call, const BuffersAt& buffers, bool checksUsage, Findings& out) {
  const Span span{.address = call.records.address, .size = call.records.size, .buffer = buffers.widest};
  if (!buffers.widest) {
    out.add(Rule::RecordsAddress, {.span = span});
    return;
  }
  const bool inside = holds(buffers.widest, span.address, span.size);
  if (!inside) out.add(Rule::RecordsBounds, {.span = span});
  if (checksUsage && !holds(buffers.widestIndirect, span.address, inside ? span.size : 0)) {
    out.add(Rule::RecordsUsage, {.span = span});
  }
}

void checkRange(const CopyCall& call, const BuffersAt& buffers, Findings& out) {
  const auto& [address, size, stride] = call.records;
  if (stride > size) out.add(Rule::StrideExceedsRange, {.got = stride, .limit = size});
  if (stride != 0 && call.count > size / stride) {
    out.add(Rule::CountExceedsRange, {.got = call.count, .limit = size / stride});
  }
  if (address == 0) {
    if (size != 0) out.add(Rule::RecordsNull, {.got = size});
    return;
  }
  checkBuffersOfRange(call, buffers, true, out);
}

void checkRecordsHeld(const CopyCall& call, const std::shared_ptr<const Buffer>& buffer, Findings& out) {
  if (holds(buffer, call.records.address, call.recordBytes())) return;
  out.add(Rule::RecordsAddress, {.span = Span{call.records.address, call.recordBytes(), false, buffer}});
}

}  // namespace

void checkCall(const CopyCall& call, const CallContext& context, Findings& out) {
  checkCommandBuffer(call, context, out);
  if (!call.hasInfo) {
    out.add(Rule::InfoPointer);
    return;
  }
  checkAlignment(call, out);
  if (isNv(call.command)) {
    checkRecordsHeld(call, context.atRecords.widest, out);
  } else {
    checkInfo(call, context, out);
    checkRange(call, context.atRecords, out);
  }
  if (!isImage(call.command)) return;
  const bool countIsSound = !out.has(Rule::Stride) && !out.has(Rule::CountExceedsRange) &&
                            holds(context.atRecords.widest, call.records.address, call.recordBytes());
  checkImage(call, context, countIsSound, out);
}

bool areRecordsAlive(const CopyCall& call, const SegmentTree& addresses) {
  const SegmentEntry* entry = addresses.find(call.records.address);
  return entry && holds(entry->widest, call.records.address, call.recordBytes());
}

void checkRecordsAgain(const CopyCall& call, const SegmentTree& addresses, bool checksUsage, Findings& out) {
  const SegmentEntry* entry = addresses.find(call.records.address);
  const BuffersAt buffers = entry ? BuffersAt{entry->widest, entry->indirect} : BuffersAt{};
  if (isNv(call.command)) return checkRecordsHeld(call, buffers.widest, out);
  checkBuffersOfRange(call, buffers, checksUsage, out);
}

}  // namespace copyguard
