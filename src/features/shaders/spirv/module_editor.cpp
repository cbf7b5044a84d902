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
  return type.is(Op::OpTypeVoid, Op::OpTypeBool, Op::OpTypeInt, Op::OpTypeFloat, Op::OpTypeVector, Op::OpTypeFunction);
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
  // That only kept the optimizer from inlining it into main().
  if (instruction.is(Op::OpFunction)) words[3] &= ~static_cast<uint32_t>(spv::FunctionControlMask::DontInline);
  std::vector<IdOperand> ids;
  findIds(*instruction.opcode, instruction.words, ids);
  for (const auto& [word, role] : ids) {
    if (isShared && role == IdOperand::Role::Result) continue;
    Id& id = linkedIds_[words[word]];
    if (id == 0) id = newId();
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
  if (id == 0) append(globals_, op, {id = newId()}, operands);
  return id;
}

void ModuleEditor::requireCapability(spv::Capability capability) {
  Words words;
  append(words, Op::OpCapability, {static_cast<uint32_t>(capability)});
  if (requirements_.insert(words).second) extend(capabilities_, words);
}

Id ModuleEditor::constant(uint32_t bits, uint64_t value) {
  const Words operands{integer(bits), static_cast<uint32_t>(value), static_cast<uint32_t>(value >> 32)};
  Id& id = declared_[keyOf(Op::OpConstant, operands)];
  if (id == 0) {
    append(globals_, Op::OpConstant, {operands[0], id = newId()}, std::span(operands).subspan(1, bits / 32));
  }
  return id;
}

Id ModuleEditor::builtIn(const Instruction& entryPoint, spv::BuiltIn which, Id typeIfNew) {
  std::vector<IdOperand> ids;
  findIds(*entryPoint.opcode, entryPoint.words, ids);
  for (const auto& [word, role] : ids) {
    const Id id = entryPoint[word];
    const bool isBuiltIn = module_.decoration(id, spv::Decoration::BuiltIn) == static_cast<uint32_t>(which);
    if (isBuiltIn && module_.storageOf(id) == spv::StorageClass::Input) return id;
  }
  constexpr auto kInput = static_cast<uint32_t>(spv::StorageClass::Input);
  const Id variable = declare(Op::OpVariable, {kInput}, type(Op::OpTypePointer, {kInput, typeIfNew}));
  annotate(Op::OpDecorate, {variable, static_cast<uint32_t>(spv::Decoration::BuiltIn), static_cast<uint32_t>(which)});
  listInInterface(entryPoint, 0, variable);
  return variable;
}

Id ModuleEditor::privateVariable(Id ofType) {
  constexpr auto kPrivate = static_cast<uint32_t>(spv::StorageClass::Private);
  return privateVariables_.emplace_back(
      declare(Op::OpVariable, {kPrivate}, type(Op::OpTypePointer, {kPrivate, ofType})));
}

Id ModuleEditor::declare(Op op, const Words& operands, Id resultType) {
  const Id id = newId();
  resultType == 0 ? append(globals_, op, {id}, operands) : append(globals_, op, {resultType, id}, operands);
  return id;
}

void ModuleEditor::annotate(Op op, const Words& operands) { append(annotations_, op, {}, operands); }

void ModuleEditor::markNonUniform(Id id) {
  if (nonUniform_.insert(id).second) annotate(Op::OpDecorate, {id, static_cast<uint32_t>(spv::Decoration::NonUniform)});
}

void ModuleEditor::listInInterface(const Instruction& entryPoint, Id old, Id fresh) {
  if (old != 0) {
    replacedVariables_[old] = fresh;
  } else {
    newInInterface_[entryPoint.offset].push_back(fresh);
  }
}

void ModuleEditor::wrapEntryPoint(const Instruction& entryPoint) {
  const Instruction& function = module_.definition(wrapped_ = entryPoint[2]);
  append(wrapperBody_, Op::OpFunction, {function.type, wrapper_ = newId(), 0, function[4]});
  append(wrapperBody_, Op::OpLabel, {newId()});
  insertion_ = &wrapperBody_;
}

void ModuleEditor::replace(const Instruction& instruction) {
  moveBefore(instruction);
  leftOut_.insert(instruction.offset);
}

void ModuleEditor::emitBefore(const Instruction& instruction, const std::function<void()>& work) {
  Words* const earlier = insertion_;
  moveBefore(instruction);
  work();
  insertion_ = earlier;
}

Id ModuleEditor::newId() {
  if (nextId_ == kLargestBound) throw CannotFollow("it would pass SPIR-V's limit on ids");
  return nextId_++;
}

Id ModuleEditor::emit(Op op, Id resultType, const Words& operands, Id result) {
  if (result == 0) result = newId();
  append(*insertion_, op, {resultType, result}, operands);
  return result;
}

void ModuleEditor::emitWithoutResult(Op op, const Words& operands) { append(*insertion_, op, {}, operands); }

Id ModuleEditor::call(const Instruction& function, Words arguments) {
  arguments.insert(arguments.begin(), linked(function.result));
  return emit(Op::OpFunctionCall, linked(function.type), arguments);
}

// From SPIR-V 1.4 on an entry point lists every variable that it uses, and any of them may call an edited function.
void ModuleEditor::appendEntryPoint(Words& out, const Instruction& entryPoint) const {
  Words operands(entryPoint.words.begin() + 1, entryPoint.words.end());
  std::vector<IdOperand> ids;
  findIds(*entryPoint.opcode, entryPoint.words, ids);
  for (const auto& [word, role] : ids) {
    const auto fresh = replacedVariables_.find(entryPoint[word]);
    if (fresh != replacedVariables_.end()) operands[word - 1] = fresh->second;
  }
  if (const auto more = newInInterface_.find(entryPoint.offset); more != newInInterface_.end()) {
    extend(operands, more->second);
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
    } else if (!leftOut_.contains(each.offset)) {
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
