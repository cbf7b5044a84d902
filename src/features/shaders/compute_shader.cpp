#include "features/shaders/compute_shader.h"

#include <chrono>

namespace copyguard {
namespace {

// Every device with descriptor heaps has so much push data.
constexpr uint32_t kPushDataBytes = 256;

}  // namespace

void CompileWatch::compile(size_t inlinedCalls, const std::function<void()>& work) {
  // lavapipe makes machine code only when the dispatch runs, where we cannot time it.
  constexpr int64_t kMillisecondsPerCallOnCpu = 30;
  const size_t shaders = ++shaders_;
  if (isCpu_) milliseconds_ += kMillisecondsPerCallOnCpu * static_cast<int64_t>(inlinedCalls);
  tellIfLong(shaders);
  const auto start = std::chrono::steady_clock::now();
  work();
  milliseconds_ +=
      std::chrono::duration_cast<std::chrono::milliseconds>(std::chrono::steady_clock::now() - start).count();
  tellIfLong(shaders);
}

void CompileWatch::tellIfLong(size_t shaders) {
  constexpr int64_t kLongMilliseconds = 3000;
  if (milliseconds_ < kLongMilliseconds || hasTold_.exchange(true)) return;
  reporter_.inform(fmt::format(
      "the driver is compiling instrumented shaders, {} so far. That may take a while, unless they are in its cache. "
      "--shaders=PATTERN (shader_filter) follows only some.",
      shaders));
}

ComputeShader::ComputeShader(const Driver& driver, std::shared_ptr<const ShaderStage> stage, std::string entryPoint,
                             InstrumentedShader standIn, ShaderDebugInfo debugInfo)
    : pushOffset((standIn.layout ? standIn.layout->wideRange.size : kPushDataBytes) / 8 * 8 - 8),
      driver_(driver),
      stage_(std::move(stage)),
      entryPoint_(std::move(entryPoint)),
      debugInfo_(std::move(debugInfo)),
      standIn_(std::move(standIn)) {}

ComputeShader::Built ComputeShader::build(std::vector<spirv::Reach> reach, CompileWatch& watch) {
  constexpr uint32_t kMostBuilds = 3;
  const std::scoped_lock lock(mutex_);
  std::ranges::transform(reach_, reach, reach.begin(), std::ranges::max);
  try {
    if (failure_.empty() && (builds_ == 0 || reach != reach_)) {
      reach_ = ++builds_ < kMostBuilds ? reach : std::vector(reach.size(), spirv::Reach::Records);
      built_ = make(watch);
    }
  } catch (const std::runtime_error& failure) {
    failure_ = failure.what();
  }
  if (!failure_.empty()) throw Unavailable(failure_);
  return built_;
}

ComputeShader::Built ComputeShader::make(CompileWatch& watch) {
  const DeviceTraits& traits = driver_.traits;
  const spirv::Module module(*stage_->code);
  const uint32_t declaredEnd = layout() ? layout()->endOfPushConstants(VK_SHADER_STAGE_COMPUTE_BIT) : UINT32_MAX;
  spirv::Instrumented made = spirv::instrument(
      module, *module.findEntryPoint(spv::ExecutionModel::GLCompute, entryPoint_), stage_->resources,
      {{pushOffset, declaredEnd}, !traits.lacksDeviceScope, traits.isCpu, traits.limitsLoopTurns, reach_});
  if (made.sites.all.empty()) return {};
  ComputeHandle handle;
  watch.compile(made.inlinedCalls, [&] { handle = standIn_.create(made.words, debugInfo_); });
  return {handle, std::make_shared<spirv::Sites>(std::move(made.sites)), made.pushedBytes};
}

}  // namespace copyguard
