// Functions that take any arguments, and pass them on to a function that is chosen at each call. Thread-safe.
#pragma once

#include <cstdint>

namespace copyguard {

using AnyFunction = void (*)();
using ChooseTarget = AnyFunction (*)(void* firstArgument, uint32_t index) noexcept;

inline constexpr uint32_t kForwarders = 256;

// Null if there are none for this system and processor. All of them use the latest `choose`.
AnyFunction forwarder(uint32_t index, ChooseTarget choose);

}  // namespace copyguard
