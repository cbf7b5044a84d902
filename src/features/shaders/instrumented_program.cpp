#include "features/shaders/instrumented_program.h"

#include <chrono>
#include <deque>

namespace copyguard {

void CompileWatch::compile(size_t inlinedCalls, const std::function<void()>& work) {
  // lavapipe makes machine code only when the command runs, where we cannot time it.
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

const char* lackingFeatureOf(const DeviceTraits& traits, VkShaderStageFlagBits stage) {
  if (stage == VK_SHADER_STAGE_FRAGMENT_BIT) return traits.fragmentStores ? nullptr : "fragmentStoresAndAtomics";
  return (stage & VK_SHADER_STAGE_ALL_GRAPHICS) && !traits.vertexStores ? "vertexPipelineStoresAndAtomics" : nullptr;
}

std::shared_ptr<const InstrumentedProgram::Built> InstrumentedProgram::build(Reaches reaches, VkRenderPass pass,
                                                                             CompileWatch& watch) {
  constexpr uint32_t kMostBuilds = 3;
  const std::scoped_lock lock(mutex_);
  for (size_t stage = 0; stage < reaches_.size(); ++stage) {
    std::ranges::transform(reaches_[stage], reaches[stage], reaches[stage].begin(), std::ranges::max);
  }
  try {
    if (failure_.empty() && (builds_ == 0 || reaches != reaches_)) {
      reaches_ = std::move(reaches);
      if (++builds_ == kMostBuilds) {
        for (std::vector<spirv::Reach>& each : reaches_) std::ranges::fill(each, spirv::Reach::Records);
      }
      built_ = std::make_shared<Built>(make(pass, watch));
    }
  } catch (const std::runtime_error& failure) {
    failure_ = failure.what();
  }
  if (!failure_.empty()) throw Unavailable(failure_);
  return built_;
}

InstrumentedProgram::Built InstrumentedProgram::make(VkRenderPass pass, CompileWatch& watch) {
  const DeviceTraits& traits = driver_.traits;
  const LayoutCopy* layout = copy_->layout().get();
  Built built;
  std::deque<std::vector<uint32_t>> instrumented;
  std::vector<StageCode> code;
  size_t inlinedCalls = 0;
  for (size_t index = 0; index < program_->stages.size(); ++index) {
    const ShaderStage& stage = *program_->stages[index];
    const spirv::Module module(*stage.code);
    spirv::Instrumented made = spirv::instrument(
        module, stage.entryPointIn(module), stage.resources,
        {.room = {pushOffsetOf(traits, layout), layout ? layout->endOfPushConstants(stage.stage) : UINT32_MAX},
         .mayUseDeviceScope = !traits.lacksDeviceScope,
         .isForCpu = traits.isCpu,
         .limitsTurns = traits.limitsLoopTurns,
         .reach = reaches_[index],
         .infoIndex = stage.infoIndex(),
         .mayStore = !lackingFeatureOf(traits, stage.stage),
         .mayQueryImages = !stage.hasConvertingSampler});
    const bool hasSites = !made.sites.all.empty();
    built.sites.push_back(hasSites ? std::make_shared<spirv::Sites>(std::move(made.sites)) : nullptr);
    built.pushedBytes = std::max(built.pushedBytes, made.pushedBytes);
    inlinedCalls += made.inlinedCalls;
    if (hasSites) instrumented.push_back(std::move(made.words));
    code.push_back({stage.stage, hasSites ? instrumented.back() : *stage.code, modules_[index]});
  }
  // The shader objects of a draw all have to have the same push constants.
  const bool servesOthers = copy_->isShaderObject() && code.front().stage != VK_SHADER_STAGE_COMPUTE_BIT;
  if (instrumented.empty() && !servesOthers) return built;
  watch.compile(inlinedCalls, [&] { built.handle = copy_->create(code, pass, made_); });
  return built;
}

}  // namespace copyguard
