// The compiled variants of gpu_checks/prepass.comp.
#pragma once

#include <cstdint>
#include <span>

namespace copyguard {

std::span<const uint32_t> prepassCode(bool image, bool oneGroup, bool memoryModel);

}  // namespace copyguard
