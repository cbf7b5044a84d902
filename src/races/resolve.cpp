#include "races/resolve.h"

#include "races/geometry.h"

namespace copyguard {
namespace {

class Resolver {
 public:
  Resolver(PastBatch& batch, const HandleMap<Buffer>& buffers, const SegmentTree& tree)
      : batch_(batch), buffers_(buffers), tree_(tree), position_(batch.first), interval_(batch.first + 1) {}

  void resolve() {
    for (const auto& [semaphore, value, stages] : batch_.waits) {
      batch_.ops.push_back({.kind = SyncOp::Kind::Wait,
                            .position = position_,
                            .destination = {stages},
                            .object = semaphore,
                            .value = value});
    }
    size_t touches = 0;
    for (const auto& log : batch_.logs) touches += log->memoryTouches.size() + log->imageTouches.size();
    batch_.direct.accesses.reserve(touches);
    batch_.indirect.accesses.reserve(3 * batch_.calls.size());
    for (const auto& log : batch_.logs) resolve(*log);
    for (const auto& [semaphore, value, stages] : batch_.signals) {
      batch_.ops.push_back({.kind = SyncOp::Kind::Signal,
                            .position = batch_.last,
                            .source = {stages},
                            .object = semaphore,
                            .value = value});
    }
    batch_.resolved = true;
  }

 private:
  void resolve(const CommandLog& log) {
    auto memory = log.memoryTouches.begin();
    auto image = log.imageTouches.begin();
    auto dependency = log.dependencies.begin();
    for (const LoggedCommand& command : log.commands) {
      ++position_;
      for (uint32_t i = 0; i < command.memoryTouches; ++i) addTouch(command, *memory++);
      for (uint32_t i = 0; i < command.imageTouches; ++i) addTouch(command, *image++);
      for (uint32_t i = 0; i < command.dependencies; ++i) addDependency(command, *dependency++);
      if (command.kind == LoggedCommand::Kind::IndirectCopy && calls_ < batch_.calls.size()) {
        addCall(batch_.calls[calls_++]);
      }
    }
  }

  Access& add(AccessList& list, Usage usage, Extent extent) const {
    if (list.intervals.empty() || list.intervals.back().position != interval_) {
      list.intervals.push_back({interval_, list.accesses.size(), list.accesses.size()});
    }
    BarrierInterval& interval = list.intervals.back();
    (isWrite(usage) ? interval.bounds.written : interval.bounds.read).cover(extent);
    ++interval.end;
    Access& access = list.accesses.emplace_back();
    access.extent = extent;
    access.position = position_;
    access.usage = usage;
    return access;
  }

  // Commands in a row mostly name the same few buffers.
  const Buffer* bufferOf(VkBuffer handle) {
    const auto& known = batch_.buffers;
    for (size_t back = 1; back <= std::min<size_t>(known.size(), 4); ++back) {
      if (known[known.size() - back]->handle == handleValue(handle)) return known[known.size() - back].get();
    }
    auto buffer = buffers_.find(handle);
    return buffer ? batch_.buffers.emplace_back(std::move(buffer)).get() : nullptr;
  }

  const Buffer* bufferOf(const Place& place) {
    if (place.kind == Place::Kind::InBuffer) return bufferOf(place.buffer);
    const SegmentEntry* entry = tree_.find(place.start);
    return entry ? bufferOf(reinterpret_cast<VkBuffer>(entry->widest->handle)) : nullptr;
  }

  // The addresses of `place`, which for a buffer with no address are offsets.
  static gpu::Footprint addressesOf(const Place& place, const Buffer& buffer) {
    const uint64_t offset = place.kind == Place::Kind::InBuffer ? place.start : place.start - buffer.address;
    const uint64_t start = std::min(offset, buffer.size);
    return {buffer.address + start, buffer.address + start + std::min(place.size, buffer.size - start)};
  }

  static Extent backingOf(const gpu::Footprint& addresses, const Buffer& buffer) {
    const uint64_t toBacking = buffer.memory->backing + buffer.memoryOffset - buffer.address;
    return {addresses.low + toBacking, addresses.high + toBacking};
  }

  void addTouch(const LoggedCommand& command, const MemoryTouch& touch) {
    const Buffer*& buffer = lastTouched_[isWrite(touch.usage) ? 1 : 0];
    if (!buffer || buffer->handle != handleValue(touch.buffer)) buffer = bufferOf(touch);
    if (!buffer) return;
    const auto addPart = [&](const Extent& extent, uint64_t address) {
      if (extent.isEmpty()) return;
      Access& access = add(batch_.direct, touch.usage, extent);
      std::tie(access.command, access.buffer, access.address) = std::tuple(&command, buffer, address);
    };
    gpu::Footprint addresses = addressesOf(touch, *buffer);
    // A fill to the end writes whole words.
    if (touch.size == VK_WHOLE_SIZE) addresses.high -= (addresses.high - addresses.low) % 4;
    if (buffer->memory) return addPart(backingOf(addresses, *buffer), addresses.low);
    if (!buffer->sparse) return;
    tree_.forEachBacking(
        addresses.low, addresses.high - addresses.low,
        [&](const gpu::Footprint& part, uint64_t address) { addPart({part.low, part.high}, address); });
  }

  void addTouch(const LoggedCommand& command, const ImageTouch& touch) {
    forEachSlab(*touch.image, touch.region, [&](const Extent& extent) {
      Access& access = add(batch_.direct, touch.usage, extent);
      std::tie(access.command, access.texels) = std::pair(&command, &touch);
    });
  }

  // A range that cannot be told counts as all memory.
  Extent rangeOf(const Place& place) {
    if (place.kind == Place::Kind::Everywhere) return {0, gpu::kNoAddress};
    if (place.kind == Place::Kind::Nowhere) return {};
    if (place.kind == Place::Kind::ImageRows) return {place.start, place.start + place.size};
    const Buffer* buffer = bufferOf(place);
    if (!buffer || !buffer->memory) return {0, Image::kFirstRowOfAll};
    return backingOf(addressesOf(place, *buffer), *buffer);
  }

  void addDependency(const LoggedCommand& command, const Dependency& dependency) {
    SyncOp::Kind kind = SyncOp::Kind::Barrier;
    if (command.kind == LoggedCommand::Kind::SetEvent) kind = SyncOp::Kind::SetEvent;
    if (command.kind == LoggedCommand::Kind::WaitEvents) kind = SyncOp::Kind::WaitEvent;
    // The host may have waited for anything before it set the event.
    if (kind == SyncOp::Kind::WaitEvent && (dependency.source.stages & VK_PIPELINE_STAGE_2_HOST_BIT)) {
      batch_.ops.push_back({.kind = SyncOp::Kind::Wait, .position = position_, .destination = dependency.destination});
    }
    batch_.ops.push_back({.kind = kind,
                          .position = position_,
                          .source = dependency.source,
                          .destination = dependency.destination,
                          .range = rangeOf(dependency.place),
                          .transitions = dependency.transitions,
                          .object = handleValue(dependency.event),
                          .command = &command});
    if (kind != SyncOp::Kind::SetEvent) interval_ = position_ + 1;
  }

  void addCall(PastCall& call) {
    for (const Usage usage : {usageOfRecords(call.recorded->call), Usage::CopyRead, Usage::CopyWrite}) {
      add(batch_.indirect, usage, {}).call = &call;
    }
  }

  PastBatch& batch_;
  const HandleMap<Buffer>& buffers_;
  const SegmentTree& tree_;
  Position position_;
  Position interval_;
  size_t calls_ = 0;
  std::array<const Buffer*, 2> lastTouched_{};  // read, and written
};

}  // namespace

void resolveBatch(PastBatch& batch, const HandleMap<Buffer>& buffers, const SegmentTree& tree) {
  Resolver(batch, buffers, tree).resolve();
}

Extent extentOfRecords(const CopyCall& call, const SegmentTree& tree) {
  Extent bounds;
  tree.forEachBacking(call.records.address, call.recordBytes(),
                      [&](const gpu::Footprint& part, uint64_t) { bounds.cover({part.low, part.high}); });
  return bounds;
}

}  // namespace copyguard
