#include "features/shaders/spirv/memory_operands.h"

namespace copyguard::spirv {

using spv::Op;

std::vector<MemoryOperand> memoryOperandsOf(const Module& module, const Instruction& instruction) {
  if (instruction.is(Op::OpLoad, Op::OpAtomicLoad)) return {{instruction[3], true, false}};
  if (instruction.is(Op::OpStore)) return {{instruction[1], false, true, instruction[2]}};
  if (instruction.is(Op::OpAtomicStore)) return {{instruction[1], false, true, instruction[4]}};
  if (instruction.is(Op::OpCopyMemory, Op::OpCopyMemorySized)) {
    const bool hasKnownSize = instruction.is(Op::OpCopyMemory);
    return {{instruction[1], false, true, 0, hasKnownSize}, {instruction[2], true, false, 0, hasKnownSize}};
  }
  const bool isExtended = instruction.is(Op::OpExtInst);
  const bool hasPointer = instruction.opcode->pattern.find('p') != std::string_view::npos;
  if (isExtended ? module.setOf(instruction).starts_with("NonSemantic.") : !hasPointer) return {};
  if (instruction.opcode->group == Group::Conversion || instruction.is(Op::OpUntypedArrayLengthKHR)) return {};

  std::vector<MemoryOperand> operands;
  std::vector<IdOperand> ids;
  findIds(*instruction.opcode, instruction.words, ids);
  for (const auto& [word, role] : ids) {
    const Id id = instruction[word];
    if (role == IdOperand::Role::Pointer) {
      // What is left besides the atomics is the like of a cooperative matrix's load, which has a result, or its store.
      const bool isAtomic = instruction.opcode->group == Group::Atomic;
      operands.push_back({id, isAtomic || instruction.result != 0, isAtomic || instruction.result == 0, 0, isAtomic});
    } else if (isExtended && role == IdOperand::Role::Other && module.storageOf(id)) {
      // Modf and Frexp return a second result this way. The others that take a pointer read an input.
      operands.push_back({id, false, true});
    }
  }
  return operands;
}

std::optional<TexelOperand> texelOperandOf(const Module& module, const Instruction& instruction) {
  if (instruction.is(Op::OpImageRead, Op::OpImageFetch) && isTexelBuffer(module.typeOf(instruction[3]))) {
    return TexelOperand{instruction[3], instruction[4], {0, true, false}};
  }
  if (instruction.is(Op::OpImageWrite) && isTexelBuffer(module.typeOf(instruction[1]))) {
    return TexelOperand{instruction[1], instruction[2], {0, false, true, instruction[3]}};
  }
  if (instruction.opcode->group != Group::Atomic) return std::nullopt;
  for (const MemoryOperand& operand : memoryOperandsOf(module, instruction)) {
    if (module.storageOf(operand.pointer) != spv::StorageClass::Image) continue;
    const Instruction& pointer = module.definition(operand.pointer);
    if (!pointer.is(Op::OpImageTexelPointer)) throw CannotFollow("it passes a pointer to a texel on");
    if (isTexelBuffer(module.definition(module.typeOf(pointer[3])[3]))) {
      return TexelOperand{pointer[3], pointer[4], operand};
    }
  }
  return std::nullopt;
}

Id baseOf(const Instruction& instruction) {
  if (instruction.is(Op::OpAccessChain, Op::OpInBoundsAccessChain, Op::OpPtrAccessChain, Op::OpInBoundsPtrAccessChain,
                     Op::OpCopyObject)) {
    return instruction[3];
  }
  return 0;
}

}  // namespace copyguard::spirv
