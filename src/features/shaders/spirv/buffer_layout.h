// Where in a buffer a pointer points, by the offsets and strides that the module declares.
#pragma once

#include "features/shaders/spirv/module.h"

namespace copyguard::spirv {

struct Scalar {
  uint64_t offset;
  uint32_t size;
  Id type;
  std::vector<uint32_t> indices;  // that lead to it in a value of the pointer's type
};

struct BufferPointer {
  struct Step {
    Id index;
    uint32_t stride;
  };

  Id root = 0;              // a buffer's variable, or a pointer that is an address
  Id descriptorIndex = 0;   // if that variable is an array of buffers
  std::vector<Step> steps;  // those that are not constant
  // What it points to, lowest first. To each offset add the root and the steps.
  std::vector<Scalar> scalars;
};

BufferPointer followPointer(const Module& module, Id pointer);

}  // namespace copyguard::spirv
