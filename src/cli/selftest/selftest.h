// `copyguard selftest`.
#pragma once

#include <string>
#include <vector>

namespace copyguard {

struct SelftestOptions {
  std::string device;              // a part of its name, or empty
  std::vector<std::string> cases;  // parts of their names; all if there are none
  std::string json;
  double timeout = 60;
};

// These two return the exit status, and throw Failure.
int selftest(const SelftestOptions& options);
// The process of one case, which a driver may take down. It replaces the request in `file` with its answer.
int selftestHere(const std::string& file);

}  // namespace copyguard
