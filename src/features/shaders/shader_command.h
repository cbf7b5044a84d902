// A dispatch, draw or trace, with what was bound for it, and what a finding says about its shaders. Immutable once
// made.
#pragma once

#include <array>

#include "base/system/call_stack.h"
#include "copies/checks/finding.h"
#include "features/shaders/descriptors/bound_sets.h"
#include "features/shaders/program.h"

namespace copyguard {

struct ShaderCommand {
  // Only for a dispatch that runs instrumented.
  const ShaderStage& computeStage() const { return *programs.front()->stages.front(); }

  const char* name;
  std::shared_ptr<const CallStack> stack;
  std::vector<std::shared_ptr<const Program>> programs;
  BoundSets sets;
  uint32_t mailbox = 0;
};

struct ShaderInstruction {
  std::shared_ptr<const ShaderCommand> command;
  std::shared_ptr<const Program> program;
  const ShaderStage* stage;  // of the program
  uint32_t offset;
  bool writes;
  const spirv::Resource* resource = nullptr;  // if it goes by what is bound
  // For a store to a record.
  std::optional<uint32_t> record;
  const char* field = nullptr;
  std::array<uint32_t, 3> invocation{};
};

struct ShaderEvidence {
  std::vector<ShaderInstruction> instructions;
  std::shared_ptr<const Program> unchecked;
  // For stale records; each in order.
  std::vector<uint32_t> rewritten;
  std::vector<uint32_t> stale;
};

// Empty unless it is the first for this program.
inline std::optional<Finding> uncheckedOnce(const std::shared_ptr<const Program>& program, std::string_view why) {
  if (program->saidUnchecked.exchange(true)) return std::nullopt;
  return Finding{.rule = Rule::Unchecked,
                 .reason = std::string(why),
                 .shaders = std::make_shared<ShaderEvidence>(ShaderEvidence{.unchecked = program})};
}

}  // namespace copyguard
