// What the layer keeps for a VkDevice. Thread-safe.
#pragma once

#include "base/settings/names.h"
#include "base/system/process.h"
#include "copies/submitted/submissions.h"
#include "features/races/log_writer.h"
#include "tracking/instance.h"
#include "vulkan/driver/pipelines.h"

namespace copyguard {

// Only a device with one of the two extensions has one. Members are destroyed in reverse order, so our memory goes
// last.
struct Tracker : DeviceObjects {
  Tracker(Instance& owner, const Driver& below, const DeviceDescription& description)
      : instance(owner),
        driver(below),
        deviceName(description.name),
        logged{*this, below.traits, owner.reporter.settings().callStacks,
               owner.reporter.settings().validateSync == SyncValidation::Error,
               owner.reporter.settings().hostPollsMemory == HostPolling::Yes},
        pool(below, owner.reporter.settings().maxScratchMb),
        mirror(pool),
        pipelines(below),
        addresses(!variable(kReplayVariable)),
        pools(pool, addresses),
        pendingFindings(owner.reporter, owner.captures, addresses.history(), pools, description),
        unseenCopies(pools, std::bind_front(&ExecutionReader::readForFrees, &reader)),
        shaders(owner.reporter.settings().checkShaders ? std::make_unique<DeviceShaders>(below, pool, *this) : nullptr),
        shaderWatch(shaders ? std::make_unique<ShaderWatch>(
                                  ShaderWatch::Parts{below, pipelines, pool, addresses, queues, *shaders},
                                  std::bind_front(&PendingFindings::postFromDevice, &pendingFindings))
                            : nullptr),
        hazards(owner.reporter.settings(), {below, pipelines, pool, buffers, addresses, unseenCopies}, deviceName,
                std::bind_front(&PendingFindings::postFromDevice, &pendingFindings)),
        hostProgress(queues, hazards, unseenCopies),
        reader(pendingFindings, shaderWatch.get(), owner.reporter.dump().isOpen(), owner.captures.isOpen()),
        poller(queues, reader, hazards, shaderWatch.get(), unseenCopies),
        submissions({below, pool, mirror, addresses, pendingFindings, queues, hazards, shaderWatch.get(), hostProgress,
                     poller, pools, unseenCopies, lostTrack}) {}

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

  // For a lost device, while its calls still count as in flight.
  void explainFaults();
  // Delivers what was found, and names the calls that were in flight.
  void deliverAfterDeviceLoss() noexcept;
  void deliverBeforeDestruction();

  Instance& instance;
  const Driver& driver;
  const std::string deviceName;
  std::atomic<bool> lostTrack = false;  // see guarded(); records then pass unchecked
  std::atomic<bool> watchedForProcessEnd = false;
  // A command that we can neither know nor see may be a barrier, so calls cannot share a pre-pass.
  std::atomic<bool> hasUnknownCommands = false;
  std::once_flag askedForFaults;
  LoggedDevice logged;
  BlockPool pool;
  TreeMirror mirror;
  Pipelines pipelines;
  AddressSpace addresses;
  Pools pools;
  PendingFindings pendingFindings;
  UnseenCopies unseenCopies;
  Queues queues;
  // These two are null without check_shaders.
  const std::unique_ptr<DeviceShaders> shaders;
  const std::unique_ptr<ShaderWatch> shaderWatch;
  HazardWatch hazards;
  HostProgress hostProgress;
  ExecutionReader reader;
  ResultPoller poller;
  Submissions submissions;

  HandleMap<Object> noticesGiven;  // by the rule and the address of the reason's text
};

struct Device {
  std::shared_ptr<Instance> instance;
  Driver driver;
  std::unique_ptr<Tracker> tracker;  // null for plain pass-through
};

}  // namespace copyguard
