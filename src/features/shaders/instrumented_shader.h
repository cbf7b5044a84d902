// A second pipeline or shader object beside the application's, with the instrumented code. It is bound only for a
// dispatch, so the application's own is the one that its caches, binaries and queries are about. Immutable once made.
#pragma once

#include <span>

#include "vulkan/driver/driver.h"
#include "vulkan/objects/compute_state.h"

namespace copyguard {

class InstrumentedShader {
 public:
  // Each is like what `asked` describes, but for its code. They throw Unavailable.
  InstrumentedShader(const Driver& driver, const VkComputePipelineCreateInfo& asked, std::span<const uint32_t> code);
  InstrumentedShader(const Driver& driver, const VkShaderCreateInfoEXT& asked, std::span<const uint32_t> code);
  ~InstrumentedShader();
  InstrumentedShader(const InstrumentedShader&) = delete;
  InstrumentedShader& operator=(const InstrumentedShader&) = delete;

  const ComputeHandle& handle() const { return handle_; }

 private:
  const Driver& driver_;
  ComputeHandle handle_;
};

}  // namespace copyguard
