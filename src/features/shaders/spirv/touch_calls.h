// Emits the calls that note where a shader touches buffers.
#pragma once

#include "features/shaders/spirv/accesses.h"
#include "features/shaders/spirv/instrumenting.h"

namespace copyguard::spirv {

class TouchCalls {
 public:
  explicit TouchCalls(Instrumenting& with) : with_(with) {}

  // Those that may repeat have to come first.
  void add(const Access& access);
  void endBlock();
  // After the last block. The editor has to be at the end of the invocation.
  void finish();
  size_t inlinedCalls() const { return inlinedCalls_; }

 private:
  // Touches of one kind in one block, which share a call.
  using TouchGroup = std::vector<Access>;

  bool isUnrolled(const Access& access) const;
  ModuleEditor::Words argumentsFor(std::span<const Access> group, size_t places);
  void holdTouch(const Access& access);
  void noteGroup(const TouchGroup& group);

  Instrumenting& with_;
  std::vector<uint32_t> heldShifts_;
  std::map<std::pair<uint32_t, uint32_t>, TouchGroup> groups_;  // by kind and shift
  std::set<const Instruction*> keptLoops_;
  size_t inlinedCalls_ = 0;
};

}  // namespace copyguard::spirv
