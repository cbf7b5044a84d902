// All that the layer knows about instances, devices and command buffers, and how a hook finds it.
#pragma once

#include <unordered_set>

#include "chains/loader_chain.h"
#include "driver/pipelines.h"
#include "driver/recording_point.h"
#include "races/log_writer.h"
#include "settings/names.h"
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

// The checks' state for a device that has one of the two extensions. Members die in reverse order, memory last.
struct Tracker : DeviceObjects {
  Tracker(Instance& owner, const Driver& below, const DeviceDescription& description)
      : instance(owner),
        driver(below),
        deviceName(description.name),
        logged{*this, below.traits, owner.reporter.settings().callStacks},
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
  LoggedDevice logged;
  BlockPool pool;
  TreeMirror mirror;
  Pipelines pipelines;
  AddressSpace addresses;
  PendingFindings pendingFindings;
  Submissions submissions;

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
  // These two need a recording.
  LogWriter logWriter() const { return {tracker.logged, *recording}; }
  RecordingPoint point(VkCommandBuffer handle) const {
    return {tracker.driver, tracker.pipelines, recording->arena, compute, handle};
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
  LogSize lastLogSize;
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
