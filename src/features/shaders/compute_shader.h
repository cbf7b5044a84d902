// The instrumented form of one compute shader. It is made for the first dispatch that needs it. Thread-safe.
#pragma once

#include "features/shaders/program.h"
#include "features/shaders/stand_ins/instrumented_shader.h"
#include "report/reporter.h"

namespace copyguard {

// Tells the user once why a program seems to hang. Thread-safe.
class CompileWatch {
 public:
  CompileWatch(const Reporter& reporter, bool isCpu) : reporter_(reporter), isCpu_(isCpu) {}

  void compile(size_t inlinedCalls, const std::function<void()>& work);

 private:
  void tellIfLong(size_t shaders);

  const Reporter& reporter_;
  const bool isCpu_;
  std::atomic<size_t> shaders_ = 0;
  std::atomic<int64_t> milliseconds_ = 0;
  std::atomic<bool> hasTold_ = false;
};

class ComputeShader {
 public:
  struct Built {
    ComputeHandle handle;
    std::shared_ptr<const spirv::Sites> sites;  // null if there is nothing to observe
    uint32_t pushedBytes = 0;                   // by the application
  };

  ComputeShader(const Driver& driver, std::shared_ptr<const ShaderStage> stage, std::string entryPoint,
                InstrumentedShader standIn, ShaderDebugInfo debugInfo);

  // One that observes at least so much of each resource. Throws Unavailable, and then does so for each later call too.
  Built build(std::vector<spirv::Reach> reach, CompileWatch& watch);
  const std::shared_ptr<const LayoutCopy>& layout() const { return standIn_.layout; }

  // Of the push constant that has the address of its DispatchInfo.
  const uint32_t pushOffset;

 private:
  Built make(CompileWatch& watch);

  const Driver& driver_;
  const std::shared_ptr<const ShaderStage> stage_;
  const std::string entryPoint_;
  const ShaderDebugInfo debugInfo_;
  std::mutex mutex_;
  InstrumentedShader standIn_;
  Built built_;  // the last, whose reach is the widest
  std::vector<spirv::Reach> reach_;
  uint32_t builds_ = 0;
  std::string failure_;
};

}  // namespace copyguard
