// Our own failure, as opposed to the program's or a finding.
#pragma once

#include <stdexcept>

namespace copyguard {

inline constexpr int kOwnFailure = 125;

struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace copyguard
