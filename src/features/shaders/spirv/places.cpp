#include "features/shaders/spirv/places.h"

#include <fmt/format.h>

#include <ranges>

#include "features/shaders/spirv/observation_layout.h"

namespace copyguard::spirv {
namespace {

using spv::Op;

constexpr size_t kLongestWay = 256;  // of a pointer, through choices and calls

// What may be put at the end of a block goes before this.
const Instruction& endOfBlock(const Module& module, Id label) {
  const std::span rest = module.from(module.definition(label));
  const auto end = std::ranges::find_if(rest, [](const Instruction& each) {
    return each.is(Op::OpLoopMerge, Op::OpSelectionMerge, Op::OpBranch, Op::OpBranchConditional, Op::OpSwitch);
  });
  expectWellFormed(end != rest.end());
  return *end;
}

}  // namespace

Id Places::narrowed(Id index) {
  const Instruction& type = module_.typeOf(index);
  expectWellFormed(type.is(Op::OpTypeInt));
  if (type[2] == 32) return editor_.cast(index, type.result, editor_.integer(32));
  return editor_.emit(Op::OpUConvert, editor_.integer(32), {index});
}

Id Places::widened(Id index) {
  const Instruction* type = &module_.typeOf(index);
  // A coordinate may have more components than it needs.
  if (type->is(Op::OpTypeVector)) {
    type = &module_.definition((*type)[2]);
    index = editor_.emit(Op::OpCompositeExtract, type->result, {index, 0});
  }
  expectWellFormed(type->is(Op::OpTypeInt));
  if ((*type)[2] == 64) return editor_.cast(index, type->result, editor_.integer(64));
  return editor_.emit(Op::OpSConvert, editor_.integer(64), {index});
}

Places::Place Places::emit(const BufferPointer& pointer) {
  if (++depth_ > kLongestWay) throw CannotFollow("it passes a pointer into a bound buffer on too often");
  Place place = ofRoot(module_.definition(pointer.root));
  --depth_;
  const Id wide = editor_.integer(64);
  const auto add = [&](Id more) { place.offset = editor_.emit(Op::OpIAdd, wide, {place.offset, more}); };
  if (pointer.offset != 0) add(editor_.constant(64, pointer.offset));
  for (const auto& [index, stride] : pointer.steps) {
    add(editor_.emit(Op::OpIMul, wide, {widened(index), editor_.constant(64, stride)}));
  }
  if (pointer.descriptorIndex != 0) {
    place.descriptor = editor_.call(observer_.withElement, {place.descriptor, narrowed(pointer.descriptorIndex)});
  }
  return place;
}

Id Places::pack(const Place& place, uint64_t bytes) {
  const Id offset = bytes == 0
                        ? place.offset
                        : editor_.emit(Op::OpIAdd, editor_.integer(64), {place.offset, editor_.constant(64, bytes)});
  return place.descriptor == 0 ? offset : editor_.call(observer_.placeInBinding, {place.descriptor, offset});
}

Places::Place Places::ofRoot(const Instruction& root) {
  const Id wide = editor_.integer(64);
  if (module_.storageOf(root.result) == spv::StorageClass::PhysicalStorageBuffer) {
    return {0, editor_.emit(Op::OpConvertPtrToU, wide, {root.result})};
  }
  // No valid access goes through these.
  if (root.is(Op::OpConstantNull, Op::OpUndef)) return {editor_.word(0), editor_.constant(64, gpu::kOutOfBounds)};
  if (root.is(Op::OpVariable, Op::OpUntypedVariableKHR) || root.opcode->group == Group::Type) {
    const auto resource = std::ranges::find(resources_.bound, root.result, &Resource::variable);
    if (resource == resources_.bound.end()) throw CannotFollow("one of its buffers or images has no binding");
    const auto index = static_cast<uint32_t>(resource - resources_.bound.begin());
    if (index >> (32 - gpu::kElementBits) != 0) throw CannotFollow("it has too many bindings");
    return {editor_.word(index << gpu::kElementBits), editor_.constant(64, 0)};
  }
  if (!root.is(Op::OpSelect, Op::OpPhi, Op::OpFunctionParameter)) {
    throw CannotFollow(fmt::format("it gets a pointer into a bound buffer from {}", root.opcode->name));
  }
  const Id place =
      root.is(Op::OpFunctionParameter) ? editor_.emit(Op::OpLoad, wide, {besideParameter(root)}) : besideChoice(root);
  const Id high = editor_.emit(Op::OpShiftRightLogical, wide, {place, editor_.word(32)});
  return {editor_.emit(Op::OpUConvert, editor_.integer(32), {high}),
          editor_.emit(Op::OpBitwiseAnd, wide, {place, editor_.constant(64, UINT32_MAX)})};
}

Id Places::besideChoice(const Instruction& choice) {
  if (beside_.contains(choice.result)) return beside_[choice.result];
  // In a loop, an OpPhi depends on itself.
  const Id result = beside_[choice.result] = editor_.newId();
  ModuleEditor::Words operands(choice.words.begin() + 3, choice.words.end());
  for (size_t word = 3; choice.is(Op::OpPhi) && word < choice.words.size(); word += 2) {
    editor_.emitBefore(endOfBlock(module_, choice[word + 1]), [&] { operands[word - 3] = packed(choice[word]); });
  }
  editor_.emitBefore(choice, [&] {
    if (choice.is(Op::OpSelect)) operands = {choice[3], packed(choice[4]), packed(choice[5])};
    editor_.emit(choice.op, editor_.integer(64), operands, result);
  });
  return result;
}

// No function runs twice at once, so a private variable serves as one more parameter.
Id Places::besideParameter(const Instruction& parameter) {
  if (beside_.contains(parameter.result)) return beside_[parameter.result];
  const Id variable = beside_[parameter.result] = editor_.privateVariable(editor_.integer(64));
  size_t index = 0;
  for (const Instruction& each : std::views::reverse(std::span(module_.instructions().data(), &parameter))) {
    if (each.is(Op::OpFunctionParameter)) ++index;
    if (!each.is(Op::OpFunction)) continue;
    for (const Reachable* call : paths_.callsOf(each.result)) {
      editor_.emitBefore(*call->instruction, [&] {
        editor_.emitWithoutResult(Op::OpStore, {variable, packed((*call->instruction)[4 + index])});
      });
    }
    break;
  }
  return variable;
}

}  // namespace copyguard::spirv
