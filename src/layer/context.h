// All that the layer knows about instances, devices and command buffers, and how a hook finds it.
#pragma once

#include <unordered_set>

#include "chains/loader_chain.h"
#include "driver/pipelines.h"
#include "settings/names.h"
#include "state/render_pass.h"
#include "submit/submissions.h"
#include "system/process.h"

namespace copyguard {

std::vector<Listeners::CreateInfo> chainedListeners(const VkInstanceCreateInfo& info);

// What the setting `emulate` makes of a physical device.
struct EmulatedExtensions {
  DriverCopies driver;
  VkQueueFlags queues = 0;
  const char* whyNot = nullptr;        // set if the device cannot be served
  std::vector<uint32_t> lostFamilies;  // on which the driver has copies, and we offer none
  mutable std::atomic<bool> saidLostFamilies = false;
  mutable std::atomic<bool> saidLostFormat = false;
};

struct Instance {
  explicit Instance(const VkInstanceCreateInfo& info) : reporter(info, chainedListeners(info)) {}

  // Where the application has called us from; null if stacks are turned off.
  std::shared_ptr<const CallStack> stack() const { return reporter.settings().callStacks ? captureStack() : nullptr; }

  VkInstance handle = VK_NULL_HANDLE;
  uint32_t apiVersion = VK_API_VERSION_1_0;
  bool hasSecondQueries = false;  // vkGetPhysicalDeviceFeatures2 and its kin
  VkuInstanceDispatchTable vk{};
  HandleMap<const EmulatedExtensions, 0> emulatedExtensions;
  Reporter reporter;
};

struct CommandPool {
  uint32_t family;
  bool isProtected;
  std::unordered_set<VkCommandBuffer> commandBuffers;
};

struct QueryPool : HostSyncPoint {
  bool countsDispatches = false;
  uint32_t valuesPerQuery = 0;  // 0 if not known
};

struct Swapchain : HostSyncPoint {
  ImageInfo info;
  std::mutex mutex;
  std::vector<std::shared_ptr<Image>> images;
  bool aliased = false;  // the application has made images of its own for it
};

// The checks' state for a device that has one of the two extensions. Members die in reverse order, memory last.
struct Tracker {
  Tracker(Instance& owner, const Driver& below, const DeviceDescription& description)
      : instance(owner),
        driver(below),
        deviceName(description.name),
        pool(below, owner.reporter.settings().maxScratchMb),
        mirror(pool),
        pipelines(below),
        addresses(!variable(kReplayVariable)),
        pendingFindings(owner.reporter, addresses.history(), description),
        submissions(below, owner.reporter.settings(), buffers, pool, mirror, addresses, pendingFindings) {}

  // Runs bookkeeping. If it throws, the state is incomplete, so checking stops before it can accuse a valid program.
  template <typename Work>
  void guarded(Work&& work) noexcept {
    try {
      std::forward<Work>(work)();
    } catch (const std::exception& error) {
      giveUp(error.what());
    } catch (...) {
      giveUp("an unknown exception");
    }
  }
  void giveUp(const char* why) noexcept;

  // Delivers what was found, and names the calls that were in flight.
  void deliverAfterDeviceLoss() noexcept;

  Instance& instance;
  const Driver& driver;
  const std::string deviceName;
  std::atomic<bool> watchedForProcessEnd = false;
  // Any of them may be a barrier, so no call can join a run.
  std::atomic<bool> hasUnknownCommands = false;
  std::atomic<bool> hasRecordBuffers = false;  // it has made one that could hold records
  std::atomic<bool> hasRecordedCopies = false;
  std::atomic<int> stacksBeforeFirstCopy = 4096;  // that are still to be had for other commands
  BlockPool pool;
  TreeMirror mirror;
  Pipelines pipelines;
  AddressSpace addresses;
  PendingFindings pendingFindings;
  Submissions submissions;

  HandleMap<Memory> memories;
  HandleMap<Buffer> buffers;
  HandleMap<Image> images;
  CountedHandleMap<const ImageView> views;
  HandleMap<Swapchain> swapchains;
  CountedHandleMap<const RenderPass> renderPasses;
  CountedHandleMap<const Framebuffer> framebuffers;
  CountedHandleMap<PushRanges> pipelineLayouts;
  HandleMap<QueryPool> queryPools;
  HandleMap<HostSyncPoint> fences;
  HandleMap<HostSyncPoint> events;
  HandleMap<Semaphore> semaphores;
  HandleMap<CommandPool> commandPools;
  HandleMap<Object> noticesGiven;  // by the rule and the address of the reason's text
};

struct Device {
  std::shared_ptr<Instance> instance;
  Driver driver;
  VkuDeviceDispatchTable untranslated{};  // see stage_translation.h
  std::unique_ptr<Tracker> tracker;       // null for plain pass-through
};

// The application's own synchronization of the command buffer covers this.
struct CommandBuffer {
  CommandLog* log() const { return recording ? recording->log.get() : nullptr; }
  // Appends to log(), with a stack. That takes longer than a program which makes no indirect copy should wait.
  void note(LoggedCommand::Kind kind, const char* name) const {
    std::atomic<int>& left = tracker.stacksBeforeFirstCopy;
    LoggedCommand& command = log()->commands.emplace_back();
    command.kind = kind;
    command.name = name;
    if (!tracker.hasRecordedCopies) {
      if (left <= 0) return;
      --left;
    }
    log()->add(tracker.instance.stack());
  }

  Origin origin() const {
    return {.commandBuffer = object,
            .labels = recording ? recording->labels.open : Labels().open,
            .device = tracker.deviceName};
  }

  Tracker& tracker;
  const std::shared_ptr<Object> object;
  const uint32_t family;
  const bool isSecondary;
  CommandScope scope;
  bool suspendsAtEnd = false;
  ComputeState compute;
  std::shared_ptr<Recording> recording;  // null before the first begin and after a reset
  // Of the last recording's log, which the next is likely to match.
  size_t loggedCommands = 0;
  size_t loggedTouches = 0;
};

// Never destroyed, because the application may still call Vulkan while static objects die.
struct Registry {
  HandleMap<Instance, 0> instances;
  HandleMap<Device, 0> devices;
  HandleMap<CommandBuffer, 6> commandBuffers;
};
Registry& registry();

CommandBuffer* findCommandBuffer(VkCommandBuffer handle);
std::shared_ptr<CommandBuffer> forgetCommandBuffer(VkCommandBuffer handle);
inline std::atomic<uint64_t> commandBuffersForgotten = 0;

// Null if it is not tracked. Most commands go to the same command buffer as their thread's last, which spares them a
// lock.
inline CommandBuffer* commandsOf(VkCommandBuffer handle) {
  thread_local struct {
    VkCommandBuffer handle;
    CommandBuffer* commands;
    uint64_t forgotten;
  } last{};
  const uint64_t forgotten = commandBuffersForgotten;
  if (last.handle != handle || last.forgotten != forgotten || !last.commands) [[unlikely]] {
    last = {handle, findCommandBuffer(handle), forgotten};
  }
  return last.commands;
}

// The application keeps a handle alive while it uses it, so these references are safe for the length of a call.
inline Instance& instanceOf(const void* handle) { return *registry().instances.find(dispatchKey(handle)); }
inline Device& deviceOf(const void* handle) { return *registry().devices.find(dispatchKey(handle)); }

// `commands` is the handle's state, or null if it is not tracked.
inline const Driver& driverOf(VkCommandBuffer handle, const CommandBuffer* commands) {
  return commands ? commands->tracker.driver : deviceOf(handle).driver;
}

}  // namespace copyguard
