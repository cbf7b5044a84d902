// Which instructions read or write through which of their operands.
#pragma once

#include "features/shaders/spirv/module.h"

namespace copyguard::spirv {

struct MemoryOperand {
  Id pointer;
  bool reads;
  bool writes;
  Id storedValue = 0;
  bool hasKnownSize = true;  // that of the type that the pointer points to
};

// Leaves out pointers that are only passed on.
std::vector<MemoryOperand> memoryOperandsOf(const Module& module, const Instruction& instruction);

inline bool isUntypedChain(const Instruction& instruction) {
  return instruction.is(spv::Op::OpUntypedAccessChainKHR, spv::Op::OpUntypedInBoundsAccessChainKHR,
                        spv::Op::OpUntypedPtrAccessChainKHR, spv::Op::OpUntypedInBoundsPtrAccessChainKHR);
}

// Whether it picks a descriptor from the resource heap. The type of that array then stands for a variable.
inline bool indexesHeap(const Module& module, const Instruction& instruction) {
  return isUntypedChain(instruction) && module.decoration(instruction[4], spv::Decoration::BuiltIn) ==
                                            static_cast<uint32_t>(spv::BuiltIn::ResourceHeapEXT);
}

// The pointer that this one is made from, by an access chain or a copy; 0 for any other instruction.
Id baseOf(const Instruction& instruction);

inline bool isTexelBuffer(const Instruction& type) {
  return type.is(spv::Op::OpTypeImage) && static_cast<spv::Dim>(type[3]) == spv::Dim::Buffer;
}

// An attachment is judged by its render pass, and no copy writes an image with several samples.
inline bool isOutOfCopiesReach(const Instruction& imageType) {
  const auto dim = static_cast<spv::Dim>(imageType[3]);
  return dim == spv::Dim::SubpassData || dim == spv::Dim::TileImageDataEXT || imageType[6] != 0;
}

// A sample, a fetch, a read, a write or an atomic operation on an image or a texel buffer.
struct TexelOperand {
  Id image;                 // or a pointer to it
  const Instruction& type;  // its OpTypeImage
  Id coordinate;
  MemoryOperand access;  // which has a pointer only for an atomic operation
};

std::optional<TexelOperand> texelOperandOf(const Module& module, const Instruction& instruction);

}  // namespace copyguard::spirv
