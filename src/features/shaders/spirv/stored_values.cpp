#include "features/shaders/spirv/stored_values.h"

#include <algorithm>

#include "features/shaders/spirv/observation_layout.h"

namespace copyguard::spirv {

using spv::Op;

std::vector<std::span<const Scalar>> storedPartsOf(std::span<const Scalar> scalars) {
  std::vector<std::span<const Scalar>> parts;
  for (size_t first = 0, end = 1; first < scalars.size(); ++end) {
    if (end < scalars.size()) {
      const Scalar& next = scalars[end];

      const bool follows = next.offset == scalars[end - 1].offset + scalars[end - 1].size;
      if (follows && next.offset + next.size - scalars[first].offset <= sizeof(gpu::Store::value)) continue;
    }
    parts.push_back(scalars.subspan(first, end - first));
    first = end;
  }
  return parts;
}

StoredValue::StoredValue(const Module& module, ModuleEditor& editor, const Instruction& instruction,
                         const MemoryOperand& operand, std::span<const Scalar> scalars)
    : module_(module), editor_(editor), value_(operand.storedValue) {
  if (value_ != 0) return;
  if (instruction.is(Op::OpCopyMemory)) {
    const uint32_t alignment = std::ranges::max(scalars, {}, &Scalar::size).size;
    value_ = editor.emit(Op::OpLoad, module.typeOf(instruction[2])[3],
                         {instruction[2], static_cast<uint32_t>(spv::MemoryAccessMask::Aligned), alignment});
  } else if (instruction.opcode->group == Group::Atomic && module.definition(scalars[0].type).is(Op::OpTypeInt)) {
    const std::span rest = module.from(instruction);
    expectWellFormed(rest.size() > 1);
    editor.moveBefore(rest[1]);
    value_ = editor.emit(Op::OpAtomicLoad, scalars[0].type, {operand.pointer, instruction[4], editor.word(0)});
  }
}

// As one word, or a vector of two.
Id StoredValue::emitScalar(const Scalar& scalar) {
  Id value = value_;
  Id type = scalar.type;
  if (!scalar.indices.empty()) {
    ModuleEditor::Words operands = scalar.indices;
    operands.insert(operands.begin(), value);
    value = editor_.emit(Op::OpCompositeExtract, type, operands);
  }
  if (!module_.definition(type).is(Op::OpTypeInt, Op::OpTypeFloat)) {
    type = editor_.integer(64);
    value = editor_.emit(Op::OpConvertPtrToU, type, {value});
  }
  return editor_.cast(value, type, scalar.size == 4 ? editor_.integer(32) : editor_.vector(2));
}

ModuleEditor::Words StoredValue::emitWords(std::span<const Scalar> part) {
  const Id type = editor_.integer(32);
  ModuleEditor::Words words;
  for (const Scalar& each : part) {
    const Id bits = emitScalar(each);
    if (each.size == 4) words.push_back(bits);
    for (uint32_t half = 0; each.size > 4 && half < 2; ++half) {
      words.push_back(editor_.emit(Op::OpCompositeExtract, type, {bits, half}));
    }
  }
  return words;
}

}  // namespace copyguard::spirv
