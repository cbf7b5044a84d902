#include "features/shaders/spirv/module.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

namespace copyguard::spirv {
namespace {

using spv::Op;

}  // namespace

void expectWellFormed(bool holds) {
  if (!holds) throw CannotFollow("its SPIR-V is malformed");
}

std::string Instruction::textFrom(size_t word) const {
  expectWellFormed(word < words.size());
  const std::string_view bytes(reinterpret_cast<const char*>(&words[word]), 4 * (words.size() - word));
  return std::string(bytes.substr(0, bytes.find('\0')));
}

Module::Module(std::span<const uint32_t> words) : words_(words) {
  expectWellFormed(words.size() >= kHeaderWords && words.size() <= UINT32_MAX && words[0] == spv::MagicNumber &&
                   bound() <= kLargestBound);
  definitions_.resize(bound());
  for (size_t offset = kHeaderWords; offset < words.size(); offset += instructions_.back().words.size()) {
    const uint32_t length = words[offset] >> spv::WordCountShift;
    const uint32_t code = words[offset] & spv::OpCodeMask;
    expectWellFormed(length != 0 && length <= words.size() - offset);
    const Opcode* opcode = findOpcode(code);
    if (!opcode) throw CannotFollow(fmt::format("it has opcode {}, which this build of Copyguard does not know", code));
    Instruction& instruction = instructions_.emplace_back(
        Instruction{words.subspan(offset, length), opcode, static_cast<Op>(code), static_cast<uint32_t>(offset)});
    if (opcode->hasType()) instruction.type = instruction[1];
    if (opcode->hasResult()) {
      const Id result = instruction.result = instruction[opcode->hasType() ? 2 : 1];
      expectWellFormed(result != 0 && result < bound() && definitions_[result] == 0);
      definitions_[result] = static_cast<uint32_t>(instructions_.size());
    }
    if (opcode->group == Group::Annotation) addDecorations(instruction);
  }
}

void Module::addDecorations(const Instruction& instruction) {
  const auto add = [&](uint32_t member, size_t word) {
    const auto which = static_cast<spv::Decoration>(instruction[word]);
    const uint32_t value = word + 1 < instruction.words.size() ? instruction[word + 1] : 0;
    const uint32_t first = decorations_.try_emplace({instruction[1], member, which}, value).first->second;
    expectWellFormed(first == value || which != spv::Decoration::BuiltIn);
  };
  if (instruction.is(Op::OpDecorate, Op::OpDecorateId)) add(kWholeType, 2);
  if (instruction.is(Op::OpMemberDecorate)) add(instruction[2], 3);
  if (!instruction.is(Op::OpGroupDecorate, Op::OpGroupMemberDecorate)) return;
  const std::vector<decltype(decorations_)::value_type> group(
      decorations_.lower_bound({instruction[1], kWholeType, {}}),
      decorations_.upper_bound({instruction[1], kWholeType, spv::Decoration::Max}));
  const bool hasMembers = instruction.is(Op::OpGroupMemberDecorate);
  for (size_t word = 2; word < instruction.words.size(); word += hasMembers ? 2 : 1) {
    for (const auto& [key, value] : group) {
      decorations_[{instruction[word], hasMembers ? instruction[word + 1] : kWholeType, std::get<2>(key)}] = value;
    }
  }
}

const Instruction& Module::definition(Id id) const {
  expectWellFormed(id < definitions_.size() && definitions_[id] != 0);
  return instructions_[definitions_[id] - 1];
}

std::optional<spv::StorageClass> Module::storageOf(Id value) const {
  const Instruction& defined = definition(value);
  if (defined.type == 0 || defined.is(Op::OpFunction)) return std::nullopt;
  const Instruction& type = definition(defined.type);
  if (!type.is(Op::OpTypePointer, Op::OpTypeUntypedPointerKHR)) return std::nullopt;
  return static_cast<spv::StorageClass>(type[2]);
}

std::optional<uint32_t> Module::constant(Id id) const {
  const Instruction& defined = definition(id);
  if (defined.is(Op::OpConstantNull)) return 0;
  const bool fits = defined.is(Op::OpConstant) && (defined.words.size() == 4 || defined[4] == 0);
  return fits ? std::optional(defined[3]) : std::nullopt;
}

std::optional<uint32_t> Module::decoration(Id id, spv::Decoration which, uint32_t member) const {
  const auto found = decorations_.find({id, member, which});
  return found == decorations_.end() ? std::nullopt : std::optional(found->second);
}

std::string Module::nameOf(Id id) const {
  const auto name = std::ranges::find_if(instructions_,
                                         [&](const Instruction& each) { return each.is(Op::OpName) && each[1] == id; });
  return name == instructions_.end() ? "" : name->textFrom(2);
}

std::string Module::setOf(const Instruction& instruction) const {
  return instruction.is(Op::OpExtInst, Op::OpExtInstWithForwardRefsKHR) ? definition(instruction[3]).textFrom(2) : "";
}

const Instruction* Module::findEntryPoint(spv::ExecutionModel model, std::string_view name) const {
  const auto found = std::ranges::find_if(instructions_, [&](const Instruction& each) {
    return each.is(Op::OpEntryPoint) && each[1] == static_cast<uint32_t>(model) && each.textFrom(3) == name;
  });
  return found == instructions_.end() ? nullptr : &*found;
}

std::vector<std::span<const Instruction>> Module::reachableFrom(Id function) const {
  std::vector<std::span<const Instruction>> bodies;
  std::vector<Id> functions{function};
  std::unordered_set<Id> known{function};
  while (bodies.size() < functions.size()) {
    const Instruction& first = definition(functions[bodies.size()]);
    expectWellFormed(first.is(Op::OpFunction));
    const std::span rest = from(first);
    const auto last = std::ranges::find(rest, Op::OpFunctionEnd, &Instruction::op);
    expectWellFormed(last != rest.end());
    for (const Instruction& each : bodies.emplace_back(rest.begin(), last + 1)) {
      if (each.is(Op::OpFunctionCall) && known.insert(each[3]).second) functions.push_back(each[3]);
    }
  }
  return bodies;
}

}  // namespace copyguard::spirv
