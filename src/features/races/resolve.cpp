#include "features/races/resolve.h"

#include <set>

#include "features/races/geometry.h"

namespace copyguard {
namespace {

// So many commands of a step get their accesses at once.
constexpr Position kMostUndeferred = 16;

// The addresses of `place`, which for a buffer with no address are offsets.
gpu::Footprint addressesOf(const Place& place, const Buffer& buffer) {
  const uint64_t offset = place.kind == Place::Kind::InBuffer ? place.start : place.start - buffer.address;
  const uint64_t start = std::min(offset, buffer.size);
  return {buffer.address + start, buffer.address + start + std::min(place.size, buffer.size - start)};
}

gpu::Footprint addressesOf(const MemoryTouch& touch, const Buffer& buffer) {
  gpu::Footprint addresses = addressesOf(static_cast<const Place&>(touch), buffer);
  // A fill to the end writes whole words.
  if (touch.size == VK_WHOLE_SIZE && isWrite(touch.usage)) addresses.high -= (addresses.high - addresses.low) % 4;
  return addresses;
}

Extent backingOf(const gpu::Footprint& addresses, const Buffer& buffer) {
  const uint64_t toBacking = buffer.memory->backing + buffer.memoryOffset - buffer.address;
  return {addresses.low + toBacking, addresses.high + toBacking};
}

bool canDefer(const MemoryTouch& touch, const Buffer& buffer) {
  return touch.kind == Place::Kind::InBuffer && buffer.memory;
}

// `address` is that of the start of `extent`.
Access accessOf(const LoggedCommand& command, Position position, const MemoryTouch& touch, const Buffer& buffer,
                const Extent& extent, uint64_t address) {
  return {.bounds = extent,
          .position = position,
          .command = &command,
          .bytes = &touch,
          .buffer = &buffer,
          .address = address};
}

class Resolver {
 public:
  Resolver(PastBatch& batch, const HandleMap<Buffer>& buffers, const SegmentTree& tree)
      : batch_(batch),
        contents_(*batch.contents),
        buffers_(buffers),
        tree_(tree),
        position_(batch.start()),
        lastUndeferred_(position_ + kMostUndeferred) {}

  void resolve() {
    batch_.steps.emplace_back();
    for (const auto& [log, first] : contents_.logs) resolve(*log, first);
    batch_.steps.back().position = position_ + 1;
    batch_.steps.back().signal = signalOf(kEndOfBatch);
  }

 private:
  HostSignal* signalOf(CommandId id) const {
    const auto found = std::ranges::lower_bound(batch_.hostSignals, id, {}, &HostSignal::id);
    return found == batch_.hostSignals.end() ? nullptr : found->get();
  }

  void resolve(const CommandLog& log, CommandId first) {
    using Kind = LoggedCommand::Kind;
    const MemoryTouch* memory = log.memoryTouches.data();
    auto image = log.imageTouches.begin();
    auto dependency = log.dependencies.begin();
    logStart_ = position_;
    for (const LoggedCommand& command : log.commands) {
      ++position_;
      for (uint32_t i = 0; i < command.memoryTouches; ++i) addTouch(command, memory, memory[i]);
      memory += command.memoryTouches;
      for (uint32_t i = 0; i < command.imageTouches; ++i) addTouch(command, *image++);
      if (command.kind == Kind::IndirectCopy) addCall(*findCommand(contents_.calls, first + command.id));
      if (command.kind == Kind::Shaders && contents_.shaders) addShaders(command, first + command.id);
      if (command.dependencies == 0 && command.kind != Kind::HostSignal) continue;
      Step& step = batch_.steps.back();
      std::tie(step.command, step.position) = std::pair(&command, position_);
      if (command.kind == Kind::HostSignal) step.signal = signalOf(first + command.id);
      for (uint32_t i = 0; i < command.dependencies; ++i, ++dependency) {
        step.dependencies.push_back(withRange(*dependency));
      }
      batch_.steps.emplace_back();
      lastUndeferred_ = position_ + kMostUndeferred;
      uncertainInStep_.clear();
    }
  }

  // The list that an access of the current command goes into.
  AccessList& listFor(Usage usage, bool isIndirect, Certainty certainty, const Extent& bounds,
                      RacesWith racesWith = {}) {
    auto& lists = batch_.steps.back().accesses;
    AccessList* list = nullptr;
    for (const auto& each : lists) {
      if (each->usage == usage && each->isIndirect == isIndirect && each->certainty == certainty &&
          each->racesWith == racesWith) {
        list = each.get();
      }
    }
    if (!list) {
      list = lists
                 .emplace_back(std::make_shared<AccessList>(
                     AccessList{usage, isIndirect, certainty, racesWith, batch_.contents, position_}))
                 .get();
    }
    list->last = position_;
    list->bounds.cover(bounds);
    return *list;
  }

  Access& add(Usage usage, bool isIndirect, const Extent& bounds, RacesWith racesWith = {}) {
    return listFor(usage, isIndirect, Certainty::Certain, bounds, racesWith)
        .made.emplace_back(Access{bounds, position_});
  }

  const Buffer* bufferOf(VkBuffer handle) {
    if (const auto known = contents_.buffers.find(handleValue(handle)); known != contents_.buffers.end()) {
      return known->second.get();
    }
    auto buffer = buffers_.find(handle);
    return buffer ? (contents_.buffers[handleValue(handle)] = std::move(buffer)).get() : nullptr;
  }

  const Buffer* bufferOf(const Place& place) {
    if (place.kind == Place::Kind::InBuffer) return bufferOf(place.buffer);
    const SegmentEntry* entry = tree_.find(place.start);
    return entry ? bufferOf(reinterpret_cast<VkBuffer>(entry->widest->handle)) : nullptr;
  }

  // `touches` are all those of the command.
  void addTouch(const LoggedCommand& command, const MemoryTouch* touches, const MemoryTouch& touch) {
    if (touch.kind == Place::Kind::Everywhere || touch.kind == Place::Kind::Texels) {
      const Extent extent = rangeOf(touch);
      return listFor(touch.usage, false, touch.certainty, extent).made.push_back({extent, position_, &command});
    }
    const Buffer*& buffer = lastTouched_[static_cast<size_t>(touch.usage)];
    if (!buffer || buffer->handle != handleValue(touch.buffer)) buffer = bufferOf(touch);
    if (!buffer) return;
    if (position_ <= lastUndeferred_ || !canDefer(touch, *buffer)) return addAtOnce(command, touch, buffer);
    const Extent extent = backingOf(addressesOf(touch, *buffer), *buffer);
    if (extent.isEmpty()) return;
    std::vector<DeferredCommands>& deferred = listFor(touch.usage, false, touch.certainty, extent).deferred;
    if (deferred.empty() || deferred.back().first <= logStart_) deferred.push_back({&command, touches, position_});
    deferred.back().last = position_;
  }

  void addAtOnce(const LoggedCommand& command, const MemoryTouch& touch, const Buffer* buffer) {
    const auto addPart = [&](const Extent& extent, uint64_t address) {
      if (extent.isEmpty()) return;
      listFor(touch.usage, false, touch.certainty, extent)
          .made.push_back(accessOf(command, position_, touch, *buffer, extent, address));
    };
    const gpu::Footprint addresses = addressesOf(touch, *buffer);
    if (buffer->memory) return addPart(backingOf(addresses, *buffer), addresses.low);
    if (!buffer->sparse) return;
    tree_.forEachBacking(
        addresses.low, addresses.high - addresses.low,
        [&](const gpu::Footprint& part, uint64_t address) { addPart({part.low, part.high}, address); });
  }

  void addTouch(const LoggedCommand& command, const ImageTouch& touch) {
    Access& access = add(touch.usage, false, slabsOf(*touch.image, touch.region.target), touch.racesWith);
    std::tie(access.command, access.texels) = std::pair(&command, &touch);
  }

  // A range that cannot be told counts as all memory.
  Extent rangeOf(const Place& place) {
    if (place.kind == Place::Kind::Everywhere) return kAllLocations;
    if (place.kind == Place::Kind::Nowhere) return {};
    if (place.kind == Place::Kind::Texels) return {place.start, place.start + place.size};
    const Buffer* buffer = bufferOf(place);
    if (!buffer || !buffer->memory) return {0, Image::kFirstLocationOfAll};
    return backingOf(addressesOf(place, *buffer), *buffer);
  }

  RangedDependency withRange(const Dependency& dependency) {
    const Place& place = dependency.place;
    const bool isInBuffer = place.kind == Place::Kind::InBuffer || place.kind == Place::Kind::AtAddress;
    const Buffer* buffer = isInBuffer ? bufferOf(place) : nullptr;
    if (!buffer || !buffer->sparse) return {&dependency, rangeOf(place)};
    RangedDependency ranged{&dependency};
    const gpu::Footprint addresses = addressesOf(place, *buffer);
    tree_.forEachBacking(addresses.low, addresses.high - addresses.low, [&](const gpu::Footprint& part, uint64_t) {
      if (ranged.parts.empty() || ranged.parts.back().high != part.low) ranged.parts.push_back({part.low});
      ranged.parts.back().high = part.high;
      ranged.range.cover(ranged.parts.back());
    });
    return ranged;
  }

  void addCall(PastCall& call) {
    for (const Usage usage : {usageOfRecords(call.recorded->call), Usage::CopyRead, Usage::CopyWrite}) {
      add(usage, true, {}).call = &call;
    }
    uncertainInStep_.clear();
  }

  // Many draws in a row mostly have the same large arrays, and the first of them stands for all.
  void addShaders(const LoggedCommand& command, CommandId id) {
    const BatchShaders& shaders = *contents_.shaders;
    const ShaderExecution& execution = *findCommand(shaders.executions, id);
    for (ShaderAccess& access : accessesOf(shaders, execution)) {
      if (!access.isObserved && !access.isFallback()) {
        const bool isBound = access.certainty == Certainty::Possible;
        const auto array = isBound ? shaders.arrayOf(access.command(), *access.resource) : BoundArray();
        if (!uncertainInStep_
                 .emplace(access.usage, access.isOnImages, array.identity(), isBound ? nullptr : access.command().stage)
                 .second) {
          continue;
        }
      }
      listFor(access.usage, false, access.certainty, {})
          .made.push_back(
              {.position = position_, .command = &command, .shader = &contents_.shaderAccesses.emplace_back(access)});
    }
  }

  PastBatch& batch_;
  BatchContents& contents_;
  const HandleMap<Buffer>& buffers_;
  const SegmentTree& tree_;
  Position position_;
  Position lastUndeferred_;
  Position logStart_ = 0;
  std::set<std::tuple<Usage, bool, BoundArray::Identity, const ShaderStage*>> uncertainInStep_;  // since the last copy
  std::array<const Buffer*, kUsageCount> lastTouched_{};  // commands in a row mostly name the same buffers
};

}  // namespace

void AccessList::makeDeferred() const {
  const Buffer* buffer = nullptr;
  for (auto [command, touch, position, end] : std::exchange(deferred, {})) {
    for (; position <= end; ++position, ++command) {
      for (const MemoryTouch* next = touch + command->memoryTouches; touch != next; ++touch) {
        if (touch->usage != usage || touch->certainty != certainty) continue;
        if (!buffer || buffer->handle != handleValue(touch->buffer)) {
          const auto known = batch->buffers.find(handleValue(touch->buffer));
          buffer = known == batch->buffers.end() ? nullptr : known->second.get();
        }
        if (!buffer || !canDefer(*touch, *buffer)) continue;
        const gpu::Footprint addresses = addressesOf(*touch, *buffer);
        if (addresses.low == addresses.high) continue;
        made.push_back(accessOf(*command, position, *touch, *buffer, backingOf(addresses, *buffer), addresses.low));
      }
    }
  }
}

void resolveBatch(PastBatch& batch, const HandleMap<Buffer>& buffers, const SegmentTree& tree) {
  Resolver(batch, buffers, tree).resolve();
}

}  // namespace copyguard
