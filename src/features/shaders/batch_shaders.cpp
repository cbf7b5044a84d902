#include "features/shaders/batch_shaders.h"

namespace copyguard {

// Unlike a record's range, one of a shader's may run through several buffers and the gaps between them.
void forEachPart(const SegmentTree& tree, uint64_t address, uint64_t size, const VisitPart& visit) {
  for (const uint64_t end = gpu::saturatingAdd(address, size); address < end;) {
    const SegmentEntry* entry = tree.find(address);
    if (!entry) entry = tree.after(address);
    if (!entry || entry->segment.start >= end) return;
    const gpu::Segment& segment = entry->segment;
    const Extent part = Extent{address, end}.within({segment.start, segment.end});
    if (segment.boundEnd > segment.start) {
      visit({{part.low + segment.toBacking, part.high + segment.toBacking}, entry->widest, part.low, part.low});
    }
    address = part.high;
  }
}

void forEachPart(const SegmentTree& tree, const Descriptor& descriptor, uint64_t offset, uint64_t size,
                 const VisitPart& visit) {
  if (!descriptor.buffer || offset >= descriptor.range) return;
  const Buffer& buffer = *descriptor.buffer;
  size = std::min(size, descriptor.range - offset);
  const uint64_t address = buffer.address + descriptor.offset + offset;
  if (buffer.sparse) {
    return forEachPart(tree, address, size, [&](const BufferPart& part) {
      visit({part.extent, part.buffer, part.address, offset + (part.address - address)});
    });
  }
  if (!buffer.memory) return;
  const uint64_t start = buffer.memory->backing + buffer.memoryOffset + descriptor.offset + offset;
  visit({{start, start + size}, descriptor.buffer, address, offset});
}

Extent placesOfTexels(const Descriptor& descriptor, const Extent& inWords) {
  const uint64_t origin = inWords.low - (inWords.low & UINT32_MAX);
  const auto inBytes = [&](uint64_t place) {
    return origin + std::min<uint64_t>((place - origin) / 4 * descriptor.texelBytes(), gpu::kOutOfBounds);
  };
  return {inBytes(inWords.low), inBytes(inWords.high)};
}

ShaderExecution* BatchShaders::findByTag(uint32_t tag) {
  const auto later =
      std::ranges::upper_bound(instrumented, tag, {}, [&](uint32_t index) { return executions[index].firstTag; });
  return later == instrumented.begin() ? nullptr : &executions[*std::prev(later)];
}

uint32_t BatchShaders::firstTagAfter(CommandId id) const {
  const auto later =
      std::ranges::lower_bound(instrumented, id, {}, [&](uint32_t index) { return executions[index].id; });
  return later == instrumented.end() ? UINT32_MAX : executions[*later].firstTag;
}

BoundArray BatchShaders::arrayOf(const ShaderCommand& command, const spirv::Resource& resource) const {
  const auto& entries = command.sets->entries();
  if (command.inMemoryOf(resource) || resource.set >= entries.size() || !entries[resource.set].set) return {};
  return {entries[resource.set], *sets.at(entries[resource.set].set.get()), resource.binding};
}

const char* BatchShaders::readDescriptorAt(Descriptors& descriptors, const ShaderCommand& command, uint64_t place) {
  const spirv::Resource* resource = command.resourceAt(place);
  const ArrayInMemory* array = resource ? command.inMemoryOf(*resource) : nullptr;
  const std::pair key(&command, static_cast<uint32_t>(place >> 32));
  if (!array || fromMemory.contains(key)) return nullptr;
  const uint64_t element = ShaderCommand::elementAt(place);
  if (!readArray(descriptors, tree, *array, {element, element + 1},
                 [&](uint32_t, const Descriptor& read) { fromMemory[key] = read; })) {
    return kUnreadableDescriptors;
  }
  return fromMemory.contains(key) ? nullptr : "it has used a descriptor that Copyguard did not see being made";
}

Descriptor BatchShaders::descriptorAt(const ShaderCommand& command, uint64_t place) const {
  const spirv::Resource* resource = command.resourceAt(place);
  if (!resource) return {};
  if (!command.inMemoryOf(*resource)) return arrayOf(command, *resource)[ShaderCommand::elementAt(place)];
  const auto found = fromMemory.find({&command, static_cast<uint32_t>(place >> 32)});
  return found == fromMemory.end() ? Descriptor() : found->second;
}

void BatchShaders::forEachPart(const ShaderCommand& command, bool isBound, uint64_t place, uint64_t size,
                               const VisitPart& visit) const {
  if (!isBound) return copyguard::forEachPart(tree, place, size, visit);
  const uint64_t offset = place & UINT32_MAX;
  copyguard::forEachPart(tree, descriptorAt(command, place), offset, size, [&](const BufferPart& part) {
    visit({part.extent, part.buffer, part.address, place - offset + part.place});
  });
}

}  // namespace copyguard
