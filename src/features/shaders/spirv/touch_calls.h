// Emits the calls that note where a shader touches buffers and images.
#pragma once

#include "features/shaders/spirv/accesses.h"
#include "features/shaders/spirv/instrumenting.h"

namespace copyguard::spirv {

class TouchCalls {
 public:
  // It cannot hold touches back if an invocation may end, or lose its side effects, before its function returns.
  TouchCalls(Instrumenting& with, bool mayHold) : with_(with), mayHold_(mayHold) {}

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
  Id emitPlace(const Access& access);
  ModuleEditor::Words argumentsFor(std::span<const Access> group, size_t places);
  void holdTouch(const Access& access);
  void noteGroup(const TouchGroup& group);

  Instrumenting& with_;
  const bool mayHold_;
  std::vector<uint32_t> heldShifts_;
  std::map<std::pair<uint32_t, uint32_t>, TouchGroup> groups_;  // by kind and shift
  std::set<const Instruction*> keptLoops_;
  size_t inlinedCalls_ = 0;
};

}  // namespace copyguard::spirv
