#include "app/hardware.h"

#include <algorithm>
#include <cstdio>
#include <fstream>

#include "base/system/process.h"

namespace app {
namespace {

constexpr const char* kReasonFile = "COPYGUARD_TEST_ON_HARDWARE";

// These variables outrank every other way to give a setting, so a test or a user's settings file cannot undo them.
struct PinnedSetting {
  const char* key;
  const char* variable;
  const char* value;
};
constexpr PinnedSetting kPinnedSettings[] = {{"on_error", "VK_COPYGUARD_ON_ERROR", "skip"},
                                             {"message_id_filter", "VK_COPYGUARD_MESSAGE_ID_FILTER", "VUID-none"}};

bool asksForOther(const Options& options, const PinnedSetting& pinned) {
  const auto asked = options.settings.find(pinned.key);
  return (asked != options.settings.end() && asked->second != pinned.value) ||
         std::ranges::count(options.typedSettings, std::string_view(pinned.key), &VkLayerSettingEXT::pSettingName) != 0;
}

}  // namespace

bool onHardware() { return copyguard::variable(kReasonFile).has_value(); }

void leaveOut(const char* kind, const std::string& detail) {
  std::ofstream(copyguard::variable(kReasonFile).value_or("")) << kind << '\n' << detail;
  (void)std::fflush(nullptr);
  std::_Exit(kLeftOutStatus);
}

void requireSimulatedDevice(const std::string& forWhat) {
  if (onHardware()) leaveOut("needs the simulated device", forWhat);
}

void requireOfHardware(bool has, const std::string& what) {
  if (!has && onHardware()) leaveOut("needs what the device lacks", what);
}

void leaveOutUnlessGuarded(const Options& options) {
  if (copyguard::variable("COPYGUARD_TEST_VALID_RECORDS")) return;
  if (!hasLayer(options, copyguard::kLayerName)) leaveOut(kUnsafe, "it runs without Copyguard");
  if (!options.listens) leaveOut(kUnsafe, "it would not hear that a call is unguarded");
  for (const PinnedSetting& pinned : kPinnedSettings) {
    if (copyguard::variable(pinned.variable) != pinned.value || asksForOther(options, pinned)) {
      leaveOut(kUnsafe, std::string(pinned.key) + " is not " + pinned.value);
    }
  }
}

void leaveOutIfGuardIsLost(const Heard& message) {
  if (message.id == "WARNING-Copyguard-unguarded" || message.id == "WARNING-Copyguard-unchecked") {
    leaveOut(kUnsafe, message.text);
  }
}

}  // namespace app
