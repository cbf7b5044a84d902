#include "features/capture/capture_call.h"

#include <fmt/format.h>

#include "base/capture_format/compact.h"
#include "copies/results/decode.h"

namespace copyguard {
namespace {

constexpr size_t kLongestCapturedName = 200;

std::string capturedName(const Object& object) { return printable(object.name().substr(0, kLongestCapturedName)); }

// Until finish(), all memory is allocation 0 and offsets are backing locations, in which aliases meet.
class CaptureBuilder {
 public:
  explicit CaptureBuilder(const SegmentTree& addresses) : addresses_(addresses) {}

  CapturedAddress addRange(const Span& span) {
    const SegmentEntry* entry = addresses_.find(span.address);
    if (!entry) return {.offset = span.address % kWildAddresses};
    for (const auto& alias : {entry->widest, entry->source, entry->destination}) {
      if (alias) addBuffer(*alias);
    }
    const Buffer& widest = *entry->widest;
    if (widest.sparse) {
      addPages(widest, span.address, span.address + std::clamp<uint64_t>(span.size, 1, widest.end() - span.address));
    }
    const Buffer& named = widest.sparse ? widest : *span.buffer;
    return {addBuffer(named), span.address - named.address};
  }

  void addImage(const Image& image, VkImageLayout layout) {
    const ImageInfo& info = image.info;
    CapturedImage& captured = capture.call.image.emplace(
        CapturedImage{capturedName(image), info.type + 1U, info.format, info.extent, info.mipLevels, info.arrayLayers,
                      info.tiling == VK_IMAGE_TILING_LINEAR, info.flags, info.usage | info.stencilUsage, layout});
    const ImageBinding& binding = image.bindings[0];
    if (!binding.memory || image.isDisjoint() || binding.size == 0) return;
    captured.memory = {0, binding.memory->backing + binding.offset, binding.size};
    backing_.add(binding.memory->backing, binding.memory->backing + binding.memory->size);
  }

  Capture finish() {
    for (const auto& [place, pages] : pages_) capture.pages.push_back(pages);
    std::vector<uint64_t> starts;
    for (const auto& [low, high] : backing_) {
      starts.push_back(low);
      capture.allocations.push_back(high - low);
    }
    const auto locate = [&](uint32_t& allocation, uint64_t& offset) {
      allocation = static_cast<uint32_t>(std::ranges::upper_bound(starts, offset) - starts.begin() - 1);
      offset -= starts[allocation];
    };
    for (CapturedBuffer& buffer : capture.buffers) {
      if (buffer.allocation) locate(*buffer.allocation, buffer.offset);
    }
    for (CapturedPages& pages : capture.pages) locate(pages.memory.allocation, pages.memory.offset);
    std::optional<CapturedImage>& image = capture.call.image;
    if (image && image->memory) locate(image->memory->allocation, image->memory->offset);
    return compacted(std::move(capture));
  }

  Capture capture;

 private:
  uint32_t addBuffer(const Buffer& buffer) {
    const auto [entry, isNew] = indices_.try_emplace(&buffer, static_cast<uint32_t>(capture.buffers.size()));
    if (!isNew) return entry->second;
    CapturedBuffer& captured = capture.buffers.emplace_back(
        CapturedBuffer{capturedName(buffer), buffer.size, (buffer.usage & VK_BUFFER_USAGE_TRANSFER_SRC_BIT) != 0,
                       (buffer.usage & VK_BUFFER_USAGE_TRANSFER_DST_BIT) != 0,
                       static_cast<uint32_t>(buffer.address % kAddressPeriod / 4 * 4)});
    if (buffer.memory) {
      captured.allocation = 0;
      captured.offset = buffer.memory->backing + buffer.memoryOffset;
      backing_.add(buffer.memory->backing, buffer.memory->backing + buffer.memory->size);
    }
    return entry->second;
  }

  void addPages(const Buffer& buffer, uint64_t address, uint64_t end) {
    for (const SegmentEntry* entry = addresses_.find(address);
         entry && entry->widest.get() == &buffer && entry->segment.start < end;
         entry = addresses_.find(entry->segment.end)) {
      const gpu::Segment& segment = entry->segment;
      if (segment.boundEnd <= segment.start) continue;
      const CapturedPages pages{addBuffer(buffer),
                                segment.start - buffer.address,
                                {0, segment.start + segment.toBacking, segment.end - segment.start}};
      pages_[{pages.buffer, pages.offset}] = pages;
      backing_.add(pages.memory.offset, pages.memory.offset + pages.memory.size);
    }
  }

  const SegmentTree& addresses_;
  std::map<const Buffer*, uint32_t> indices_;
  std::map<std::pair<uint32_t, uint64_t>, CapturedPages> pages_;
  RangeSet backing_;
};

CapturedRegion capturedRegion(const Region& region) {
  const gpu::ImageRecord& record = region.record;
  CapturedRegion captured{record.rowLength,
                          record.imageHeight,
                          toVulkan(record.subresource),
                          toVulkan(region.target.subresource),
                          {record.x, record.y, record.z},
                          {record.width, record.height, record.depth}};
  if (sameSubresource(captured.subresource, toVulkan(region.target.subresource))) captured.inCall.reset();
  return captured;
}

}  // namespace

Capture captureCall(const RecordedCall& recorded, const SegmentTree& addresses, const CallResults& results) {
  const CopyCall& call = recorded.call;
  if (call.count > kMostCapturedRecords) {
    throw std::runtime_error(fmt::format("it has more than {} records", kMostCapturedRecords));
  }
  CaptureBuilder builder(addresses);
  builder.capture.call = {.command = call.command,
                          .stride = std::min(call.records.stride, kWidestCapturedStride),
                          .sourceFlags = call.sourceFlags,
                          .destinationFlags = call.destinationFlags,
                          .queueFlags = recorded.queueFlags,
                          .maintenance5 = recorded.constants.maintenance5 != 0,
                          .emulated = recorded.emulated};
  if (recorded.image) builder.addImage(*recorded.image, call.layout);
  for (uint32_t index = 0; index < call.count; ++index) {
    const Finding resolved = resolveRecord(recorded, addresses, results, index);
    const Span source = resolved.span.value_or(Span{});
    CapturedRecord record{builder.addRange(source), source.size};
    if (resolved.otherSpan) record.destination = builder.addRange(*resolved.otherSpan);
    if (resolved.region) record.region = capturedRegion(*resolved.region);
    builder.capture.records.push_back(record);
  }
  Capture capture = builder.finish();
  checkCapture(capture);
  return capture;
}

}  // namespace copyguard
