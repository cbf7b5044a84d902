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

  Id root = 0;             // a Resource's variable, an address, or a pointer that was chosen or passed
  Id descriptorIndex = 0;  // if that is an array of descriptors
  uint64_t offset = 0;
  std::vector<Step> steps;      // those that are not constant
  std::vector<Scalar> scalars;  // what it points to, lowest first
};

// For a pointer or an image. It gives no scalars.
BufferPointer followPointer(const Module& module, Id pointer);
// An untyped pointer needs the type of the value that is loaded or stored.
BufferPointer followAccess(const Module& module, Id pointer, Id valueType = 0);

}  // namespace copyguard::spirv
