// What SPIRV-Headers' grammar says about an instruction. Thread-safe.
#pragma once

#include <spirv/unified1/spirv.hpp11>

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace copyguard::spirv {

// Those of the grammar's classes that we tell apart.
enum class Group : uint8_t { Annotation, Atomic, Conversion, Image, Type, Other };

struct Opcode {
  bool hasType() const { return pattern.starts_with('t'); }
  bool hasResult() const { return pattern.starts_with('r') || pattern.starts_with("tr"); }

  uint32_t value;
  Group group;
  std::string_view name;
  std::string_view pattern;
};

// Null if it is newer than the grammar.
const Opcode* findOpcode(uint32_t value);

struct IdOperand {
  enum class Role : uint8_t { Type, Result, Pointer, Other };

  uint32_t word;  // its place in the instruction
  Role role;
};

// Replaces `ids` by those of a whole instruction. The cases of OpSwitch and the operands of OpSpecConstantOp are left
// out.
void findIds(const Opcode& opcode, std::span<const uint32_t> words, std::vector<IdOperand>& ids);

}  // namespace copyguard::spirv
