// emulate: offers the extensions on a driver that lacks them, and carries their commands out.
#include "features/emulation/emulated_call.h"
#include "features/emulation/physical_device_queries.h"
#include "features/emulation/stage_translation.h"
#include "tracking/current_call.h"
#include "tracking/hooks.h"

namespace copyguard {
namespace {

template <auto Answer, typename = decltype(Answer)>
struct EmulatedQuery;

template <auto Answer, typename Result, typename... Args>
struct EmulatedQuery<Answer, Result (*)(EmulatedInstance&, VkPhysicalDevice, Args...)> {
  static VKAPI_ATTR Result VKAPI_CALL call(VkPhysicalDevice device, Args... args) {
    return Answer(instanceOf(device).slots.at<EmulatedInstance>(), device, args...);
  }
};

std::span<const Hook> emulationHooks() {
  static const std::array hooks{
      Hook("vkEnumerateDeviceExtensionProperties", EmulatedQuery<enumerateEmulatedExtensions>::call),
      Hook("vkGetPhysicalDeviceFeatures2", EmulatedQuery<getEmulatedFeatures>::call),
      Hook("vkGetPhysicalDeviceFeatures2KHR", EmulatedQuery<getEmulatedFeatures>::call),
      Hook("vkGetPhysicalDeviceProperties2", EmulatedQuery<getEmulatedProperties>::call),
      Hook("vkGetPhysicalDeviceProperties2KHR", EmulatedQuery<getEmulatedProperties>::call),
      Hook("vkGetPhysicalDeviceFormatProperties2", EmulatedQuery<getEmulatedFormat>::call),
      Hook("vkGetPhysicalDeviceFormatProperties2KHR", EmulatedQuery<getEmulatedFormat>::call)};
  return hooks;
}

class Emulator : public Feature {
 public:
  explicit Emulator(Driver& driver) : driver_(driver) {
    if (driver.traits.emulatesStage()) translateStages(driver);
  }
  ~Emulator() override { stopTranslatingStages(driver_.device); }

  // The core's own hooks reach the translators through the driver's table.
  PFN_vkVoidFunction hookFor(const char* name, PFN_vkVoidFunction below) const override {
    const PFN_vkVoidFunction translator = below && driver_.traits.emulatesStage() ? stageTranslator(name) : nullptr;
    return translator && below == driver_.vk.GetDeviceProcAddr(driver_.device, name) ? translator : below;
  }

  void beforeChecks(CurrentCall& current) override {
    RecordedCall& recorded = current.recorded;
    recorded.sharesEmulation = recorded.emulated && !driver_.traits.driverCopies.memory && !recorded.image &&
                               recorded.skipsBadRecords && recorded.call.count <= gpu::kGroupSize;
  }

  void afterChecks(CurrentCall& current) override {
    const RecordedCall& recorded = current.recorded;
    const CommandBuffer& commands = current.commands;
    if (!recorded.emulated) return;
    try {
      const auto call = std::make_shared<EmulatedCall>(commands.point(), commands.scope, recorded, current.atRecords,
                                                       current.isChecked && recorded.skipsBadRecords,
                                                       recorded.sharesEmulation ? current.group : nullptr);
      current.carryOut = [call](const CopyCall& copy) { call->record(copy); };
      const char* obstacle = stateObstacle(driver_.traits, commands.compute);
      if (obstacle && call->usesShaders()) current.warnOnce(noticeOf(Rule::EmulationShows, obstacle));
    } catch (const std::exception& failure) {
      current.warn(noticeOf(Rule::NotEmulated, failure.what()));
    }
  }

 private:
  const Driver& driver_;
};

}  // namespace

FeatureKind emulationFeature() {
  return {.create = [](Device& device) -> std::shared_ptr<Feature> {
            return device.driver.traits.emulates() ? device.tracker->addFeature<Emulator>(device.driver) : nullptr;
          },
          .onInstance =
              [](Instance& instance) {
                if (instance.reporter.settings().emulate == Emulation::Off) return;
                auto& own = instance.slots.emplace<EmulatedInstance>(instance, instance.reporter);
                instance.supplyCopies = [&own](VkPhysicalDevice device) { return emulatedExtensionsOf(own, device); };
              },
          .instanceHookFor =
              [](const Instance& instance, const char* name) {
                return instance.supplyCopies ? findHook(emulationHooks(), name) : nullptr;
              }};
}

}  // namespace copyguard
