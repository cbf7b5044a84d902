// Emits the words that an instruction stores. By them the host can tell whether a record is still as a shader left it.
#pragma once

#include "features/shaders/spirv/buffer_layout.h"
#include "features/shaders/spirv/memory_operands.h"
#include "features/shaders/spirv/module_editor.h"

namespace copyguard::spirv {

// Splits scalars, which are whole words, into the parts that one gpu::Store can hold.
std::vector<std::span<const Scalar>> storedPartsOf(std::span<const Scalar> scalars);

class StoredValue {
 public:
  // The editor has to be before the instruction. For an atomic operation it is moved after that.
  StoredValue(const Module& module, ModuleEditor& editor, const Instruction& instruction, const MemoryOperand& operand,
              std::span<const Scalar> scalars);

  bool isKnown() const { return value_ != 0; }
  // Of one of the parts.
  ModuleEditor::Words emitWords(std::span<const Scalar> part);

 private:
  Id emitScalar(const Scalar& scalar);

  const Module& module_;
  ModuleEditor& editor_;
  Id value_;
};

}  // namespace copyguard::spirv
