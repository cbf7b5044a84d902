#include "features/shaders/spirv/repetition.h"

#include <algorithm>
#include <ranges>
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
    all.push_back({&each, mayRepeat || earliestTarget <= each.offset});
  }
  std::ranges::reverse(std::span(all).last(function.size()));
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
  for (const auto& function : functions) {
    addWithLoops(module, function, repeating.contains(function.front().result), all);
    for (const auto& [each, mayRepeat] : std::span(all).last(function.size())) {
      if (mayRepeat && each->is(spv::Op::OpFunctionCall)) repeating.insert((*each)[3]);
    }
  }
  std::ranges::stable_partition(all, &Reachable::mayRepeat);
  return all;
}

}  // namespace copyguard::spirv
