// SPIRV-Tools' assembler and validator, and a whole run of src/features/shaders/spirv.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "features/shaders/spirv/instrument.h"

namespace test {

// Throws if the text is bad.
std::vector<uint32_t> assemble(const std::string& text, uint32_t minorVersion = 3);
// For the oldest Vulkan that takes the module's version. Empty if it is valid.
std::string faultIn(std::span<const uint32_t> words);

// Of the first entry point with that name. Throws spirv::CannotFollow.
copyguard::spirv::Instrumented instrumented(std::span<const uint32_t> words, const char* entryPoint = "main",
                                            const copyguard::spirv::InstrumentOptions& options = {{120, 64}});

}  // namespace test
