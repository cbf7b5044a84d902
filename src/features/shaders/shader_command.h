// One stage of a dispatch, draw or trace, with what was bound for it, and what a finding says about it. Immutable once
// recorded.
#pragma once

#include <array>

#include "base/system/call_stack.h"
#include "features/shaders/descriptors/array_in_memory.h"
#include "features/shaders/program.h"
#include "report/coverage.h"

namespace copyguard {

struct ShaderCommand {
  // Null if its descriptors are in a set.
  const ArrayInMemory* inMemoryOf(const spirv::Resource& resource) const {
    const size_t index = &resource - stage->resources.bound.data();
    return index < inMemory.size() && inMemory[index].kind != ArrayInMemory::Kind::InSet ? &inMemory[index] : nullptr;
  }
  // Null if there is none.
  const spirv::Resource* resourceAt(uint64_t place) const {
    const uint64_t index = place >> (32 + gpu::kElementBits);
    return index < stage->resources.bound.size() ? &stage->resources.bound[index] : nullptr;
  }
  static uint32_t elementAt(uint64_t place) { return (place >> 32) % (1U << gpu::kElementBits); }

  const char* name;
  std::shared_ptr<const CallStack> stack;
  std::shared_ptr<const Program> program;
  const ShaderStage* stage;  // of the program
  std::shared_ptr<const BoundSets> sets;
  std::vector<ArrayInMemory> inMemory{};        // by resource
  bool isOutOfReach = false;                    // of indirect copies, so it needs no instrumenting
  std::shared_ptr<const spirv::Sites> sites{};  // if it runs instrumented
  std::string whyNotInstrumented{};
  uint64_t expectedBlocks = 0;  // of the table
  bool flushesAfter = false;
};

struct ShaderInstruction {
  std::shared_ptr<const ShaderCommand> command;
  uint32_t offset;
  bool writes;
  bool isCertain = true;
  const spirv::Resource* resource = nullptr;  // if it is not certain, and has a descriptor
  std::optional<uint32_t> element{};          // of that, if it is an array and the element was observed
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

// In the recording: where it runs the application's shaders. An instrumented one has an exchange for its
// DispatchInfo.
struct ShaderOccurrence {
  std::shared_ptr<const ShaderCommand> command;
};

}  // namespace copyguard
