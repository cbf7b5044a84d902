// What an instruction does to buffers and images.
#pragma once

#include "features/shaders/spirv/buffer_layout.h"
#include "features/shaders/spirv/instrument.h"
#include "features/shaders/spirv/memory_operands.h"

namespace copyguard::spirv {

struct Access {
  const Reachable& at;
  MemoryOperand operand;
  BufferPointer pointer;
  Operation operation;
  size_t resource;  // past the last, if it goes by address or is chosen as the shader runs
  std::optional<TexelOperand> inImage{};
};

std::vector<Access> accessesOf(const Module& module, const Resources& resources, const Reachable& at);
// Counted from `origin`.
std::vector<Run> runsOf(std::span<const Scalar> scalars, uint64_t origin = 0);

}  // namespace copyguard::spirv
