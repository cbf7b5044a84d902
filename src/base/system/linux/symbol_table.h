// The names of functions without libdw, so that suppressions which name them match on a machine that lacks it.
#pragma once

#include <cstdint>
#include <string>

namespace copyguard {

// As the linker has it; empty if the file has no such symbol or cannot be read.
std::string symbolInFile(const std::string& path, uint64_t offset);

}  // namespace copyguard
