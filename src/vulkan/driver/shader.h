// One of our compute shaders, compiled in two ways. Each is a constant, and is known by its address.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace copyguard {

struct Shader {
  std::array<std::span<const uint32_t>, 2>
      code;                    // the second is for a device on which shaders may not use the Device scope
  uint32_t variant = 0;        // the value of its specialization constant 0, if it has one
  bool storesToImage = false;  // through binding 0 of set 0
};

}  // namespace copyguard
