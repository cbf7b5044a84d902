#include "features/shaders/spirv/module_editor.h"

#include <algorithm>
#include <utility>

namespace copyguard::spirv {
namespace {

using spv::Op;
using Words = ModuleEditor::Words;

void extend(Words& out, std::span<const uint32_t> words) { out.insert(out.end(), words.begin(), words.end()); }

void append(Words& out, Op op, std::initializer_list<uint32_t> first, std::span<const uint32_t> rest = {}) {
  const size_t length = 1 + first.size() + rest.size();
  if (length > UINT16_MAX) throw CannotFollow("one of its instructions would grow too long");
  out.push_back(static_cast<uint32_t>(length) << spv::WordCountShift | static_cast<uint32_t>(op));
  extend(out, first);
  extend(out, rest);
}

Words keyOf(Op op, std::span<const uint32_t> operands) {
  Words key{static_cast<uint32_t>(op)};
  extend(key, operands);
  return key;
}

// Two of any other type may differ in their decorations.
bool isSharedType(const Instruction& type) {
  if (type.is(Op::OpTypePointer)) {
    const auto storage = static_cast<spv::StorageClass>(type[2]);
    return storage == spv::StorageClass::Private || storage == spv::StorageClass::Function ||
           storage == spv::StorageClass::Input;
  }
  return type.is(Op::OpTypeVoid, Op::OpTypeBool, Op::OpTypeInt, Op::OpTypeVector, Op::OpTypeFunction);
}

}  // namespace

ModuleEditor::ModuleEditor(const Module& module) : module_(module), nextId_(module.bound()) {
  for (const Instruction& each : module.instructions()) {
    if (isSharedType(each)) declared_.try_emplace(keyOf(each.op, each.words.subspan(2)), each.result);
    if (each.is(Op::OpCapability, Op::OpExtension)) requirements_.emplace(each.words.begin(), each.words.end());
  }
}

void ModuleEditor::link(const Module& library) {
  Id entryPoint = 0;
  Id function = 0;
  for (const Instruction& each : library.instructions()) {
    if (each.is(Op::OpFunction)) function = each.result;
    if (function != 0) {
      if (function != entryPoint) linkInstruction(each, functions_);
    } else if (each.is(Op::OpEntryPoint)) {
      entryPoint = each[2];
    } else if (each.is(Op::OpMemoryModel)) {
      addressingModel_ = each[1];
    } else if (each.is(Op::OpCapability, Op::OpExtension)) {
      // From SPIR-V 1.5 on, what the library needs is no extension.
      const bool isNeeded = each.is(Op::OpCapability) || module_.minorVersion() < 5;
      if (!isNeeded || !requirements_.emplace(each.words.begin(), each.words.end()).second) continue;
      extend(each.is(Op::OpCapability) ? capabilities_ : extensions_, each.words);
    } else if (each.opcode->group == Group::Annotation) {
      linkInstruction(each, annotations_);
    } else if (each.opcode->group == Group::Type || each.type != 0) {
      linkInstruction(each, globals_);
      if (each.is(Op::OpVariable)) privateVariables_.push_back(linked(each.result));
    }
  }
}

void ModuleEditor::linkInstruction(const Instruction& instruction, Words& section) {
  const bool isShared = isSharedType(instruction);
  Words words(instruction.words.begin(), instruction.words.end());
  std::vector<IdOperand> ids;
  findIds(*instruction.opcode, instruction.words, ids);
  for (const auto& [word, role] : ids) {
    if (isShared && role == IdOperand::Role::Result) continue;
    Id& id = linkedIds_[words[word]];
    if (id == 0) id = nextId_++;
    words[word] = id;
  }
  if (isShared) {
    linkedIds_[instruction.result] = type(instruction.op, {words.begin() + 2, words.end()});
  } else {
    extend(section, words);
  }
}

Id ModuleEditor::type(Op op, const Words& operands) {
  Id& id = declared_[keyOf(op, operands)];
  if (id == 0) append(globals_, op, {id = nextId_++}, operands);
  return id;
}

Id ModuleEditor::constant(uint32_t bits, uint64_t value) {
  const Words operands{integer(bits), static_cast<uint32_t>(value), static_cast<uint32_t>(value >> 32)};
  Id& id = declared_[keyOf(Op::OpConstant, operands)];
  if (id == 0) {
    append(globals_, Op::OpConstant, {operands[0], id = nextId_++}, std::span(operands).subspan(1, bits / 32));
  }
  return id;
}

Id ModuleEditor::builtIn(const Instruction& entryPoint, spv::BuiltIn which, Id typeIfNew) {
  std::vector<IdOperand> ids;
  findIds(*entryPoint.opcode, entryPoint.words, ids);
  for (const auto& [word, role] : ids) {
    const Id id = entryPoint[word];
    if (module_.decoration(id, spv::Decoration::BuiltIn) == static_cast<uint32_t>(which)) return id;
  }
  constexpr auto kInput = static_cast<uint32_t>(spv::StorageClass::Input);
  const Id pointer = type(Op::OpTypePointer, {kInput, typeIfNew});
  const Id variable = nextId_++;
  append(globals_, Op::OpVariable, {pointer, variable, kInput});
  append(annotations_, Op::OpDecorate,
         {variable, static_cast<uint32_t>(spv::Decoration::BuiltIn), static_cast<uint32_t>(which)});
  newInputs_[entryPoint.offset].push_back(variable);
  return variable;
}

void ModuleEditor::wrapEntryPoint(const Instruction& entryPoint) {
  const Instruction& function = module_.definition(wrapped_ = entryPoint[2]);
  append(wrapperBody_, Op::OpFunction, {function.type, wrapper_ = nextId_++, 0, function[4]});
  append(wrapperBody_, Op::OpLabel, {nextId_++});
  insertion_ = &wrapperBody_;
}

Id ModuleEditor::emit(Op op, Id resultType, const Words& operands) {
  append(*insertion_, op, {resultType, nextId_}, operands);
  return nextId_++;
}

// From SPIR-V 1.4 on an entry point lists every variable that it uses, and any of them may call an edited function.
void ModuleEditor::appendEntryPoint(Words& out, const Instruction& entryPoint) const {
  Words operands(entryPoint.words.begin() + 1, entryPoint.words.end());
  if (const auto inputs = newInputs_.find(entryPoint.offset); inputs != newInputs_.end()) {
    extend(operands, inputs->second);
  }
  if (entryPoint[2] == wrapped_) operands[1] = wrapper_;
  if (module_.minorVersion() >= 4) extend(operands, privateVariables_);
  append(out, Op::OpEntryPoint, {}, operands);
}

Words ModuleEditor::finish() const {
  Words out;
  extend(out, module_.header());
  out[3] = nextId_;
  extend(out, capabilities_);
  // Each goes before the first instruction that has to follow it.
  std::span<const uint32_t> extensions = extensions_;
  std::span<const uint32_t> annotations = annotations_;
  std::span<const uint32_t> globals = globals_;
  auto inserted = inserted_.begin();
  for (const Instruction& each : module_.instructions()) {
    const Group group = each.opcode->group;
    if (!each.is(Op::OpCapability)) extend(out, std::exchange(extensions, {}));
    if (group == Group::Annotation || group == Group::Type || each.is(Op::OpLine, Op::OpNoLine)) {
      extend(out, std::exchange(annotations, {}));
    }
    if (each.is(Op::OpFunction)) extend(out, std::exchange(globals, {}));
    if (inserted != inserted_.end() && inserted->first == each.offset) extend(out, inserted++->second);
    if (each.is(Op::OpEntryPoint)) {
      appendEntryPoint(out, each);
    } else if (each.is(Op::OpMemoryModel)) {
      append(out, Op::OpMemoryModel, {addressingModel_, each[2]});
    } else if (each.is(Op::OpExecutionMode, Op::OpExecutionModeId) && each[1] == wrapped_) {
      append(out, each.op, {wrapper_}, each.words.subspan(2));
    } else {
      extend(out, each.words);
    }
  }
  extend(out, functions_);
  if (wrapper_ == 0) return out;
  extend(out, wrapperBody_);
  append(out, Op::OpReturn, {});
  append(out, Op::OpFunctionEnd, {});
  return out;
}

}  // namespace copyguard::spirv
