#include "features/shaders/spirv/repetition.h"

#include <algorithm>
#include <ranges>
#include <unordered_map>
#include <unordered_set>

namespace copyguard::spirv {
namespace {

// Whatever the order of the blocks, each part of a loop lies between some backward branch and its target. The cases of
// a switch are not read, so in a function with a loop each is taken to lead back to the start.
void addWithLoops(const Module& module, std::span<const Instruction> function, bool mayRepeat,
                  std::vector<Reachable>& all) {
  const bool hasLoop = std::ranges::count(function, spv::Op::OpLoopMerge, &Instruction::op) != 0;
  std::vector<IdOperand> ids;
  uint32_t earliestTarget = UINT32_MAX;
  for (const Instruction& each : std::views::reverse(function)) {
    if (hasLoop && each.is(spv::Op::OpSwitch)) earliestTarget = 0;
    if (hasLoop && each.is(spv::Op::OpBranch, spv::Op::OpBranchConditional)) {
      findIds(*each.opcode, each.words, ids);
      for (const auto& [word, role] : ids) {
        const Instruction& target = module.definition(each[word]);
        if (target.is(spv::Op::OpLabel)) earliestTarget = std::min(earliestTarget, target.offset);
      }
    }
    all.push_back({&each, function.front().result, mayRepeat || earliestTarget <= each.offset});
  }
  std::ranges::reverse(std::span(all).last(function.size()));
}

// Compilers put a loop's blocks before the one at which it ends.
void noteUnrolledLoops(std::span<Reachable> function, std::vector<const Instruction*> open) {
  constexpr size_t kMostKept = 64;
  for (Reachable& each : function) {
    const Instruction& instruction = *each.instruction;
    if (instruction.is(spv::Op::OpLabel)) {
      std::erase_if(open, [&](const Instruction* loop) { return (*loop)[1] == instruction.result; });
    }
    const bool asks =
        instruction.is(spv::Op::OpLoopMerge) && (instruction[3] & static_cast<uint32_t>(spv::LoopControlMask::Unroll));
    if (asks) open.push_back(&instruction);
    open.resize(std::min(open.size(), kMostKept));
    each.unrolledLoops = open;
  }
}

}  // namespace

std::vector<Reachable> reachableInstructions(const Module& module, const Instruction& entryPoint) {
  const auto functions = module.reachableFrom(entryPoint[2]);
  std::unordered_set<Id> called;
  std::unordered_set<Id> repeating;
  for (const auto& function : functions) {
    for (const Instruction& each : function) {
      if (each.is(spv::Op::OpFunctionCall) && !called.insert(each[3]).second) repeating.insert(each[3]);
    }
  }
  // A function with one call comes after its caller.
  std::vector<Reachable> all;
  std::unordered_map<Id, std::vector<const Instruction*>> aroundCalls;
  for (const auto& function : functions) {
    addWithLoops(module, function, repeating.contains(function.front().result), all);
    noteUnrolledLoops(std::span(all).last(function.size()), aroundCalls[function.front().result]);
    for (const auto& [each, caller, mayRepeat, unrolledLoops] : std::span(all).last(function.size())) {
      if (!each->is(spv::Op::OpFunctionCall)) continue;
      if (mayRepeat) repeating.insert((*each)[3]);
      std::ranges::copy(unrolledLoops, std::back_inserter(aroundCalls[(*each)[3]]));
    }
  }
  std::ranges::stable_partition(all, &Reachable::mayRepeat);
  return all;
}

}  // namespace copyguard::spirv
