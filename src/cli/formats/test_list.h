// The list that `--each` takes. docs/formats.md describes it.
#pragma once

#include <string>
#include <vector>

namespace copyguard {

// Each name once, in the file's order. Throws Failure, also if there is none.
std::vector<std::string> readTestList(const std::string& path);

}  // namespace copyguard
