// A dispatch, draw or trace, with what was bound for it, and what a finding says about its shaders. Immutable once
// made.
#pragma once

#include <array>

#include "base/system/call_stack.h"
#include "features/shaders/descriptors/bound_sets.h"
#include "features/shaders/program.h"
#include "report/coverage.h"

namespace copyguard {

struct ShaderCommand {
  // Only for a dispatch.
  const ShaderStage& computeStage() const { return *programs.front()->stages.front(); }

  const char* name;
  std::shared_ptr<const CallStack> stack;
  std::vector<std::shared_ptr<const Program>> programs;
  BoundSets sets;
  // The rest is for a dispatch.
  bool isOutOfReach = false;                  // of indirect copies, so it runs as it is
  std::shared_ptr<const spirv::Sites> sites;  // if it runs instrumented
  uint64_t expectedBlocks = 0;                // of the table
  bool flushesAfter = false;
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
  std::vector<uint32_t> calls{};  // the offsets of those that lead to it, innermost first
};

// Such as: set 0, binding 2 of its fragment shader.
std::string bindingText(const ShaderInstruction& instruction);

struct ShaderEvidence : Evidence {
  std::string text(const Finding& finding, const Origin& origin) const override;
  void addTo(Message& message) const override;
  void extendReason(const Finding& finding, std::string& reason) const override;
  std::shared_ptr<const Object> subject() const override { return unchecked; }

  std::vector<ShaderInstruction> instructions;
  std::shared_ptr<const Program> unchecked;
  std::vector<std::pair<uint32_t, const char*>> unknownWriters;  // a record, and why
  // For stale records; each in order.
  std::vector<uint32_t> rewritten;
  std::vector<uint32_t> stale;
};

// It is printed once for each program.
[[nodiscard]] inline Finding loseProgram(const std::shared_ptr<const Program>& program, std::string why,
                                         std::string text = {}) {
  Finding notice = once(program->told, lose(Check::Shaders, std::move(why), std::move(text)), "program");
  if (notice.isRepeat) return notice;
  const auto evidence = std::make_shared<ShaderEvidence>();
  evidence->unchecked = program;
  notice.evidence = {evidence};
  return notice;
}

// In the recording: where it runs the application's shaders. An instrumented dispatch has an exchange for its
// DispatchInfo.
struct ShaderOccurrence {
  std::shared_ptr<const ShaderCommand> command;
};

}  // namespace copyguard
