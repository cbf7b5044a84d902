// Adds to a module, and changes none of its ids.
#pragma once

#include <functional>
#include <set>
#include <unordered_map>

#include "features/shaders/spirv/module.h"

namespace copyguard::spirv {

class ModuleEditor {
 public:
  using Words = std::vector<uint32_t>;

  explicit ModuleEditor(const Module& module);

  // Takes in all of `library` but its entry point, and its addressing model. It may use no extended instruction.
  void link(const Module& library);

  void requireCapability(spv::Capability capability);
  // For a type that may be declared only once.
  Id type(spv::Op op, const Words& operands);
  Id integer(uint32_t bits) { return type(spv::Op::OpTypeInt, {bits, 0}); }
  Id real() { return type(spv::Op::OpTypeFloat, {32}); }
  Id vector(uint32_t components) { return type(spv::Op::OpTypeVector, {integer(32), components}); }
  Id constant(uint32_t bits, uint64_t value);
  // The entry point's variable, which is added if it has none.
  Id builtIn(const Instruction& entryPoint, spv::BuiltIn which, Id typeIfNew);

  Id privateVariable(Id ofType);
  // These two add something that is never shared with the module's own. `operands` follow the result.
  Id declare(spv::Op op, const Words& operands, Id resultType = 0);
  void annotate(spv::Op op, const Words& operands);
  void markNonUniform(Id id);
  // Each entry point that lists `old` lists `fresh` in its place. With no `old`, this one gets it besides.
  void listInInterface(const Instruction& entryPoint, Id old, Id fresh);

  // Puts a new function in the place of an entry point's. emit() then fills that, up to the next move.
  void wrapEntryPoint(const Instruction& entryPoint);
  // From now on, emit() puts its instructions before this one.
  void moveBefore(const Instruction& instruction) { insertion_ = &inserted_[instruction.offset]; }
  // The same, and the instruction itself is left out.
  void replace(const Instruction& instruction);
  // Runs `work` with emit() moved there, and then moves it back.
  void emitBefore(const Instruction& instruction, const std::function<void()>& work);

  Id newId();
  Id emit(spv::Op op, Id resultType, const Words& operands, Id result = 0);
  void emitWithoutResult(spv::Op op, const Words& operands);
  Id word(uint32_t value) { return constant(32, value); }
  // Of one of the library's functions.
  Id call(const Instruction& function, Words arguments);
  Id cast(Id value, Id from, Id to) { return from == to ? value : emit(spv::Op::OpBitcast, to, {value}); }

  Words finish() const;

 private:
  Id linked(Id inLibrary) const { return linkedIds_.at(inLibrary); }
  void linkInstruction(const Instruction& instruction, Words& section);
  void appendEntryPoint(Words& out, const Instruction& entryPoint) const;

  const Module& module_;
  Id nextId_;
  std::map<Words, Id> declared_;  // types and our constants, by their opcode and operands
  std::set<Words> requirements_;  // the module's capabilities and extensions
  std::unordered_map<Id, Id> linkedIds_;
  uint32_t addressingModel_ = 0;
  Words capabilities_, extensions_, annotations_, globals_, functions_;
  Words privateVariables_;
  std::set<Id> nonUniform_;
  std::map<Id, Id> replacedVariables_;
  std::map<uint32_t, Words> newInInterface_;  // these three by the offset of an instruction
  std::map<uint32_t, Words> inserted_;
  std::set<uint32_t> leftOut_;
  Id wrapped_ = 0;
  Id wrapper_ = 0;
  Words wrapperBody_;
  Words* insertion_ = nullptr;
};

}  // namespace copyguard::spirv
