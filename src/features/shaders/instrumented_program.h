// The instrumented form of one pipeline or shader object. It is made for the first command that needs it. Thread-safe.
#pragma once

#include "features/shaders/program.h"
#include "features/shaders/stand_ins/program_copy.h"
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

// The feature that a stage needs for our stores, if the device lacks it; else null.
const char* lackingFeatureOf(const DeviceTraits& traits, VkShaderStageFlagBits stage);

class InstrumentedProgram {
 public:
  using Reaches = std::vector<std::vector<spirv::Reach>>;  // by stage and resource
  struct Built {
    ProgramHandle handle;                                    // none for a pipeline with nothing to observe
    std::vector<std::shared_ptr<const spirv::Sites>> sites;  // by stage; null for one with nothing to observe
    uint32_t pushedBytes = 0;                                // by the application
  };

  // `modules` are by stage. With no `copy`, there is a `failure`.
  InstrumentedProgram(const Driver& driver, std::shared_ptr<const Program> program,
                      std::vector<std::shared_ptr<DebugInfo>> modules, std::shared_ptr<const ProgramCopy> copy,
                      std::string failure)
      : driver_(driver),
        program_(std::move(program)),
        modules_(std::move(modules)),
        copy_(std::move(copy)),
        failure_(std::move(failure)) {}
  // A library has to outlive the pipeline that links it.
  ~InstrumentedProgram() {
    while (!made_.empty()) made_.pop_back();
  }

  // One that observes at least so much. Throws Unavailable, and then does so for each later call too.
  std::shared_ptr<const Built> build(Reaches reaches, VkRenderPass pass, CompileWatch& watch);

 private:
  Built make(VkRenderPass pass, CompileWatch& watch);

  const Driver& driver_;
  const std::shared_ptr<const Program> program_;
  const std::vector<std::shared_ptr<DebugInfo>> modules_;
  const std::shared_ptr<const ProgramCopy> copy_;
  std::mutex mutex_;
  std::vector<std::shared_ptr<void>> made_;
  std::shared_ptr<const Built> built_;  // the last, whose reach is the widest
  Reaches reaches_;
  uint32_t builds_ = 0;
  std::string failure_;
};

// Of the push constant that has the address of a command's gpu::DispatchInfos. Under heaps there is no layout.
inline uint32_t pushOffsetOf(const DeviceTraits& traits, const LayoutCopy* layout) {
  constexpr uint32_t kLeastPushData = 256;
  return (layout ? traits.mostPushedBytes : kLeastPushData) / 8 * 8 - 8;
}

}  // namespace copyguard
