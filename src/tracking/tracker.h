// What the layer keeps for a VkDevice. Thread-safe once it is created.
#pragma once

#include "copies/submitted/submitted_copies.h"
#include "tracking/feature.h"
#include "tracking/instance.h"
#include "vulkan/driver/pipelines.h"
#include "vulkan/objects/device_objects.h"

namespace copyguard {

// Only a device with one of the two extensions has one. Members are destroyed in reverse order, so our memory goes
// last.
struct Tracker : DeviceObjects {
  Tracker(Instance& owner, const Driver& below, DeviceDescription device);

  const Settings& settings() const { return instance.reporter.settings(); }
  // For FeatureKind::create.
  template <typename Type>
  std::shared_ptr<Type> addFeature(auto&&... arguments) {
    slots.emplace<Type>(arguments...);
    return slots.share<Type>();
  }
  template <typename... Parameters>
  void tell(void (Feature::*event)(Parameters...), auto&&... arguments) const {
    for (Feature* feature : features) (feature->*event)(arguments...);
  }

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
  const DeviceDescription description;
  // A feature may set these two while it is created.
  bool seesAllWrites = false;           // it hooks every command that writes memory, and ends the call groups there
  bool keepsAllBuffers = false;         // those with no address too
  std::atomic<bool> lostTrack = false;  // see guarded(); records then pass unchecked
  std::atomic<bool> hasRecordedCopies = false;
  std::atomic<bool> watchedForProcessEnd = false;
  // The device has a command that we can neither know nor see, which may be a barrier.
  std::atomic<bool> hasUnknownCommands = false;
  std::once_flag askedForFaults;

  BlockPool pool;
  TreeMirror mirror;
  Pipelines pipelines;
  AddressSpace addresses;
  Outbox outbox;
  Timeline timeline;
  SubmittedCopies copies;
  Slots<Tracker> slots;  // which own the features
  std::vector<Feature*> features;
};

struct Device {
  std::shared_ptr<Instance> instance;
  Driver driver;
  std::unique_ptr<Tracker> tracker;  // null for plain pass-through
};

}  // namespace copyguard
