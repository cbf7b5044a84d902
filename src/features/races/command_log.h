// What one recording of a command buffer does that bears on synchronization, in order. It is cheap to write, because a
// program may never make an indirect copy: buffers are looked up only when one is submitted. Read-only once recorded.
#pragma once

#include <tuple>

#include "base/system/call_stack.h"
#include "features/races/usage.h"
#include "timeline/recording.h"
#include "vulkan/objects/copy_call.h"
#include "vulkan/objects/image.h"

namespace copyguard {

struct RecordSaver;

struct Place {
  enum class Kind : uint8_t { Everywhere, Nowhere, InBuffer, AtAddress, Texels };

  VkBuffer buffer = VK_NULL_HANDLE;
  uint64_t start = 0;
  uint64_t size = 0;
  Kind kind = Kind::Everywhere;
};

inline Place inBuffer(VkBuffer buffer, uint64_t offset, uint64_t size = 0) {
  return {buffer, offset, size, Place::Kind::InBuffer};
}

inline Place atAddress(const VkDeviceAddressRangeKHR& range) {
  return {VK_NULL_HANDLE, range.address, range.size, Place::Kind::AtAddress};
}

struct MemoryTouch : Place {
  Usage usage;
  Certainty certainty = Certainty::Certain;
  bool touchesSome = false;  // for certain, though it is only possible where
  // With a stride, only the first `width` bytes of each are touched.
  uint16_t width = 0;
  uint32_t stride = 0;
};

// A render pass orders its own accesses to an attachment. So only the first can race with an earlier command, and only
// the last with a later one.
struct RacesWith {
  bool operator==(const RacesWith&) const = default;

  bool earlier = true;
  bool later = true;
};

struct ImageTouch {
  Usage usage;
  std::shared_ptr<const Image> image;
  Region region;
  RacesWith racesWith;
  const char* operation = nullptr;  // of a render pass, such as "store"
};

struct Transition {
  enum class Cause : uint8_t { Barrier, SubpassDependency, ImplicitDependency };

  VkImageSubresourceRange range;
  RacesWith racesWith;
  Cause cause = Cause::Barrier;
};

struct Dependency {
  Scope source;
  Scope destination;
  Place place;
  VkEvent event = VK_NULL_HANDLE;
  bool followsAllEvents = false;                 // of its command, as in vkCmdWaitEvents
  std::shared_ptr<const Transition> transition;  // of `place`, between the two scopes
  const char* whyAssumed = nullptr;              // if it stands for something that may be a barrier
};

// `why` completes "That is a race unless ".
inline Dependency assumedBarrier(const char* why) {
  return {.source = kEverything, .destination = kEverything, .whyAssumed = why};
}

inline bool isSetByHost(const Dependency& wait) {
  return wait.event && (wait.source.stages & VK_PIPELINE_STAGE_2_HOST_BIT);
}

struct LoggedCommand {
  enum class Kind : uint8_t {
    Access,
    IndirectCopy,
    Barrier,
    SetEvent,
    WaitEvents,
    HostSignal,
    Saver,
    Dispatch,
    Shaders,        // stands for a ShaderOccurrence
    UnloggedWriter  // a render pass or a trace, whose shaders may write anything
  };

  std::shared_ptr<const CallStack> copyOfStack() const { return stack ? std::make_shared<CallStack>(*stack) : nullptr; }

  Kind kind : 8;
  // How many of the log's next elements are its own.
  uint32_t imageTouches : 24 = 0;
  uint32_t memoryTouches = 0;
  uint32_t dependencies = 0;
  // In the recording, for an indirect copy, shaders or a host signal. For a RecordSaver, its index.
  CommandId id = 0;
  const char* name = "";
  const CallStack* stack = nullptr;  // kept by the log
};

struct CommandLog {
  // Member by member: copying a structure that has only just been built stalls the processor.
  MemoryTouch& add(Usage usage, const Place& place) {
    MemoryTouch& touch = memoryTouches.emplace_back();
    std::tie(touch.buffer, touch.start, touch.size) = std::tie(place.buffer, place.start, place.size);
    std::tie(touch.kind, touch.usage) = std::tie(place.kind, usage);
    ++commands.back().memoryTouches;
    return touch;
  }

  void add(ImageTouch touch) {
    imageTouches.push_back(std::move(touch));
    ++commands.back().imageTouches;
  }

  void add(Dependency dependency) {
    dependencies.push_back(std::move(dependency));
    ++commands.back().dependencies;
  }

  // A secondary that may run twice at once cannot save records.
  void append(const CommandLog& secondary, CommandId first, bool withSavers) {
    const auto extend = [](auto& list, const auto& more) { list.insert(list.end(), more.begin(), more.end()); };
    extend(commands, secondary.commands);
    for (LoggedCommand& command : std::span(commands).last(secondary.commands.size())) {
      command.id += command.kind == LoggedCommand::Kind::Saver ? static_cast<CommandId>(savers.size()) : first;
    }
    extend(memoryTouches, secondary.memoryTouches);
    extend(imageTouches, secondary.imageTouches);
    extend(dependencies, secondary.dependencies);
    stacks.keep(secondary.stacks);
    for (const auto& saver : secondary.savers) savers.push_back(withSavers ? saver : nullptr);
    hasDispatchWithoutSaver |= secondary.hasDispatchWithoutSaver || (!withSavers && !secondary.savers.empty());
    wantsSaver = true;
  }

  std::vector<LoggedCommand> commands;
  std::vector<MemoryTouch> memoryTouches;
  std::vector<ImageTouch> imageTouches;
  std::vector<Dependency> dependencies;
  KeptStacks stacks;
  std::vector<std::shared_ptr<RecordSaver>> savers;
  bool hasDispatchWithoutSaver = false;
  bool wantsSaver = true;  // there is none, or a barrier since may cover the reading of records
};

}  // namespace copyguard
