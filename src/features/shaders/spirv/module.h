// A SPIR-V module, split into instructions. Its words may be anything, so every read is checked. Immutable once made.
//
// SPIRV-Tools would do this too, but has no build for MinGW.
#pragma once

#include <map>
#include <optional>
#include <stdexcept>
#include <string>

#include "features/shaders/spirv/grammar.h"

namespace copyguard::spirv {

using Id = uint32_t;
inline constexpr Id kLargestBound = 0x3fffff;  // one of SPIR-V's universal limits

// The module is malformed, or does something that we do not follow. The text completes "... is not checked: ".
struct CannotFollow : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Throws CannotFollow, as does all that reads a module.
void expectWellFormed(bool holds);

struct Instruction {
  uint32_t operator[](size_t word) const {
    expectWellFormed(word < words.size());
    return words[word];
  }

  bool is(auto... ops) const { return ((op == ops) || ...); }
  std::string textFrom(size_t word) const;

  std::span<const uint32_t> words;
  const Opcode* opcode;
  spv::Op op;
  uint32_t offset;  // in words, from the start of the module
  Id type;          // these two are 0 if it has none
  Id result;
};

class Module {
 public:
  static constexpr size_t kHeaderWords = 5;
  static constexpr uint32_t kWholeType = UINT32_MAX;

  // The words have to outlive it.
  explicit Module(std::span<const uint32_t> words);

  std::span<const uint32_t> header() const { return words_.first(kHeaderWords); }
  uint32_t minorVersion() const { return words_[1] >> 8 & 0xff; }
  Id bound() const { return words_[3]; }
  std::span<const Instruction> instructions() const { return instructions_; }

  const Instruction& definition(Id id) const;
  // The instructions from this one on.
  std::span<const Instruction> from(const Instruction& first) const {
    return instructions().subspan(&first - instructions_.data());
  }
  const Instruction& typeOf(Id value) const { return definition(definition(value).type); }
  // Empty if the value is no pointer.
  std::optional<spv::StorageClass> storageOf(Id value) const;
  // Of an integer OpConstant whose value has up to 32 bits.
  std::optional<uint32_t> constant(Id id) const;
  // Its first operand, or 0 if it has none.
  std::optional<uint32_t> decoration(Id id, spv::Decoration which, uint32_t member = kWholeType) const;
  // Empty if it has no OpName.
  std::string nameOf(Id id) const;
  // The name of the set of an extended instruction; empty for any other.
  std::string setOf(const Instruction& instruction) const;

  // Null if there is none.
  const Instruction* findEntryPoint(spv::ExecutionModel model, std::string_view name) const;
  // The instructions of a function, and of all that it may call.
  std::vector<std::span<const Instruction>> reachableFrom(Id function) const;

 private:
  void addDecorations(const Instruction& instruction);

  std::span<const uint32_t> words_;
  std::vector<Instruction> instructions_;
  std::vector<uint32_t> definitions_;  // by id: one more than the instruction's index
  std::map<std::tuple<Id, uint32_t, spv::Decoration>, uint32_t> decorations_;
};

}  // namespace copyguard::spirv
