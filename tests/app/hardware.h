// What keeps a test program from harming a real GPU. The bundle sets COPYGUARD_TEST_ON_HARDWARE, and starts a process
// for each case. A case that cannot run there ends its process before it has submitted the work in question.
#pragma once

#include <string>

#include "app/app.h"

namespace app {

inline constexpr const char* kUnsafe = "could harm a GPU";
inline constexpr int kLeftOutStatus = 77;

bool onHardware();
// Writes the reason to the file that the variable names, and exits with kLeftOutStatus.
[[noreturn]] void leaveOut(const char* kind, const std::string& detail);
// These two do nothing unless on hardware.
void requireSimulatedDevice(const std::string& forWhat);
void requireOfHardware(bool has, const std::string& what);

// Copyguard has to be on, to skip bad records, and to be heard when it says that it cannot. A program that sets
// COPYGUARD_TEST_VALID_RECORDS may do without.
void leaveOutUnlessGuarded(const Options& options);
// The layer says so while the call is recorded.
void leaveOutIfGuardIsLost(const Heard& message);
// From now on, a shader with a loop is taken only if that loop is known to end.
void leaveOutEndlessShaders(VkDevice device, VkuDeviceDispatchTable& vk);

}  // namespace app
