#include "features/shaders/spirv/push_block.h"

#include <fmt/format.h>

#include <algorithm>

#include "features/shaders/spirv/buffer_layout.h"

namespace copyguard::spirv {
namespace {

using spv::Decoration;
using spv::Op;
using Words = ModuleEditor::Words;

constexpr auto kPushConstant = static_cast<uint32_t>(spv::StorageClass::PushConstant);

// Null if it uses none. One that its interface lists counts as used.
const Instruction* blockUsedBy(const Module& module, const Instruction& entryPoint,
                               std::span<const Reachable> reachable) {
  std::set<Id> blocks;
  for (const Instruction& each : module.instructions()) {
    if (each.is(Op::OpVariable, Op::OpUntypedVariableKHR) && each[3] == kPushConstant) blocks.insert(each.result);
  }
  std::vector<IdOperand> ids;
  const auto blockIn = [&](const Instruction& instruction) -> const Instruction* {
    findIds(*instruction.opcode, instruction.words, ids);
    for (const auto& [word, role] : ids) {
      if (blocks.contains(instruction[word])) return &module.definition(instruction[word]);
    }
    return nullptr;
  };
  const Instruction* found = blockIn(entryPoint);
  for (auto each = reachable.begin(); !found && each != reachable.end(); ++each) found = blockIn(*each->instruction);
  return found;
}

// The length of an array in it may be a specialization constant.
uint64_t endOf(const Module& module, const Instruction& block, const PushRoom& room) try {
  uint64_t end = 0;
  for (const Scalar& each : followAccess(module, block.result).scalars) end = std::max(end, each.offset + each.size);
  return end;
} catch (const CannotFollow&) {
  return room.declaredEnd;
}

void copyMemberDecorations(const Module& module, const Instruction& from, Id to, ModuleEditor& editor) {
  for (uint32_t member = 0; member + 2 < from.words.size(); ++member) {
    for (const Decoration which :
         {Decoration::Offset, Decoration::MatrixStride, Decoration::RowMajor, Decoration::ColMajor}) {
      const std::optional<uint32_t> value = module.decoration(from.result, which, member);
      Words operands{to, member, static_cast<uint32_t>(which)};
      if (which == Decoration::Offset || which == Decoration::MatrixStride) operands.push_back(value.value_or(0));
      if (value) editor.annotate(Op::OpMemberDecorate, operands);
    }
  }
}

void loadByMembers(const Instruction& load, const Instruction& type, Id block, ModuleEditor& editor) {
  Words members;
  for (uint32_t index = 0; index + 2 < type.words.size(); ++index) {
    const Id pointerType = editor.type(Op::OpTypePointer, {kPushConstant, type[index + 2]});
    const Id pointer = editor.emit(Op::OpAccessChain, pointerType, {block, editor.word(index)});
    members.push_back(editor.emit(Op::OpLoad, type[index + 2], {pointer}));
  }
  editor.emit(Op::OpCompositeConstruct, load.type, members, load.result);
}

// In all functions, since another entry point may share some of them.
void redirectUses(const Module& module, const Instruction& old, const Instruction& type, Id fresh,
                  ModuleEditor& editor) {
  std::vector<IdOperand> ids;
  bool isInFunction = false;
  for (const Instruction& each : module.instructions()) {
    isInFunction |= each.is(Op::OpFunction);
    if (!isInFunction) continue;
    Words operands(each.words.begin() + 1, each.words.end());
    findIds(*each.opcode, each.words, ids);
    for (const auto& [word, role] : ids) {
      if (each[word] == old.result) operands[word - 1] = fresh;
    }
    if (std::ranges::equal(operands, each.words.subspan(1))) continue;
    editor.replace(each);
    if (each.is(Op::OpLoad)) {
      loadByMembers(each, type, fresh, editor);
    } else if (each.is(Op::OpAccessChain, Op::OpInBoundsAccessChain, Op::OpExtInst) && each.words.size() > 4) {
      editor.emitWithoutResult(each.op, operands);
    } else {
      throw CannotFollow(fmt::format("it passes its push constants to {}", each.opcode->name));
    }
  }
}

}  // namespace

uint32_t ownPushedBytes(const Module& module, const Instruction& entryPoint, std::span<const Reachable> reachable,
                        const PushRoom& room) {
  const Instruction* block = blockUsedBy(module, entryPoint, reachable);
  const uint64_t end = block ? endOf(module, *block, room) : 0;
  if (end > room.offset) throw CannotFollow("it leaves Copyguard no room for 8 bytes of push constants");
  return static_cast<uint32_t>(end);
}

PushedAddress addPushedAddress(const Module& module, const Instruction& entryPoint,
                               std::span<const Reachable> reachable, const PushRoom& room, ModuleEditor& editor) {
  const Instruction* old = blockUsedBy(module, entryPoint, reachable);
  if (old && !old->is(Op::OpVariable)) throw CannotFollow("it reaches its push constants with an untyped pointer");
  const Instruction* oldType = old ? &module.definition(module.definition(old->type)[3]) : nullptr;
  expectWellFormed(!old || oldType->is(Op::OpTypeStruct));
  const uint32_t ownEnd = ownPushedBytes(module, entryPoint, reachable, room);

  Words members = old ? Words(oldType->words.begin() + 2, oldType->words.end()) : Words();
  const auto member = static_cast<uint32_t>(members.size());
  members.push_back(editor.vector(2));
  const Id type = editor.declare(Op::OpTypeStruct, members);
  editor.annotate(Op::OpDecorate, {type, static_cast<uint32_t>(Decoration::Block)});
  editor.annotate(Op::OpMemberDecorate, {type, member, static_cast<uint32_t>(Decoration::Offset), room.offset});
  const Id variable =
      editor.declare(Op::OpVariable, {kPushConstant}, editor.type(Op::OpTypePointer, {kPushConstant, type}));
  if (old) {
    copyMemberDecorations(module, *oldType, type, editor);
    redirectUses(module, *old, *oldType, variable, editor);
  }
  if (module.minorVersion() >= 4) editor.listInInterface(entryPoint, old ? old->result : 0, variable);
  return {variable, member, ownEnd};
}

}  // namespace copyguard::spirv
