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
  const auto operandAt = [&](size_t word, const MemoryOperand& access) {
    const Instruction* type = &module.typeOf(instruction[word]);
    if (type->is(Op::OpTypeSampledImage)) type = &module.definition((*type)[2]);
    expectWellFormed(type->is(Op::OpTypeImage));
    return TexelOperand{instruction[word], *type, instruction[word + 1], access};
  };
  if (instruction.is(Op::OpImageWrite)) return operandAt(1, {0, false, true, instruction[3]});
  if (instruction.opcode->group == Group::Image) {
    const bool readsNoTexel =
        instruction.opcode->name.starts_with("OpImageQuery") ||
        instruction.is(Op::OpSampledImage, Op::OpImage, Op::OpImageSparseTexelsResident, Op::OpImageSampleFootprintNV);
    if (readsNoTexel || !instruction.opcode->name.starts_with("OpImage")) return std::nullopt;
    if (instruction.opcode->name.ends_with("QCOM")) {
      throw CannotFollow("it reaches an image with " + std::string(instruction.opcode->name));
    }
    return operandAt(3, {0, true, false});
  }
  if (instruction.opcode->group != Group::Atomic) return std::nullopt;
  for (const MemoryOperand& operand : memoryOperandsOf(module, instruction)) {
    if (module.storageOf(operand.pointer) != spv::StorageClass::Image) continue;
    const Instruction& pointer = module.definition(operand.pointer);
    const bool isTyped = pointer.is(Op::OpImageTexelPointer);
    if (!isTyped && !pointer.is(Op::OpUntypedImageTexelPointerEXT)) {
      throw CannotFollow("it passes a pointer to a texel on");
    }
    const Instruction& type = module.definition(isTyped ? module.typeOf(pointer[3])[3] : pointer[3]);
    expectWellFormed(type.is(Op::OpTypeImage));
    return TexelOperand{pointer[isTyped ? 3 : 4], type, pointer[isTyped ? 4 : 5], operand};
  }
  return std::nullopt;
}

Id baseOf(const Instruction& instruction) {
  if (instruction.is(Op::OpAccessChain, Op::OpInBoundsAccessChain, Op::OpPtrAccessChain, Op::OpInBoundsPtrAccessChain,
                     Op::OpCopyObject, Op::OpBufferPointerEXT)) {
    return instruction[3];
  }
  return isUntypedChain(instruction) ? instruction[4] : 0;
}

}  // namespace copyguard::spirv
