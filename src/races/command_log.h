// What one recording of a command buffer does that bears on synchronization, in order. It is cheap to write, because a
// program may never make an indirect copy: buffers are looked up only when one is submitted. Read-only once recorded.
#pragma once

#include <tuple>

#include "checks/copy_call.h"
#include "races/usage.h"
#include "state/image.h"
#include "system/call_stack.h"

namespace copyguard {

struct SnapshotSlot;

struct Place {
  enum class Kind : uint8_t { Everywhere, Nowhere, InBuffer, AtAddress, ImageRows };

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
};

struct ImageTouch {
  Usage usage;
  std::shared_ptr<const Image> image;
  Region region;
};

struct Dependency {
  Scope source;
  Scope destination;
  Place place;
  bool transitions = false;  // a layout or an owner, which leaves earlier writes available
  VkEvent event = VK_NULL_HANDLE;
};

struct LoggedCommand {
  enum class Kind : uint8_t { Transfer, IndirectCopy, Barrier, SetEvent, WaitEvents, Snapshot, Dispatch };

  std::shared_ptr<const CallStack> copyOfStack() const { return stack ? std::make_shared<CallStack>(*stack) : nullptr; }

  Kind kind;
  // How many of the log's next elements are its own. A snapshot has one slot.
  uint32_t memoryTouches = 0;
  uint32_t imageTouches = 0;
  uint32_t dependencies = 0;
  const char* name = "";
  const CallStack* stack = nullptr;  // kept by the log
};

struct CommandLog {
  // Member by member: copying a structure that has only just been built stalls the processor.
  void add(Usage usage, const Place& place) {
    MemoryTouch& touch = memoryTouches.emplace_back();
    std::tie(touch.buffer, touch.start, touch.size) = std::tie(place.buffer, place.start, place.size);
    std::tie(touch.kind, touch.usage) = std::tie(place.kind, usage);
    ++commands.back().memoryTouches;
  }

  void add(ImageTouch touch) {
    imageTouches.push_back(std::move(touch));
    ++commands.back().imageTouches;
  }

  void add(const Dependency& dependency) {
    dependencies.push_back(dependency);
    ++commands.back().dependencies;
    showsHost |= (dependency.destination.stages & VK_PIPELINE_STAGE_2_HOST_BIT) != 0;
  }

  void add(std::shared_ptr<const CallStack> stack) {
    commands.back().stack = stack.get();
    if (stack && (stacks.empty() || stacks.back() != stack)) stacks.push_back(std::move(stack));
  }

  // A secondary that may run twice at once cannot take snapshots.
  void append(const CommandLog& secondary, bool withSnapshots) {
    const auto extend = [](auto& list, const auto& more) { list.insert(list.end(), more.begin(), more.end()); };
    extend(commands, secondary.commands);
    extend(memoryTouches, secondary.memoryTouches);
    extend(imageTouches, secondary.imageTouches);
    extend(dependencies, secondary.dependencies);
    extend(stacks, secondary.stacks);
    for (const auto& slot : secondary.snapshots) snapshots.push_back(withSnapshots ? slot : nullptr);
    showsHost |= secondary.showsHost;
    wantsSnapshot = true;
  }

  std::vector<LoggedCommand> commands;
  std::vector<MemoryTouch> memoryTouches;
  std::vector<ImageTouch> imageTouches;
  std::vector<Dependency> dependencies;
  std::vector<std::shared_ptr<const CallStack>> stacks;
  std::vector<std::shared_ptr<SnapshotSlot>> snapshots;
  bool showsHost = false;     // it has a barrier to HOST, so the host may poll its progress in memory
  bool wantsSnapshot = true;  // there is none, or a barrier since may cover the reading of records
};

}  // namespace copyguard
